//! The engine behind `formbricks-audit-log`. `docs/architecture.md` follows an event through it.

pub mod chain;
pub mod cli;
pub mod database;
pub mod engine;
pub mod entry;
pub mod error;
pub mod export;
pub mod format;
pub mod health;
pub mod mask;
#[cfg(all(feature = "node", not(test)))]
pub mod node;
pub mod os;
pub mod output;
pub mod panics;
pub mod query;
pub mod read;
pub mod recent;
pub mod runtime;
pub mod settings;
pub mod store;
pub mod tls;
