//! What people read: findings in words, tables and CSV.

pub mod csv;
pub mod printable;
pub mod scope;
pub mod text;
