//! Owns all of the writing side's state, and passes it to the parts that use it.
//!
//! A call's snapshot waits in `intake`, becomes a draft in `prepare`, and goes to the chain's writer. The sealed
//! lines come back through `consumers`. `exit` holds a thread that is ending until its lines are out.

pub mod checkpoint;
mod consumers;
mod exit;
mod intake;
mod prepare;
mod state;

pub use exit::Exit;
pub use state::Engine;
