//! One process's part in the shared chain. `link` holds the state, and the other files add what is done with it.

mod commit;
mod link;
mod upkeep;
mod write;

pub use link::Shared;
