//! What changed between two values. Nothing here is masked yet: `changes` does that as it writes it out.

use std::collections::HashMap;

use foldhash::quality::RandomState;

use super::align::{self, Origin};
use super::identity::{self, Labels};
use super::node::Node;
use crate::format::value::{OMITTED, Text, Value};
use crate::mask::path::Position;

pub enum Change<'a> {
    /// The new value, whole. Null for one that is gone.
    To(Value<'a>),
    Inside(Box<Edit<'a>>),
}

/// Two versions of an object or a list, and how they differ.
pub struct Edit<'a> {
    pub old: Node<'a>,
    pub new: Node<'a>,
    pub parts: Parts<'a>,
}

pub enum Parts<'a> {
    ByKey(Vec<(Text<'a>, Change<'a>)>),
    ByIndex(Vec<(usize, Change<'a>)>),
    Groups(Groups<'a>),
}

/// What happened to a list's elements.
#[derive(Default)]
pub struct Groups<'a> {
    pub identity: Option<Text<'a>>,
    pub removed: Vec<(usize, Node<'a>)>,
    pub added: Vec<(usize, Node<'a>)>,
    pub moved: Vec<Pair<'a>>,
    pub changed: Vec<(Pair<'a>, Change<'a>)>,
    /// Whether a limit left out the end of either list.
    pub is_incomplete: bool,
}

/// One element, with its index in the old list and in the new.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub from: usize,
    pub to: usize,
    pub old: Node<'a>,
    pub new: Node<'a>,
}

#[derive(Clone, Copy)]
pub struct Differ {
    /// Gives every list of objects in groups, and not only one whose elements have shifted.
    pub include_ids: bool,
    /// Takes a key whose value is null and a key that is absent for the same.
    pub null_is_absent: bool,
}

impl Differ {
    /// `None` if nothing differs. What was not read counts as different, since nobody can tell.
    /// `ignored` is where these values are among the paths to pass over.
    pub fn diff<'a>(self, old: Node<'a>, new: Node<'a>, ignored: &Position<'_>) -> Option<Change<'a>> {
        if old.has_bytes_of(new) || ignored.is_ignored() {
            return None;
        }
        let parts = if old.is_object() && new.is_object() {
            Parts::ByKey(self.members(old, new, ignored))
        } else if old.is_list() && new.is_list() {
            let (before, after) = (old.elements(), new.elements());
            let is_ordered = !old.is_set() && !new.is_set();
            if !before.iter().chain(&after).any(|element| element.is_container()) {
                let differ = self.plain_lists_differ(&before, &after, is_ordered, ignored);
                return differ.then(|| Change::To(new.to_value()));
            }
            self.list(&before, &after, is_ordered, ignored)
        } else {
            let is_same = old.plain().is_some_and(|old| Some(old) == new.plain());
            return (!is_same).then(|| Change::To(new.to_value()));
        };
        (!parts.is_empty()).then(|| Change::Inside(Box::new(Edit { old, new, parts })))
    }

    fn change<'a>(
        self,
        old: Option<Node<'a>>,
        new: Option<Node<'a>>,
        ignored: &Position<'_>,
    ) -> Option<Change<'a>> {
        match (old, new) {
            (Some(old), Some(new)) => self.diff(old, new, ignored),
            _ if ignored.is_ignored() => None,
            _ => Some(Change::To(new.map_or(Value::Null, Node::to_value))),
        }
    }

    fn members<'a>(
        self,
        old: Node<'a>,
        new: Node<'a>,
        ignored: &Position<'_>,
    ) -> Vec<(Text<'a>, Change<'a>)> {
        let (old, new) = (old.members(), new.members());
        // Two versions of an object nearly always list their keys in one order, which needs no index.
        let aligned = old.iter().zip(&new).take_while(|(old, new)| old.0 == new.0).count();
        let mut unmatched: HashMap<&str, Node<'a>, RandomState> =
            old[aligned..].iter().map(|(key, value)| (key.as_ref(), *value)).collect();
        let mut changed = Vec::new();
        for (index, (key, value)) in new.iter().enumerate() {
            let before = if index < aligned { Some(old[index].1) } else { unmatched.remove(key.as_ref()) };
            let is_same = before.map_or(self.is_as_absent(*value), |before| before.has_bytes_of(*value));
            if !is_same && let Some(change) = self.change(before, Some(*value), &ignored.key(key)) {
                changed.push((key.clone(), change));
            }
        }
        // A key absent from an incomplete object may only have been left out.
        if !new.last().is_some_and(is_end_mark) {
            let gone = old[aligned..].iter().filter(|old| unmatched.contains_key(old.0.as_ref()));
            let gone = gone.filter(|old| !self.is_as_absent(old.1) && !ignored.key(&old.0).is_ignored());
            changed.extend(gone.map(|old| {
                (old.0.clone(), Change::To(if is_end_mark(old) { Value::Omitted } else { Value::Null }))
            }));
        }
        changed
    }

    fn is_as_absent(self, value: Node<'_>) -> bool {
        self.null_is_absent && value.is_null()
    }

    fn plain_lists_differ(
        self,
        old: &[Node<'_>],
        new: &[Node<'_>],
        is_ordered: bool,
        ignored: &Position<'_>,
    ) -> bool {
        if is_ordered {
            let at =
                |index| self.change(old.get(index).copied(), new.get(index).copied(), &ignored.index(index));
            return (0..old.len().max(new.len())).any(|index| at(index).is_some());
        }
        let origins = align::shifted(&identity::by_content(old, new, ignored, self.null_is_absent));
        !self.groups(old, new, &origins, false, ignored).is_empty()
    }

    fn list<'a>(
        self,
        old: &[Node<'a>],
        new: &[Node<'a>],
        is_ordered: bool,
        ignored: &Position<'_>,
    ) -> Parts<'a> {
        let (old_read, new_read) = (read_part(old), read_part(new));
        let (identity, labels): (_, Labels) = match identity::by_identity(old_read, new_read, ignored) {
            Some((name, labels)) => (Some(name), labels),
            None => (None, identity::by_content(old_read, new_read, ignored, self.null_is_absent)),
        };
        let wants_groups =
            || self.include_ids && old_read.iter().chain(new_read).all(|node| node.is_object());
        let origins = match align::in_place(&labels) {
            Some(_) if !wants_groups() => return Parts::ByIndex(self.by_index(old, new, ignored)),
            Some(origins) => origins,
            None => align::shifted(&labels),
        };
        let mut groups = self.groups(old_read, new_read, &origins, is_ordered, ignored);
        // What lies past the last pair may be in the part of the other list that was not read.
        if new_read.len() < new.len() {
            let last = origins.iter().filter_map(|origin| origin.index()).max();
            groups.removed.retain(|&(index, _)| Some(index) < last);
        }
        if old_read.len() < old.len() {
            let last = origins.iter().rposition(|origin| origin.index().is_some());
            groups.added.retain(|&(index, _)| Some(index) < last);
        }
        let is_incomplete = old_read.len() < old.len() || new_read.len() < new.len();
        Parts::Groups(Groups { identity, is_incomplete, ..groups })
    }

    fn by_index<'a>(
        self,
        old: &[Node<'a>],
        new: &[Node<'a>],
        ignored: &Position<'_>,
    ) -> Vec<(usize, Change<'a>)> {
        let end = if read_part(new).len() < new.len() { new.len() } else { new.len().max(old.len()) };
        let at = |index| self.change(old.get(index).copied(), new.get(index).copied(), &ignored.index(index));
        (0..end).filter_map(|index| Some((index, at(index)?))).collect()
    }

    fn groups<'a>(
        self,
        old: &[Node<'a>],
        new: &[Node<'a>],
        origins: &[Origin],
        is_ordered: bool,
        ignored: &Position<'_>,
    ) -> Groups<'a> {
        let mut groups = Groups::default();
        let mut is_paired = vec![false; old.len()];
        for (to, (&origin, &element)) in origins.iter().zip(new).enumerate() {
            let here = ignored.index(to);
            let Some(from) = origin.index() else {
                if !here.is_ignored() {
                    groups.added.push((to, element));
                }
                continue;
            };
            is_paired[from] = true;
            let pair = Pair { from, to, old: old[from], new: element };
            if is_ordered && origin == Origin::Moved(from) && !here.is_ignored() {
                groups.moved.push(pair);
            }
            groups.changed.extend(self.diff(pair.old, pair.new, &here).map(|change| (pair, change)));
        }
        let is_removed = |&(index, _): &(usize, _)| !is_paired[index] && !ignored.index(index).is_ignored();
        groups.removed = old.iter().copied().enumerate().filter(is_removed).collect();
        groups
    }
}

impl Parts<'_> {
    fn is_empty(&self) -> bool {
        match self {
            Self::ByKey(members) => members.is_empty(),
            Self::ByIndex(elements) => elements.is_empty(),
            Self::Groups(groups) => groups.is_empty(),
        }
    }
}

impl Groups<'_> {
    fn is_empty(&self) -> bool {
        let count = self.removed.len() + self.added.len() + self.moved.len() + self.changed.len();
        count == 0 && !self.is_incomplete
    }
}

/// A list without the marks at its end: for the rest of it, and for elements that there was no time for.
fn read_part<'l, 'a>(list: &'l [Node<'a>]) -> &'l [Node<'a>] {
    &list[..list.iter().rposition(|element| !element.is_left_out()).map_or(0, |last| last + 1)]
}

/// Whether a member stands for the rest of an object, which a limit left out.
pub fn is_end_mark((key, value): &(Text<'_>, Node<'_>)) -> bool {
    value.is_left_out() && key.starts_with(OMITTED)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mask::path::Paths;

    /// The tape of a list of lists of one number each, and then of `unread` marks.
    fn tape(numbers: std::ops::Range<u32>, unread: u8) -> Vec<u8> {
        let list = |count: usize, items: &[u8]| {
            let [size, count] = [items.len() + 4, count].map(|n| u32::try_from(n).unwrap().to_le_bytes());
            [&[7], &size[..], &count, items].concat()
        };
        let count = numbers.len() + usize::from(unread);
        let read = numbers.flat_map(|n| list(1, &[&[4], &f64::from(n).to_le_bytes()[..]].concat()));
        let marks = (0..unread).flat_map(|n| [10, unread, n, 0, 0, 0, 0, 0, 0]);
        list(count, &read.chain(marks).collect::<Vec<_>>())
    }

    #[test]
    fn what_was_read_of_one_list_only_is_not_called_added_or_removed() {
        for (old, new) in [(tape(0..3, 5), tape(1..7, 2)), (tape(0..7, 2), tape(1..3, 5))] {
            let [old, new] = [&old, &new].map(|tape| Node::split_off(&mut tape.as_slice()).unwrap());
            let change = Differ { include_ids: false, null_is_absent: false }.diff(
                old,
                new,
                &Paths::default().start(""),
            );
            let Some(Change::Inside(edit)) = change else { panic!() };
            let Parts::Groups(groups) = edit.parts else { panic!() };
            assert_eq!(groups.removed.iter().map(|(index, _)| *index).collect::<Vec<_>>(), [0]);
            assert!(groups.is_incomplete && groups.added.is_empty() && groups.changed.is_empty());
        }
    }
}
