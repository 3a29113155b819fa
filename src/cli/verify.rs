//! The `verify` command on log files.

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use super::args::Verify;
use super::conclude::conclude;
use super::env_file::Settings;
use super::exit::Exit;
use super::export;
use super::terminal::with_progress;
use crate::error::{Error, Result};
use crate::request::Request;
use crate::salvage::input::{self, Input, STDIN};
use crate::settings::Sources;

pub fn run(options: &Verify, settings: Result<Settings>) -> Result<Exit> {
    let prepared = request(options, settings).and_then(|asked| Ok((asked, inputs(options.files.clone())?)));
    let ((request, sources), inputs) = match prepared {
        Ok(prepared) => prepared,
        Err(error) => return conclude(Err(error), options.json),
    };
    let outcome = with_progress(&inputs, true, |progress| request.run(&inputs, &sources, progress));
    export::recognise(options, &inputs, &sources, &outcome).unwrap_or_else(|| conclude(outcome, options.json))
}

/// What the flags ask for, and the settings with the URL of `--redis` among them.
pub fn request(options: &Verify, settings: Result<Settings>) -> Result<(Request, Sources)> {
    let mut sources = settings?.sources;
    let url = options.redis.clone().filter(|url| !url.is_empty());
    sources.env.extend(url.map(|url| ("REDIS_URL".to_owned(), url)));
    let request = Request {
        strict: options.strict,
        allow_unsealed: options.allow_unsealed,
        since: options.since.clone(),
        until: options.until.clone(),
        max_silence: options.max_silence.clone(),
        checkpoint_files: options.checkpoint.clone(),
        checkpoint_notes: Vec::new(),
        redis: options.redis.is_some(),
    };
    Ok((request, sources))
}

pub fn inputs(mut files: Vec<PathBuf>) -> Result<Vec<Input>> {
    if files.is_empty() && stdin().is_terminal() {
        return Err(Error::config("name a log file or folder, or pipe a log in"));
    }
    if files.is_empty() {
        files.push(STDIN.into());
    }
    input::list(&files)
}
