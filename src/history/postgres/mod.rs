//! The lasting copy of the log in PostgreSQL. `docs/history.md` is its manual.
//!
//! - A **row** is an entry's exact `line`, and columns made from it for the indexes. Only the line is trusted.
//! - A row's **rank** is its place in the order of pages: by time, then `seq`, then hash.
//! - A **lookup** is an indexed column that holds a digest of an entry's organisation, status and some fields.
//!
//! Every exchange is one whole transaction with no named statement, so it works through `PgBouncer`.

#![forbid(unsafe_code)]

pub mod additions;
pub mod author;
pub mod connect;
pub mod connection;
pub mod copy;
pub mod deployments;
pub mod gaps;
pub mod import;
pub mod insert;
pub mod lookup;
pub mod prune;
pub mod row;
pub mod rows;
pub mod schema;
pub mod select;
pub mod session;
pub mod stored;
mod tls;
mod verify;

pub use verify::verify;
