//! Says which elements of two lists are the same one.
//!
//! A list's *identity* is the first member that every element of both lists has, as a string or a number that
//! is unique in each list. Where there is none, equal elements count as the same.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash};

use foldhash::quality::RandomState;

use super::node::{Node, Plain};
use crate::format::value::Text;
use crate::mask::path::Position;

/// Tried before the names that end in `Id` or `_id`. `lib/event/unchanged.js` relies on this order.
const FIRST_CHOICES: [&str; 3] = ["id", "_id", "uuid"];

/// A number for each element, counted from 0. Elements that count as the same have the same.
pub struct Labels {
    pub old: Vec<usize>,
    pub new: Vec<usize>,
    pub count: usize,
}

/// The identity's name, and the labels by it. `ignored` is where the lists are among the paths to pass over.
pub fn by_identity<'a>(
    old: &[Node<'a>],
    new: &[Node<'a>],
    ignored: &Position<'_>,
) -> Option<(Text<'a>, Labels)> {
    let all = || old.iter().chain(new);
    if !all().all(|element| element.is_object()) {
        return None;
    }
    let try_name = |name: Text<'a>, ids: Vec<Node<'a>>| {
        let is_id = |id: &Plain<'_>| matches!(id, Plain::Number(_) | Plain::Text(_));
        let ids: Vec<_> = ids.iter().map(|id| id.plain().filter(is_id)).collect::<Option<_>>()?;
        let labels = Labels::of(ids, old.len());
        // An id that is made anew on each save, and ignored for that reason, names nothing.
        let is_noise = labels.count == old.len() + new.len() && ignored.index(0).key(&name).is_ignored();
        (labels.are_unique() && !is_noise).then_some((name, labels))
    };
    let first_choice = FIRST_CHOICES.into_iter().find_map(|name| {
        try_name(name.into(), all().map(|element| element.get(name)).collect::<Option<_>>()?)
    });
    first_choice.or_else(|| other_ids(all()).into_iter().find_map(|(name, ids)| try_name(name, ids)))
}

/// Labels by a hash. A collision would only pair two elements, whose difference is then reported.
pub fn by_content(
    old: &[Node<'_>],
    new: &[Node<'_>],
    ignored: &Position<'_>,
    null_is_absent: bool,
) -> Labels {
    let hasher = RandomState::default();
    let elements = old.iter().enumerate().chain(new.iter().enumerate());
    Labels::of(
        elements.map(|(index, &node)| fingerprint(node, &ignored.index(index), null_is_absent, &hasher)),
        old.len(),
    )
}

impl Labels {
    /// `keys` are the old list's and then the new one's.
    fn of<K: Hash + Eq>(keys: impl IntoIterator<Item = K>, old_len: usize) -> Self {
        let mut known = HashMap::with_capacity_and_hasher(old_len, RandomState::default());
        let label = |key| {
            let next = known.len();
            *known.entry(key).or_insert(next)
        };
        let mut old: Vec<_> = keys.into_iter().map(label).collect();
        let new = old.split_off(old_len);
        Self { old, new, count: known.len() }
    }

    fn are_unique(&self) -> bool {
        [&self.old, &self.new].into_iter().all(|labels| {
            let mut seen = vec![false; self.count];
            labels.iter().all(|&label| !std::mem::replace(&mut seen[label], true))
        })
    }
}

/// The members named like ids that every element has, in the first one's order, with their values.
fn other_ids<'n, 'a: 'n>(mut elements: impl Iterator<Item = &'n Node<'a>>) -> Vec<(Text<'a>, Vec<Node<'a>>)> {
    let ids = |element: &Node<'a>| {
        element.members().into_iter().filter(|(name, _)| name.ends_with("Id") || name.ends_with("_id"))
    };
    let first = elements.next().into_iter().flat_map(ids);
    let mut columns: Vec<_> = first.map(|(name, id)| (name, vec![id])).collect();
    for element in elements {
        if columns.is_empty() {
            break;
        }
        let present: HashMap<_, _, RandomState> = ids(element).collect();
        columns.retain_mut(|(name, column)| present.get(name).map(|&id| column.push(id)).is_some());
    }
    columns
}

/// The same for values that a diff finds equal, so it takes no account of the order of keys or of a Set.
fn fingerprint(node: Node<'_>, ignored: &Position<'_>, null_is_absent: bool, hasher: &RandomState) -> u64 {
    if ignored.is_ignored() {
        0
    } else if node.is_object() {
        let members = node.members().into_iter().filter_map(|(key, value)| {
            let ignored = ignored.key(&key);
            if ignored.is_ignored() || (null_is_absent && value.is_null()) {
                return None;
            }
            Some(hasher.hash_one((key, fingerprint(value, &ignored, null_is_absent, hasher))))
        });
        members.fold(1, u64::wrapping_add)
    } else if node.is_list() {
        let elements = node.elements().into_iter().enumerate().map(|(index, element)| {
            let place = if node.is_set() { 0 } else { index };
            hasher.hash_one((place, fingerprint(element, &ignored.index(index), null_is_absent, hasher)))
        });
        elements.fold(2, u64::wrapping_add)
    } else {
        hasher.hash_one(node.plain())
    }
}
