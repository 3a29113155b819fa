//! What people read: findings in words, tables and CSV.

pub mod csv;
