//! What people read: findings in words, likely causes, tables and CSV. Nothing here changes a verdict.

mod causes;
pub mod csv;
mod findings;
pub mod printable;
mod scope;
pub mod summary;
pub mod text;
pub mod words;
