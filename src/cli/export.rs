//! The commands that check exports.

use super::args::Verify;
use super::env_file::Settings;
use super::exit::Exit;
use crate::error::{Error, Result};
use crate::settings::Sources;

pub fn verify(_: &Verify, _: Result<Settings>) -> Result<Exit> {
    Err(Error::config("this build lacks exports"))
}

pub fn public_key(_: &Sources) -> Result<Exit> {
    Err(Error::config("this build lacks exports"))
}
