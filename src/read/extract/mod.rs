//! Finds the entries in a record: behind prefixes, inside collectors' JSON, escaped, and in torn lines.

pub mod bytes;
mod dates;
pub mod escaping;
pub mod extractor;
pub mod text;
mod walk;
