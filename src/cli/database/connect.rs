//! A command's connection.

pub use crate::history::postgres::connect::{PATIENCE, open};
