//! Format 1 against its worked examples, which were computed without this code.

use super::draft::Drafter;
use super::line::Entry;
use super::tape::Fields;
use crate::format::check::{check, check_stored};
use crate::format::hash::Hash;
use crate::format::json::Style;
use crate::format::keys::{Keys, derive};
use crate::format::parse::parse;
use crate::format::seal::{Id, MAX_SEAL_LEN, Position, seal};
use crate::format::time;
use crate::format::value::Value;
use crate::settings::{EntrySettings, Sources};

const VECTORS: &str = include_str!("../../__test__/fixtures/format-1/vectors.json");
const LINES: &str = include_str!("../../__test__/fixtures/format-1/plain.jsonl");
const SECRET: &str = "sample-key-not-secret";

fn text<'v>(value: &'v Value<'_>, path: &str) -> &'v str {
    path.split('.').fold(value, |value, key| value.get(key).unwrap()).as_str().unwrap()
}

/// The writer, the event and the entry id that an entry came from.
fn origin<'v>(entry: &'v Value<'v>) -> (Drafter, Entry<'v>, Id) {
    let pid = entry.get("pid").unwrap().as_u64().unwrap().try_into().unwrap();
    let settings =
        EntrySettings { name: text(entry, "name").to_owned(), ..Sources::default().entry().unwrap() };
    let drafter = Drafter::new(settings, SECRET, pid, text(entry, "hostname").to_owned()).unwrap();
    let fields = Fields {
        time: time::parse(text(entry, "timestamp")).unwrap(),
        actor_id: text(entry, "actor.id").into(),
        actor_type: text(entry, "actor.type").into(),
        action: text(entry, "action").into(),
        target_id: text(entry, "target.id").into(),
        target_type: text(entry, "target.type").into(),
        organization_id: text(entry, "organizationId").into(),
        status: text(entry, "status").into(),
        ip_address: text(entry, "ipAddress").into(),
        ..Fields::default()
    };
    let event = Entry { fields, changes: entry.get("changes").cloned(), ..Entry::default() };
    (drafter, event, Id::parse(text(entry, "entryId")).unwrap())
}

#[test]
fn keys_digests_and_pseudonyms_match() {
    let vectors = parse(VECTORS).unwrap();
    let keys = Keys::new(text(&vectors, "ENCRYPTION_KEY"));
    assert_eq!(Hash(derive(SECRET, "chain")).to_string(), text(&vectors, "chainKey"));
    assert_eq!(keys.chain.id, text(&vectors, "keyId"));
    let Some(Value::Object(pseudonyms)) = vectors.get("pseudonyms") else { panic!() };
    assert_eq!(Value::text(keys.pseudonym(&pseudonyms[0].0)), pseudonyms[0].1);

    let Some(Value::Array(entries)) = vectors.get("entries") else { panic!() };
    assert_eq!(entries.len(), 3);
    for vector in entries {
        let (drafter, mut event, id) = origin(vector.get("entry").unwrap());
        let stamp = drafter.stamp(text(vector, "entry.timestamp"), id);
        let canonical = event.canonical(&stamp, &event.line(&stamp, Style::Line));
        assert_eq!(String::from_utf8(canonical).unwrap(), text(vector, "canonical"));
        assert_eq!(drafter.finish(&mut event, Some(id)).content.to_string(), text(vector, "content"));
        let checked = check(vector.get("entry").unwrap(), std::slice::from_ref(&keys.chain), &mut Vec::new());
        assert_eq!(checked.unwrap().tip.hash.to_string(), text(vector, "entry.integrityHash"));
    }
}

#[test]
fn the_sample_log_is_reproduced_byte_for_byte() {
    let chain = Id::parse(text(&parse(LINES.lines().next().unwrap()).unwrap(), "chain.id")).unwrap();
    let mut at = Position { chain, seq: 1, previous: None };
    let mut out = Vec::new();
    for line in LINES.lines() {
        let entry = parse(line).unwrap();
        let (drafter, mut event, id) = origin(&entry);
        let draft = drafter.finish(&mut event, Some(id));
        at = Position::after(&seal(&draft, &at, &drafter.keys.chain, &mut out));
        for seq in [1, 1 << 53] {
            let mut longest = Vec::new();
            seal(&draft, &Position { seq, ..at }, &drafter.keys.chain, &mut longest);
            assert!(longest.len() <= draft.body.len() + MAX_SEAL_LEN);
        }
    }
    assert_eq!(String::from_utf8(out).unwrap(), LINES);
}

#[test]
fn no_flipped_bit_in_a_stored_line_passes() {
    let keys = [Keys::new(SECRET).chain];
    for line in LINES.lines().take(3) {
        assert!(check_stored(line.as_bytes(), &keys).is_some());
        for bit in 0..line.len() * 8 {
            let mut damaged = line.as_bytes().to_vec();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(check_stored(&damaged, &keys).is_none(), "{}", String::from_utf8_lossy(&damaged));
        }
    }
}
