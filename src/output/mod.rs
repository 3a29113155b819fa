//! From a sealed batch to the operating system, and from there back to the callers' promises.
//!
//! - A **thread** is a JavaScript thread that has loaded the package: the main one, or a worker.
//! - An **outbox** holds the batches that wait for one output. All threads share the one for stdout, and a
//!   thread with a `destination` stream has its own.
//! - To **pump** is to write what the output will take now, without waiting for it. A JavaScript thread does
//!   that, because only there is it known that `console.log` is not halfway through a line of its own.
//! - A **ticket** stands for a call until its line is written. It then leaves the call's outcome in the
//!   thread's **mailbox**, and the thread is woken to collect it.
//!
//! Imports run `router` → `thread` → `stdout` → `outbox` → `ticket` → `mailbox`.

mod mailbox;
mod outbox;
mod router;
mod stdout;
mod thread;
mod ticket;

pub use outbox::Outbox;
pub use router::{Output, Stream};
pub use stdout::Access;
pub use thread::Thread;
pub use ticket::Ticket;
