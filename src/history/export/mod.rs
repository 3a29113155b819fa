//! One organisation's entries as a file: CSV to read, or JSON Lines that anyone can check.
//!
//! The **statement** is the last line of a JSON Lines export. In it the server signs what the lines before are.

#![forbid(unsafe_code)]

pub mod check;
pub mod key;
mod rows;
pub mod statement;
pub mod stream;
