//! From an event to a draft of its line: `tape` → `diff` → masking → `limits` → `draft`.
//! No I/O, no clock, no Node.

#![forbid(unsafe_code)]

pub mod diff;
pub mod draft;
pub mod limits;
pub mod tape;
#[cfg(test)]
mod vectors;
