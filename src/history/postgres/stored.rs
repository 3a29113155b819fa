//! The one spelling in which an entry is stored: how to get it from a collector's, and how to check it.

use super::row::{Columns, Row};
use crate::format::check::check_stored;
use crate::format::json::{self, Style};
use crate::format::moment;
use crate::format::parse::parse;
use crate::format::seal::MAX_SEAL_LEN;
use crate::format::value::{Member, Value};
use crate::verify::judge;
use crate::verify::keyring::Keyring;

/// An entry's members in the order in which they are written.
const ENTRY: [&str; 22] = [
    "level",
    "time",
    "pid",
    "hostname",
    "name",
    "actor",
    "action",
    "target",
    "timestamp",
    "organizationId",
    "status",
    "ipAddress",
    "apiUrl",
    "changes",
    "previous",
    "truncated",
    "eventId",
    "entryId",
    "chain",
    "integrityHash",
    "previousHash",
    "chainStart",
];
const PARTY: [&str; 4] = ["id", "type", "impersonatorId", "context"];
const CHAIN: [&str; 4] = ["v", "id", "seq", "key"];
/// A line that could be longer than this is written in ASCII.
const LONGEST_UNICODE: usize = 16 * 1024;

/// The entry, if the line is authentic and nothing rides along outside its hash.
pub fn check<'a>(line: &'a str, keys: &Keyring) -> Option<Value<'a>> {
    if let Some((entry, _)) = check_stored(line.as_bytes(), &keys.chain) {
        return Some(entry);
    }
    // Formbricks' old entries have a hash of another kind.
    let entry = parse(line).filter(|entry| entry.get("chain").is_none())?;
    let is_genuine = judge::entry(line, keys, &mut Vec::new()).is_ok();
    (is_genuine && restore(line)?.line == line).then_some(entry)
}

/// Whether the members that the hash does not order are all there, and where a writer puts them.
pub fn is_in_order(entry: &Value<'_>) -> bool {
    let sorted = |value: Option<&Value<'_>>, order: &[&str]| match value {
        Some(Value::Object(members)) => members.is_sorted_by_key(|member| place(order, member)),
        _ => true,
    };
    // The index of actor types goes by the order. An old entry's hash covers it.
    let has_actor_in_order = entry.get("chain").is_none() || sorted(entry.get("actor"), &PARTY);
    has_actor_in_order
        && sorted(Some(entry), &ENTRY)
        && sorted(entry.get("chain"), &CHAIN)
        && entry.get("previousHash").is_some()
}

/// Undoes what pino or a collector did to an authentic entry: its level, its time, added members, escapes and
/// the order of members. Only the order inside `changes`, `previous` and `context` cannot be known again.
pub fn restore(json: &str) -> Option<Row> {
    let entry = parse(json)?;
    #[expect(clippy::cast_precision_loss, reason = "times are far below 2^53")]
    let time = Value::Number(moment::iso(entry.get("timestamp")?.as_str()?)?.start as f64);
    let (is_old, is_cut) = (entry.get("chain").is_none(), entry.get("truncated").is_some());
    let Value::Object(mut members) = entry else { return None };
    members.retain(|(key, _)| {
        ENTRY[2..].contains(&&**key) && !(is_old && matches!(&**key, "previous" | "truncated"))
    });
    members.splice(..0, [("level".into(), Value::text("audit")), ("time".into(), time)]);
    if !members.iter().any(|(key, _)| key == "previousHash") {
        members.push(("previousHash".into(), Value::Null));
    }
    members.sort_by_key(|member| place(&ENTRY, member));
    // An old entry's hash depends on the order inside its members.
    for (key, value) in members.iter_mut().filter(|_| !is_old) {
        match (&**key, value) {
            ("actor" | "target", Value::Object(party)) => party.sort_by_key(|member| place(&PARTY, member)),
            ("chain", Value::Object(chain)) => {
                chain.retain(|(key, _)| CHAIN.contains(&&**key));
                chain.sort_by_key(|member| place(&CHAIN, member));
            }
            _ => {}
        }
    }
    let entry = Value::Object(members);
    let mut line = Vec::with_capacity(json.len());
    json::write(&mut line, &entry, Style::Line);
    if !is_old && !line.is_ascii() {
        let body = memchr::memmem::rfind(&line, br#","chain":{"v":"#)?;
        // One that was cut down to the size limit is in ASCII too, however short it became.
        if body + MAX_SEAL_LEN > LONGEST_UNICODE || (is_cut && json.is_ascii()) {
            line.clear();
            json::write(&mut line, &entry, Style::Ascii);
        }
    }
    Some(Row { columns: Columns::of(&entry)?, line: String::from_utf8(line).ok()? })
}

fn place(order: &[&str], (key, _): &Member<'_>) -> usize {
    order.iter().position(|name| name == key).unwrap_or(order.len())
}
