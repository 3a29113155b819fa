//! Reads logs back. `input` yields records, `extract` finds the entries in each, `judge` checks one entry,
//! `join` puts cut lines together, and `verify` accounts for all that was found and checks that
//! the log is whole. `pipeline` runs them in that order, the first three on every core.
//!
//! - A **collector** is any program that stored or exported the lines. Its **wrapping** is what it put around them.
//! - A **record** is a line of a file, or a JSON value that spans lines.
//! - A **suspect** looks like an entry, or part of one, and is not authentic.
//! - A **piece** is a text that may be part of a longer line.
//! - A **field** is a position in the wrapping, such as `body.stringValue`. A **carrier** is a field that holds
//!   the log's lines, and not something that a user may have typed.

#![forbid(unsafe_code)]

pub mod extract;
pub mod input;
pub mod item;
pub mod join;
pub mod pipeline;
