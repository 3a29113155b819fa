//! Turns a diff into the masked value that is logged.
//!
//! Each part is judged at the place that it has in its whole object, beside the members that did not change.
//! So the four groups are never mistaken for the caller's keys, nor the caller's keys for them.

use super::diff::{Change, Edit, Groups, Pair, Parts};
use super::identity;
use super::node::Node;
use crate::format::value::{Member, OMITTED, Text, Value, make_keys_unique};
use crate::mask::MASK;
use crate::mask::path::Paths;
use crate::mask::spot::{Inside, Spot};
use crate::mask::walk::{SIBLING_DEPTH, Walk};

/// Where a value is in the old object and in the new. The two may be masked differently.
struct Both<T> {
    old: T,
    new: T,
}

pub fn masked<'a>(change: Change<'a>, walk: &Walk<'_>) -> Value<'a> {
    write(change, walk, &Both { old: walk.root(), new: walk.root() }, None).0
}

/// Also returns whether a rule kept something here. `identity` is a member to name the element by.
fn write<'a>(
    change: Change<'a>,
    walk: &Walk<'_>,
    spots: &Both<Spot<'_>>,
    identity: Option<&Text<'a>>,
) -> (Value<'a>, bool) {
    let Edit { old, new, parts } = match change {
        Change::Inside(edit) => *edit,
        Change::To(mut value) => {
            let kept = walk.visit(&mut value, &spots.new);
            return (value, kept);
        }
    };
    // Flags may be shown from a value whose other members make it secret.
    let shows_data = identity.is_some() || shows_data(&parts);
    let all_of = |node: Node<'a>| move || shows_data.then(|| node.to_value());
    let inside = Both { old: spots.old.open(all_of(old)), new: spots.new.open(all_of(new)) };
    if inside.new.is_closed() {
        return (Value::text(MASK), false);
    }
    let whole = Both { old: old.outline(SIBLING_DEPTH), new: new.outline(SIBLING_DEPTH) };
    let mut out = Output { walk, kept: inside.new.is_kept() };
    let members = match parts {
        Parts::ByKey(changed) => out.members(changed, identity, &inside, &whole),
        Parts::ByIndex(changed) => {
            // Groups come with their identity. Here it matters only to an allow-list, which lets it stay.
            let identity = if walk.has_allow_list() { identity_of(old, new) } else { None };
            let elements = out.elements(&inside, &whole, identity.as_deref());
            let item = |(index, change)| (key(index), out.write(change, &elements(index, index), None));
            changed.into_iter().map(item).collect()
        }
        Parts::Groups(groups) => out.groups(groups, &inside, &whole),
    };
    if inside.new.is_masked() && !out.kept {
        (Value::text(MASK), false)
    } else {
        (Value::Object(members), out.kept)
    }
}

/// Writes the parts of one object or list.
struct Output<'w> {
    walk: &'w Walk<'w>,
    kept: bool,
}

impl Output<'_> {
    fn write<'a>(
        &mut self,
        change: Change<'a>,
        spots: &Both<Spot<'_>>,
        identity: Option<&Text<'a>>,
    ) -> Value<'a> {
        let (value, kept) = write(change, self.walk, spots, identity);
        self.kept |= kept;
        value
    }

    fn whole<'a>(&mut self, mut value: Value<'a>, spot: &Spot<'_>) -> Value<'a> {
        self.kept |= self.walk.visit(&mut value, spot);
        value
    }

    fn members<'a>(
        &mut self,
        changed: Vec<(Text<'a>, Change<'a>)>,
        identity: Option<&Text<'a>>,
        inside: &Both<Inside<'_, '_>>,
        whole: &Both<Value<'a>>,
    ) -> Vec<Member<'a>> {
        let walk = self.walk;
        let siblings = Both {
            old: walk.siblings(whole.old.members(), &inside.old),
            new: walk.siblings(whole.new.members(), &inside.new).in_diff(&changed, &inside.new),
        };
        let spots = |key: &mut Text<'a>| Both {
            old: walk.member(&mut key.clone(), &siblings.old, &inside.old).0,
            new: walk.member(key, &siblings.new, &inside.new).0,
        };
        let mut members = Vec::with_capacity(changed.len() + 1);
        if let Some((mut name, id)) = identity.and_then(|name| Some((name.clone(), whole.new.get(name)?))) {
            // It is in both objects, and so is masked if either would mask it.
            let spots = spots(&mut name);
            let mut in_old = id.clone();
            walk.visit(&mut in_old, &spots.old);
            let is_masked = in_old.as_str() == Some(MASK);
            members.push((name, if is_masked { in_old } else { self.whole(id.clone(), &spots.new) }));
        }
        for (mut key, change) in changed {
            let spots = spots(&mut key);
            members.push((key, self.write(change, &spots, None)));
        }
        if members.iter().any(|(key, _)| matches!(key, Text::Owned(_))) {
            make_keys_unique(&mut members);
        }
        members
    }

    /// Gives the spots of an element from its old and its new index. A path that names either applies to both.
    fn elements<'i, 'm>(
        &self,
        inside: &'i Both<Inside<'i, 'm>>,
        whole: &Both<Value<'_>>,
        identity: Option<&'i str>,
    ) -> impl Fn(usize, usize) -> Both<Spot<'i>> + use<'i, 'm> {
        let old = self.walk.neighbours(whole.old.elements(), &inside.old);
        let new = self.walk.neighbours(whole.new.elements(), &inside.new);
        move |from, to| {
            let (old, new) = (inside.old.element(from, &old), inside.new.element(to, &new));
            Both { old: old.also_at(&new, identity), new: new.also_at(&old, identity) }
        }
    }

    fn groups<'a>(
        &mut self,
        groups: Groups<'a>,
        inside: &Both<Inside<'_, '_>>,
        whole: &Both<Value<'a>>,
    ) -> Vec<Member<'a>> {
        let identity = groups.identity.as_ref();
        let elements = self.elements(inside, whole, groups.identity.as_deref());
        let removed = groups
            .removed
            .iter()
            .map(|&(at, node)| (key(at), self.whole(node.to_value(), &elements(at, at).old)));
        let removed = removed.collect();
        let added = groups
            .added
            .iter()
            .map(|&(at, node)| (key(at), self.whole(node.to_value(), &elements(at, at).new)));
        let added = added.collect();
        let moved = groups
            .moved
            .iter()
            .map(|pair| (key(pair.to), self.moved(pair, identity, &elements(pair.from, pair.to))));
        let moved = moved.collect();
        let changed = groups.changed.into_iter();
        let changed = changed.map(|(pair, change)| {
            (key(pair.to), self.write(change, &elements(pair.from, pair.to), identity))
        });
        let all: [(_, Vec<_>); 4] =
            [("removed", removed), ("added", added), ("moved", moved), ("changed", changed.collect())];
        let present = all.into_iter().filter(|(_, items)| !items.is_empty());
        let end_mark = groups.is_incomplete.then(|| (OMITTED.into(), Value::Omitted));
        present.map(|(name, items)| (name.into(), Value::Object(items))).chain(end_mark).collect()
    }

    #[expect(clippy::cast_precision_loss, reason = "an index is far below 2^53")]
    fn moved<'a>(
        &mut self,
        pair: &Pair<'a>,
        identity: Option<&Text<'a>>,
        spots: &Both<Spot<'_>>,
    ) -> Value<'a> {
        let mut members = identity.map_or_else(Vec::new, |name| {
            let no_change = Edit { old: pair.old, new: pair.new, parts: Parts::ByKey(Vec::new()) };
            match self.write(Change::Inside(Box::new(no_change)), spots, identity) {
                Value::Object(members) => members,
                masked => vec![(self.walk.masked_key(name), masked)],
            }
        });
        members.push(("from".into(), Value::Number(pair.from as f64)));
        Value::Object(members)
    }
}

fn identity_of<'a>(old: Node<'a>, new: Node<'a>) -> Option<Text<'a>> {
    let nothing_ignored = Paths::default();
    identity::by_identity(&old.elements(), &new.elements(), &nothing_ignored.start("")).map(|(name, _)| name)
}

/// Whether there is more here than flags and removals.
fn shows_data(parts: &Parts<'_>) -> bool {
    let in_change = |change: &Change<'_>| match change {
        Change::To(value) => value.has_text_or_number(),
        Change::Inside(edit) => shows_data(&edit.parts),
    };
    match parts {
        Parts::ByKey(members) => members.iter().any(|(_, change)| in_change(change)),
        Parts::ByIndex(elements) => elements.iter().any(|(_, change)| in_change(change)),
        Parts::Groups(_) => true,
    }
}

fn key<'a>(index: usize) -> Text<'a> {
    index.to_string().into()
}
