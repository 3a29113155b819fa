//! The engine behind `formbricks-audit-log`. `docs/architecture.md` follows an event through it.

pub mod batch;
pub mod chain;
pub mod cli;
pub mod engine;
pub mod entry;
pub mod error;
pub mod format;
pub mod health;
pub mod history;
pub mod mask;
#[cfg(all(feature = "node", not(test)))]
pub mod node;
pub mod os;
pub mod output;
pub mod panics;
pub mod recent;
pub mod redis;
pub mod report;
pub mod request;
pub mod runtime;
pub mod salvage;
pub mod settings;
pub mod tls;
pub mod verify;
