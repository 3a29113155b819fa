//! From an event to a draft of its line: `tape` → `diff` → `changes` (masking) → `limits` → `line`.
//! `draft` takes an event through them.
//! No I/O, no clock, no Node.

#![forbid(unsafe_code)]

mod align;
mod changes;
mod diff;
pub mod draft;
mod identity;
mod limits;
mod line;
pub mod node;
mod partial;
pub mod tape;
#[cfg(test)]
mod vectors;
