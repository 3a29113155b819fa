//! The shared chain's data in Redis, and the script that changes it atomically.
//!
//! The terms used here and in the Lua files:
//! - The **head** is the chain's last link. A **commit** replaces it and stores a **batch** of lines,
//!   which has then **landed**. A writer numbers its batches, and a **spent** number can no longer land.
//! - Redis keeps a batch as **pending** until its writer **acknowledges** having written it out.
//! - A **sweep** looks for **orphans**: the pending batches of a writer that has gone silent.
//! - Writers that collide queue for a **turn**, which is kept for each as long as the **lease** it asked for.
//! - The **epoch** is a word in Redis that changes whenever Redis may have lost data.

mod clock;
mod connection;
mod dial;
mod fault;
pub mod inspect;
mod keys;
mod messages;
pub mod rehearsal;
mod script;
pub mod window;
mod writer;

pub use connection::Connection;
pub use fault::Fault;
pub use messages::{Hello, Offer, Others, Outcome, Report, Seen, Sweep, parse_batch_name};
pub use writer::Store;
