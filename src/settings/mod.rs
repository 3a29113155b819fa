//! The settings: read from the environment and from `configure`, and parsed into valid types once.

mod address;
mod chain;
mod database;
mod database_tls;
mod entry;
pub mod period;
mod redis_url;
mod sources;

pub use address::Address;
pub use chain::{ChainSettings, RedisSettings, Secrets};
pub use database::DatabaseSettings;
pub use database_tls::Need;
pub use entry::EntrySettings;
pub use redis_url::{Credentials, Topology};
pub use sources::{Options, Sources, clean};
