//! Gets entries out of logs as collectors left them. It guesses at each entry's original bytes, checks them
//! against the hash, and hands over whatever is left too. `verify` decides what each is.
//!
//! `input` yields records, `extract` finds the entries in each, and `join` puts cut lines together. `pipeline`
//! runs them in that order, `extract` on every core.
//!
//! - A **collector** is any program that stored or exported the lines. Its **wrapping** is what it put around them.
//! - A **record** is a line of a file, or a JSON value that spans lines.
//! - A **piece** is a text that may be part of a longer line.

#![forbid(unsafe_code)]

mod claim;
pub mod extract;
pub mod feed;
pub mod input;
mod item;
mod join;
pub mod pipeline;
