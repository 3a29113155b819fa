//! The one error type. Its codes are public API, and its messages never hold a secret.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    InvalidEvent,
    InvalidConfig,
    RedisUnavailable,
    DatabaseUnavailable,
    QueueFull,
    WriteFailed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub code: Code,
    pub message: String,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Turns a panic into [`Error::internal`].
pub fn contain<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|_| Err(Error::internal()))
}

impl AsRef<str> for Code {
    fn as_ref(&self) -> &str {
        self.as_str()
    }
}

impl Code {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::InvalidEvent => "AUDIT_INVALID_EVENT",
            Self::InvalidConfig => "AUDIT_INVALID_CONFIG",
            Self::RedisUnavailable => "AUDIT_REDIS_UNAVAILABLE",
            Self::DatabaseUnavailable => "AUDIT_DATABASE_UNAVAILABLE",
            Self::QueueFull => "AUDIT_QUEUE_FULL",
            Self::WriteFailed => "AUDIT_WRITE_FAILED",
        }
    }
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    pub fn config(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidConfig, message)
    }

    /// What a caller is told when the engine panicked under it.
    pub fn internal() -> Self {
        Self::new(Code::WriteFailed, "an internal error in formbricks-audit-log stopped this call")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
