//! Reads logs back: `input` yields text, `extract` finds the entries in it, `judge` checks each one,
//! and `verify` checks that together they are whole. `pipeline` runs the first three on every core.

#![forbid(unsafe_code)]

pub mod extract;
pub mod input;
pub mod judge;
pub mod keyring;
pub mod pipeline;
pub mod search;
pub mod verify;
