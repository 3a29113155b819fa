//! The live copy: a thread that stores what the process has written, and mends what others left undone.
//!
//! - The **backlog** holds the lines that are in the output and not yet in the database. A line gets there only
//!   once it is written, so no row, and no anchor made from a row, names an entry that the logs never had.
//! - A **gap scan** looks for gaps in the table's chains. To **catch up** is to fill them from what Redis retains.
//!   What is then still absent is what the copy **lacks**.
//! - An **orphan** is a tip that nothing follows or anchors, and whose process is gone.
//!
//! Imports run `copier` → `worker` → `shared` → `backlog`, and `worker` → `continuity`, `orphans`,
//! `gap_scan` → `catch_up`.

mod backlog;
mod catch_up;
mod continuity;
mod copier;
mod gap_scan;
mod orphans;
mod shared;
mod worker;

pub use copier::Copier;
pub use shared::Anchorer;
