//! The exports behind `configure`, `health`, `flush`, `pseudonymize` and `createCheckpoint`.

use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;

use super::guard::guard;
use super::instance::{ENGINE, settings};
use super::work::{Work, promise};
use crate::engine::checkpoint;
use crate::error::{Code, Error};
use crate::format::keys::Keys;
use crate::settings::Sources;

#[napi]
pub fn configure(options: String) -> napi::Result<(), Code> {
    let unreadable = |_| Error::config("an option holds text that is not valid Unicode");
    guard(|| ENGINE.configure(serde_json::from_str(&options).map_err(unreadable)?))
}

/// The options given so far, as JSON.
#[napi(catch_unwind)]
pub fn options() -> String {
    serde_json::Value::Object(ENGINE.options()).to_string()
}

#[napi]
pub fn activate(sources: String) -> napi::Result<bool, Code> {
    guard(|| ENGINE.activate(Sources::from_json(&sources)?))
}

#[napi]
pub fn health(sources: String) -> napi::Result<String, Code> {
    guard(|| Ok(ENGINE.report(&Sources::from_json(&sources)?).to_string()))
}

/// Counts an event that JavaScript has refused.
#[napi(catch_unwind)]
pub fn count_invalid(message: String) {
    ENGINE.health.invalid.add(1);
    ENGINE.health.record(&Error::new(Code::InvalidEvent, message));
}

/// Gives the number that `is_copied` takes.
#[napi(catch_unwind)]
pub fn hurry_copy() -> i64 {
    ENGINE.copier.hurry().cast_signed()
}

#[napi]
pub fn is_copied(lines: i64, is_last: bool) -> napi::Result<bool, Code> {
    guard(|| ENGINE.copier.has_stored(lines.cast_unsigned(), is_last))
}

#[napi]
pub fn check_accepted(from: i64, to: i64) -> napi::Result<(), Code> {
    guard(|| ENGINE.copier.check_accepted(from.cast_unsigned()..to.cast_unsigned()))
}

/// `sources` is asked for only while no settings are in force.
#[napi]
pub fn pseudonymize(value: String, sources: Option<String>) -> napi::Result<Option<String>, Code> {
    guard(|| match (ENGINE.setup(), sources) {
        (Some(setup), _) => Ok(Some(setup.drafter.keys.pseudonym(&value))),
        (None, Some(sources)) => {
            Ok(Some(Keys::new(&Sources::from_json(&sources)?.secrets()?.current).pseudonym(&value)))
        }
        (None, None) => Ok(None),
    })
}

#[napi]
pub fn create_checkpoint(sources: String) -> AsyncTask<Work> {
    promise(move || checkpoint::create(&settings(&sources)?, ENGINE.local_tip()))
}
