//! The process's one engine. It is a static because Node gives its threads no other way to share one.

use once_cell::sync::Lazy;

use crate::engine::Engine;
use crate::error::Result;
use crate::recent::Recent;
use crate::settings::{ChainSettings, Sources};

pub static ENGINE: Lazy<Engine> = Lazy::new(Engine::default);

/// The writer's settings, if it has any. Reading also works with logging off.
pub fn settings(sources: &str) -> Result<ChainSettings> {
    ENGINE.setup().map_or_else(|| Sources::from_json(sources)?.chain(), |setup| Ok(setup.chain.clone()))
}

pub fn recent() -> &'static Recent {
    ENGINE.recent()
}
