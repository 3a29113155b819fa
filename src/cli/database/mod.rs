//! The commands that use the copy in PostgreSQL.

mod import;
mod migrate;
mod prune;
mod search;
mod verify;

pub use search::search;
pub use verify::verify;

use super::database_args::DatabaseCommand;
use super::env_file::Settings;
use super::exit::Exit;
use crate::error::Result;

pub fn run(command: DatabaseCommand, settings: &Settings) -> Result<Exit> {
    match command {
        DatabaseCommand::Migrate => migrate::run(&settings.sources),
        DatabaseCommand::Import { files } => import::run(files, &settings.sources),
        DatabaseCommand::Prune(options) => prune::run(&options, settings),
    }
}
