//! Prepares the two objects of a `partial` event, which may be different views of one thing.
//!
//! A top-level key that only one view has says nothing about the other. So each view is completed with the
//! keys that it lacks, and an ordinary diff then finds them unchanged. Masking gains too: a patch `{ value }`
//! is judged beside the `name` that only the old object has.

use std::collections::HashSet;

use foldhash::quality::RandomState;

use super::diff::is_end_mark;
use super::node::{self, Node};

/// The tapes of the old and the new object, each with the other's keys added. `None` unless both are objects.
pub fn complete(old: Node<'_>, new: Node<'_>) -> Option<[Vec<u8>; 2]> {
    if !old.is_object() || !new.is_object() {
        return None;
    }
    let (old, new) = (old.members(), new.members());
    Some([(&old, &new), (&new, &old)].map(|(own, other)| {
        let known: HashSet<&str, RandomState> = own.iter().map(|(key, _)| key.as_ref()).collect();
        let borrowed =
            other.iter().filter(|member| !known.contains(member.0.as_ref()) && !is_end_mark(member));
        node::object_tape(own.iter().chain(borrowed))
    }))
}
