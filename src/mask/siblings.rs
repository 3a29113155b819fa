//! What the members of an object, or the elements of a list, say about each other: `{ name, value }`,
//! `{ type, value }`, `[name, value]`, and the kinds of record in `rules::records`.

use std::sync::LazyLock;

use super::rules::has;
use super::rules::keys::{
    ATTRIBUTE_MEMBERS, FILTER_SUBJECT, HOLDING_MEMBERS, Hint, NAMING_MEMBERS, SECRET_HOLDING_MEMBERS,
    TYPING_MEMBERS, URL_TYPING_MEMBERS,
};
use super::rules::records::{Mark, RECORDS, Record, Treatment};
use super::verdict::{Judge, KeyVerdict};
use super::words::Kind;
use super::{looks, scan};
use crate::format::value::{Member, Value};

/// A quick filter for the keys that hold a value or show a kind of record. It is indexed by first letter, and
/// has a bit set for each such key's length.
static OUTLINES: LazyLock<[u64; 32]> = LazyLock::new(|| {
    let marks = RECORDS.iter().flat_map(|record| record.marks).map(|(Mark::Key(key) | Mark::Sql(key))| key);
    let parents = RECORDS.iter().flat_map(|record| record.under);
    let mut outlines = [0; 32];
    for key in marks.chain(parents).chain(HOLDING_MEMBERS).chain(SECRET_HOLDING_MEMBERS) {
        let (letter, length) = outline(key);
        outlines[letter] |= length;
    }
    outlines
});

/// False for nearly every other key, which then need not be compared with each of those.
#[inline]
pub fn may_matter(key: &str) -> bool {
    let (letter, length) = outline(key);
    OUTLINES[letter] & length != 0
}

#[inline]
fn outline(key: &str) -> (usize, u64) {
    (usize::from(key.bytes().next().unwrap_or(0) % 32), 1 << (key.len() % 64))
}

/// Some of [`RECORDS`], a bit for each.
#[derive(Clone, Copy, Default)]
pub struct Records(u16);

impl Records {
    pub fn of_target(target_type: &str) -> Self {
        Self::default().with(|record| has(record.targets, target_type))
    }

    #[inline]
    pub fn under(self, key: &str) -> Self {
        self.with(|record| has(record.under, key))
    }

    #[inline]
    pub fn marked_by(self, (key, value): &Member<'_>) -> Self {
        self.with(|record| {
            record.marks.iter().any(|mark| match mark {
                Mark::Key(name) => key == name,
                Mark::Sql(name) => key == name && value.as_str().is_some_and(scan::is_statement),
            })
        })
    }

    #[inline]
    pub fn treatment(self, key: &str) -> Option<Treatment> {
        if self.0 == 0 {
            return None;
        }
        let is_named = |name: &&str| match name.strip_suffix('*') {
            Some(head) => key.get(..head.len()).is_some_and(|start| start.eq_ignore_ascii_case(head)),
            None => name.eq_ignore_ascii_case(key),
        };
        let records = RECORDS.iter().enumerate().filter(|(index, _)| self.0 >> index & 1 == 1);
        let mut members = records.flat_map(|(_, record)| record.members);
        members.find(|(_, names)| names.iter().any(is_named)).map(|(treatment, _)| *treatment)
    }

    #[inline]
    fn with(self, applies: impl Fn(&Record) -> bool) -> Self {
        const { assert!(RECORDS.len() <= u16::BITS as usize) };
        Self(
            RECORDS
                .iter()
                .enumerate()
                .fold(self.0, |all, (index, record)| all | u16::from(applies(record)) << index),
        )
    }
}

/// The verdict that the names in `{ name, value }` give to the value. `None` if there is no name.
pub fn by_name<'v, 'a: 'v>(
    judge: &Judge,
    members: impl Iterator<Item = &'v Member<'a>>,
) -> Option<KeyVerdict> {
    let names = members.filter(|(key, _)| has(NAMING_MEMBERS, key)).filter_map(|(_, name)| name.as_str());
    names.map(|name| KeyVerdict { listed: false, ..judge.verdict(name) }).reduce(KeyVerdict::or)
}

/// The verdict that `type`, `kind` or an attribute's key gives to the value beside it.
pub fn by_kind(judge: &Judge, members: &[Member<'_>]) -> KeyVerdict {
    let subject =
        members.iter().filter(|(key, _)| key == FILTER_SUBJECT).flat_map(|(_, root)| root.members());
    let verdicts = members.iter().chain(subject).filter_map(|(key, value)| {
        let name = value.as_str()?;
        if has(ATTRIBUTE_MEMBERS, key) {
            let verdict = judge.verdict(name);
            return Some(if verdict.listed { KeyVerdict::of(Kind::Personal) } else { verdict });
        }
        has(TYPING_MEMBERS, key).then(|| of_kind(judge, name))
    });
    verdicts.fold(KeyVerdict::PLAIN, KeyVerdict::or)
}

/// A type's name is less telling than a key: `code` and `state` are ordinary types.
pub fn of_kind(judge: &Judge, name: &str) -> KeyVerdict {
    match judge.verdict(name) {
        verdict if verdict.is_certain() => KeyVerdict { listed: false, ..verdict },
        KeyVerdict { kind: Kind::Suspect, .. } => KeyVerdict::of(Kind::Doubtful),
        KeyVerdict { hint: Hint::Link, .. } => KeyVerdict { hint: Hint::Link, ..KeyVerdict::PLAIN },
        _ => KeyVerdict::PLAIN,
    }
}

/// Whether an object's type says that its URL may be a credential.
pub fn is_link(judge: &Judge, members: &[Member<'_>]) -> bool {
    let types = members.iter().filter(|(key, _)| URL_TYPING_MEMBERS.contains(&key.as_ref()));
    types.filter_map(|(_, name)| name.as_str()).any(|name| judge.verdict(name).hint == Hint::Link)
}

/// The indexes, in order, of the secret values in `[name, value]`, `["--token", value]` and lists of headers.
pub fn named_elements(judge: &Judge, items: &[Value<'_>], are_headers: bool, is_element: bool) -> Vec<usize> {
    let holds_pairs = are_headers || items.len() == 2;
    let is_named = |index: &usize| {
        let [Value::String(name), Value::String(text)] = &items[index - 1..=*index] else { return false };
        let is_option = name.starts_with("--") && !name.contains('=') && !text.starts_with('-');
        (is_option || (holds_pairs && index % 2 == 1))
            && is_secret_pair(judge, name, text, is_option || is_element || are_headers)
    };
    (1..items.len()).filter(is_named).collect()
}

/// These may be just two names: `["email", "phone"]`.
fn is_secret_pair(judge: &Judge, name: &str, text: &str, is_likely: bool) -> bool {
    match judge.verdict(name).kind {
        Kind::Secret if is_likely => {
            !looks::like_words(text)
                || KeyVerdict { hint: Hint::None, ..judge.verdict(text) } == KeyVerdict::PLAIN
        }
        Kind::Personal | Kind::Ip if is_likely => text.contains(|c: char| c.is_ascii_digit()),
        Kind::Secret | Kind::Suspect => looks::like_a_secret(text),
        _ => false,
    }
}
