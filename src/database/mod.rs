//! The lasting copy of the log in PostgreSQL.
