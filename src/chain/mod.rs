//! Gives each entry its place in a chain: the shared one in Redis, or else the process's own.
//!
//! `writer` takes the calls in order, `shared` commits them through `store`, and `ledger` remembers
//! what the process still owes: lines to acknowledge, and tips to anchor.

mod deadline;
pub mod inbox;
mod ledger;
pub mod local;
mod recovery;
mod shared;
pub mod writer;

pub use deadline::hurry;

use crate::entry::draft::Drafter;
use crate::settings::ChainSettings;

/// The settings in force, ready for use.
pub struct Setup {
    pub drafter: Drafter,
    pub chain: ChainSettings,
}
