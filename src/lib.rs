//! The engine behind `formbricks-audit-log`. `docs/architecture.md` follows an event through it.

// Everything is reached from `node`, so only a build that has it can tell what is unused.
#![cfg_attr(any(test, not(feature = "node")), allow(dead_code, unused_imports))]

pub(crate) mod batch;
pub(crate) mod chain;
pub(crate) mod cli;
pub(crate) mod engine;
pub(crate) mod entry;
pub(crate) mod error;
pub(crate) mod format;
pub(crate) mod health;
pub(crate) mod history;
pub(crate) mod mask;
#[cfg(all(feature = "node", not(test)))]
mod node;
pub(crate) mod os;
pub(crate) mod output;
pub(crate) mod panics;
pub(crate) mod recent;
pub(crate) mod redis;
pub(crate) mod report;
pub(crate) mod request;
pub(crate) mod runtime;
pub(crate) mod salvage;
pub(crate) mod settings;
pub(crate) mod tls;
pub(crate) mod verify;
