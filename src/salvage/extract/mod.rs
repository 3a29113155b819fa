//! Finds the entries in a record: behind prefixes, inside collectors' JSON, escaped, and in torn lines.

pub mod bytes;
mod dates;
pub mod escaping;
pub mod extractor;
mod lines;
pub mod text;
mod values;
mod walk;
