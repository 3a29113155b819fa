//! Entries after they are written: the copy in PostgreSQL, and the queries and exports that read it.

pub mod export;
pub mod filter;
pub mod follow;
pub mod postgres;
pub mod query;
pub mod search;
