//! The exports that read logs: the command line and `verifyAuditLog`.

use std::path::PathBuf;
use std::sync::atomic::AtomicU64;

use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;

use super::guard::guard;
use super::work::{Work, promise};
use crate::cli;
use crate::error::{Code, Error};
use crate::history::postgres;
use crate::request::Request;
use crate::salvage::input;
use crate::settings::Sources;

/// Runs `formbricks-audit` on the calling thread, and returns its exit status.
#[napi]
pub fn run_cli(words: Vec<String>, sources: String) -> napi::Result<u32, Code> {
    guard(|| Ok(cli::run(words, Sources::from_json(&sources)?) as u32))
}

/// Resolves to the report as JSON. `request` is JSON for [`Request`].
#[napi]
pub fn verify(files: Vec<String>, request: String, sources: String, database: bool) -> AsyncTask<Work> {
    promise(move || {
        let request: Request = serde_json::from_str(&request)
            .map_err(|_| Error::config("an option of verifyAuditLog is not valid Unicode text"))?;
        let files: Vec<_> = files.into_iter().map(PathBuf::from).collect();
        let (sources, progress) = (Sources::from_json(&sources)?, AtomicU64::new(0));
        let report = if database {
            postgres::verify(&request, &files, &sources, &progress)
        } else {
            request.run(&input::list(&files)?, &sources, &progress)
        };
        Ok(report?.to_json())
    })
}
