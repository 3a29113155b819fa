//! Ends a run of `verify`.

use super::exit::Exit;
use super::terminal::{print, printable};
use crate::error::{Error, Result};
use crate::report::summary::Report;
use crate::report::text;

/// Prints the report, or why there is none, and gives the exit status.
pub fn conclude(outcome: Result<Report>, json: bool) -> Result<Exit> {
    let report = outcome.unwrap_or_else(|error| Report::failed(error.message));
    if json {
        print(&format!("{}\n", printable(&report.to_json())))?;
    } else if report.error.is_none() {
        print(&text::render(&report))?;
    }
    match report.error {
        Some(why) => Err(Error::config(format!("could not check: {why}"))),
        None => Ok(if report.ok { Exit::Fine } else { Exit::Findings }),
    }
}
