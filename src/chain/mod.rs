//! Gives each entry its place in a chain, and hands the sealed batches to a [`Sink`]. It knows nothing of
//! threads, promises or where lines go.
//!
//! - The **shared chain** is the one that all processes add to, through Redis. The **local chain** is this
//!   process's own, used without Redis and during an outage.
//! - The **writer** is the one task that takes calls from the **inbox**, in order, and puts them on one of the two.
//! - To **commit** a batch is to add it to the shared chain. Redis keeps its lines until the writer
//!   **acknowledges** that they are written, so that another process can recover them if this one dies.

mod context;
mod deadline;
mod heartbeat;
pub mod inbox;
mod local;
mod recovery;
mod setup;
mod shared;
mod sink;
mod state;
#[cfg(test)]
mod tests;
pub mod writer;

pub use context::Chain;
pub use setup::Setup;
pub use sink::Sink;
