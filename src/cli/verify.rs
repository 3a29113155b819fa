//! The `verify` command on log files.

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use super::args::Verify;
use super::env_file::Settings;
use super::exit::Exit;
use super::report;
use super::terminal::{print, printable, with_progress};
use crate::error::{Error, Result};
use crate::read::input::{self, Input, STDIN};
use crate::read::verify::report::Report;
use crate::read::verify::request::Request;

pub fn run(options: Verify, settings: Result<Settings>) -> Result<Exit> {
    let Verify { files, json, strict, allow_unsealed, checkpoint, redis, since, until, .. } = options;
    let request = Request {
        strict,
        allow_unsealed,
        since,
        until,
        checkpoint_files: checkpoint,
        checkpoint_notes: Vec::new(),
        redis: redis.is_some(),
    };
    let outcome = settings.and_then(|Settings { mut sources, .. }| {
        sources.env.extend(redis.filter(|url| !url.is_empty()).map(|url| ("REDIS_URL".to_owned(), url)));
        let inputs = inputs(files)?;
        with_progress(&inputs, true, |progress| request.run(&inputs, &sources, progress))
    });
    let report = outcome.unwrap_or_else(|error| Report::failed(error.message));
    if json {
        print(&format!("{}\n", printable(&report.to_json())))?;
    } else if report.error.is_none() {
        print(&report::render(&report))?;
    }
    match report.error {
        Some(why) => Err(Error::config(format!("could not check: {why}"))),
        None => Ok(if report.ok { Exit::Fine } else { Exit::Findings }),
    }
}

pub fn inputs(mut files: Vec<PathBuf>) -> Result<Vec<Input>> {
    if files.is_empty() && stdin().is_terminal() {
        return Err(Error::config("name a log file or folder, or pipe a log in"));
    }
    files.extend(files.is_empty().then(|| STDIN.into()));
    input::list(&files)
}
