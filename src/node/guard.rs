//! Errors and panics on their way to JavaScript.

use crate::error::{Code, Error, Result, contain};

/// Runs an export's body. An error is thrown with its `code`; so is a panic, which must not cross into Node.
pub fn guard<T>(body: impl FnOnce() -> Result<T>) -> napi::Result<T, Code> {
    contain(body).map_err(Into::into)
}

impl From<Error> for napi::Error<Code> {
    fn from(error: Error) -> Self {
        Self::new(error.code, error.message)
    }
}
