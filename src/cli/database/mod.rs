//! The commands that use the copy in PostgreSQL.

use super::args::{Search, Verify};
use super::database_args::DatabaseCommand;
use super::env_file::Settings;
use super::exit::Exit;
use crate::error::{Error, Result};
use crate::settings::Sources;

pub fn run(_: DatabaseCommand, _: &Sources) -> Result<Exit> {
    Err(Error::config("this build has no database support"))
}

pub fn verify(_: Verify, _: Result<Settings>) -> Result<Exit> {
    Err(Error::config("this build has no database support"))
}

pub fn search(_: Search, _: &Sources) -> Result<Exit> {
    Err(Error::config("this build has no database support"))
}
