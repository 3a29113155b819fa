//! Checks an entry from Formbricks' own chain, as its version 3.14 and 3.15 wrote them.

use sha2::{Digest, Sha256};

use super::facts::{Facts, Fault, Genuine, writer_of};
use crate::format::hash::Hash;
use crate::format::json::{self, Style};
use crate::format::moment;
use crate::format::parse::parse;
use crate::format::value::Value;
use crate::verify::scan::{self, Member};

/// In the order in which they are hashed.
pub const COVERED: [&str; 10] = [
    "actor",
    "action",
    "target",
    "timestamp",
    "organizationId",
    "status",
    "ipAddress",
    "apiUrl",
    "changes",
    "eventId",
];
const UNCOVERED: [&str; 8] =
    ["level", "time", "pid", "hostname", "name", "integrityHash", "previousHash", "chainStart"];
const MISMATCH: Fault =
    Fault::Modified("the hash of this old Formbricks entry does not match, or its key was not given");

/// Works on the text, because these entries may hold lone surrogates, and `parsed` is then null.
pub fn check(json: &str, parsed: &Value<'_>, secrets: &[String]) -> Result<Genuine, Fault> {
    if secrets.is_empty() {
        return Err(Fault::NeedsSecret);
    }
    let mut members: Vec<Member<'_>> = scan::members(json).collect();
    members.sort_unstable_by(|a, b| a.key.cmp(&b.key));
    if members.windows(2).any(|pair| pair[0].key == pair[1].key) {
        return Err(Fault::Modified("a JSON key repeats"));
    }
    let get = |key: &str| members.iter().find(|member| member.key == key).map(|member| member.value);
    let text = |key| get(key).filter(|value| *value != "null").map(scan::unquote).unwrap_or_default();
    let hash = Hash::parse(&text("integrityHash")).ok_or(MISMATCH)?;
    let previous = text("previousHash");

    let mut hashed = Vec::with_capacity(json.len());
    for (key, value) in COVERED.iter().filter_map(|key| Some((key, get(key)?))) {
        hashed.push(if hashed.is_empty() { b'{' } else { b',' });
        json::write_string(&mut hashed, key, Style::Canonical);
        hashed.push(b':');
        match parse(value) {
            Some(value) => stringify(&mut hashed, &value),
            None => hashed.extend_from_slice(value.as_bytes()),
        }
    }
    hashed.push(b'}');
    let digest = |secret| Sha256::new().chain_update(secret).chain_update(&*previous).chain_update(&hashed);
    let (key, _) =
        (0..).zip(secrets).find(|(_, secret)| digest(*secret).finalize()[..] == hash.0).ok_or(MISMATCH)?;
    Ok(Genuine(Facts {
        position: None,
        hash,
        previous: if previous.is_empty() { None } else { Some(Hash::parse(&previous).ok_or(MISMATCH)?) },
        time: moment::iso(&text("timestamp"))
            .ok_or(Fault::Modified("timestamp is not an ISO 8601 time"))?
            .start,
        anchor: None,
        writer: writer_of(parsed),
        key,
        odd_level: !matches!(&*text("level"), "audit" | "90"),
        odd_time: !matches!(get("time").and_then(parse), Some(Value::Number(_))),
        extra_fields: members
            .iter()
            .any(|member| !COVERED.iter().chain(&UNCOVERED).any(|key| *key == member.key)),
    }))
}

/// As `JSON.stringify`: the canonical spelling, but with keys in the order given.
fn stringify(out: &mut Vec<u8>, value: &Value<'_>) {
    let separate = |out: &mut Vec<u8>, index: usize| {
        if index > 0 {
            out.push(b',');
        }
    };
    match value {
        Value::Array(items) => {
            out.push(b'[');
            for (index, item) in items.iter().enumerate() {
                separate(out, index);
                stringify(out, item);
            }
            out.push(b']');
        }
        Value::Object(members) => {
            out.push(b'{');
            for (index, (key, item)) in members.iter().enumerate() {
                separate(out, index);
                json::write_string(out, key, Style::Canonical);
                out.push(b':');
                stringify(out, item);
            }
            out.push(b'}');
        }
        scalar => drop(json::write(out, scalar, Style::Canonical)),
    }
}
