//! What a log is held to.

use crate::format::moment::Period;
use crate::format::seal::Tip;

#[derive(Default)]
pub struct Options {
    pub strict: bool,
    pub allow_unsealed: bool,
    pub period: Period,
    /// Their signatures have been checked.
    pub checkpoints: Vec<Tip>,
    pub head: Option<Head>,
}

/// The head of the shared chain, as Redis has it.
#[derive(Clone, Copy)]
pub enum Head {
    /// It is authentic, or we are an auditor, who cannot tell.
    Trusted(Tip),
    Forged,
}
