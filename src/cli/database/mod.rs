//! The commands that use the copy in PostgreSQL.

mod connect;
mod import;
mod maintain;
mod migrate;
mod search;
mod verify;

pub use search::search;
pub use verify::verify;

use super::database_args::DatabaseCommand;
use super::exit::Exit;
use crate::error::Result;
use crate::settings::Sources;

pub fn run(command: DatabaseCommand, sources: &Sources) -> Result<Exit> {
    match command {
        DatabaseCommand::Migrate => migrate::run(sources),
        DatabaseCommand::Import { files } => import::run(files, sources),
        DatabaseCommand::Prune { before } => maintain::prune(&before, sources),
    }
}
