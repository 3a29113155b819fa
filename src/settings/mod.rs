//! The settings: read from the environment and from `configure`, and parsed into valid types once.

mod chain;
mod database;
mod entry;
mod redis_url;
mod sources;

pub use chain::{ChainSettings, RedisSettings, Secrets};
pub use database::{DatabaseSettings, Encryption};
pub use entry::EntrySettings;
pub use redis_url::{Address, Credentials, RedisUrl, Topology};
pub use sources::{Env, Options, Sources, clean};
