//! `verify --database`.

use crate::cli::args::Verify;
use crate::cli::conclude::conclude;
use crate::cli::env_file::Settings;
use crate::cli::exit::Exit;
use crate::cli::terminal::with_progress_to;
use crate::cli::verify::request;
use crate::error::Result;
use crate::history::postgres;

#[expect(clippy::needless_pass_by_value, reason = "every command takes its options")]
pub fn verify(options: Verify, settings: Result<Settings>) -> Result<Exit> {
    let outcome = request(&options, settings).and_then(|(request, sources)| {
        with_progress_to(None, true, |progress| {
            postgres::verify(&request, &options.files, &sources, progress)
        })
    });
    conclude(outcome, options.json)
}
