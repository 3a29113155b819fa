//! Drops old entries, and leaves an authentic record that says which.
//!
//! - A **cut** is the highest `seq` that was dropped from a chain. Only a chain's beginning is dropped, so what is
//!   left still links up.
//! - An entry that is dated far ahead of its neighbours would hold its chain's cut back for ever. It is **spared**:
//!   it stays although it is below the cut, and the record lists it, so that it cannot go unseen.
//! - The **record** is a chain by itself. On the shared chain it would be a gap in the app's logs, which never get
//!   its line.
//!
//! Anyone who can write to the table can change its columns. So they only propose rows, and each row's line decides.

mod plan;
mod record;
mod scan;

pub use plan::{Plan, keys_in_use};
pub use record::{ACTION, Pruned, is_record, oldest_entries};
