//! The process's one engine, which all its JavaScript threads share.

use crate::engine;
use crate::error::Result;
use crate::recent::Recent;
use crate::settings::{ChainSettings, Sources};

/// The writer's settings, if it has any. Reading also works with logging off.
pub fn settings(sources: &str) -> Result<ChainSettings> {
    engine::setup().map_or_else(|| Sources::from_json(sources)?.chain(), |setup| Ok(setup.chain.clone()))
}

pub fn recent() -> &'static Recent {
    &crate::chain::local::RECENT
}
