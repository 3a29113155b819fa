//! `queryAuditLog`: pages through one organisation's entries, newest first, and gives only authentic ones.
//!
//! A **store** is where they are read from: the database if there is one, and otherwise the **window** of the
//! latest lines, which Redis or this process retains.

mod clues;
mod from_database;
mod from_window;
mod page;
mod pool;
mod reader;

pub use page::Page;
pub use pool::Pool;
pub use reader::{Reader, Store};
