//! Hides secrets and personal data. `docs/masking.md` describes the behaviour; `rules` holds the lists.
//!
//! `walk` goes through a value. It asks `verdict` what each key says of its value, `siblings` what the
//! members beside it say, `path` what the host's rules say, and `scan` what is inside each string.

#![forbid(unsafe_code)]

mod condemn;
mod looks;
mod masker;
pub mod path;
pub mod redact;
mod rules;
mod scan;
mod siblings;
pub mod spot;
#[cfg(test)]
mod tests;
mod trie;
mod verdict;
pub mod walk;
mod words;

pub use self::masker::{MASK, Masker};
