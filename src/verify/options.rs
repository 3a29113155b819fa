//! What a log is checked against, and how strictly.

use crate::format::moment::Period;
use crate::format::seal::Tip;

#[derive(Default)]
pub struct Options {
    pub strict: bool,
    pub allow_unsealed: bool,
    pub period: Period,
    /// Their signatures have been checked.
    pub checkpoints: Vec<Tip>,
    pub head: Option<RedisHead>,
    pub max_silence: Option<MaxSilence>,
}

/// The longest stretch that may have no entry.
pub struct MaxSilence {
    /// As it was given, and in milliseconds.
    pub age: String,
    pub length: i64,
    /// When the check began. The log must reach this, or an earlier `until`.
    pub now: i64,
}

/// The head of the shared chain, as Redis has it.
#[derive(Clone, Copy)]
pub enum RedisHead {
    /// It is authentic, or we are an auditor, who cannot tell.
    Trusted(Tip),
    Forged,
}
