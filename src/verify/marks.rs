//! Says which text is entry-like: whatever a person with `grep`, `jq` or a log store could take for an entry.
//!
//! A **mark** is our level, or the name of one of our hashes, in any case and however its quotes are escaped.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::bytes::{Captures, Regex};

use super::found::Found;
use crate::format::hash::Hash;

/// Matches a mark. It can be loose, since a match only selects text for a closer look.
const MARK: &str = r"integrity_?hash|previoushash~:|\blevel~?[:=]>?~?\[?~?(audit|90)\b";
/// Matches a mark that is written as a JSON key, and so cannot be prose.
const KEY: &str = concat!(
    r#"\blevel[\\"']~?(:|=>)~?\[?~?(audit|90)\b"#,
    r#"|integrity_?hash[\\"]~?(:|[0-9a-f]{16})"#,
    r"|previoushash~:~?([0-9a-f]{16}|null)"
);
/// Matches keys that follow each other as in an entry. Such a run gives away an entry whose marks were damaged.
const RUN: &str = concat!(
    r"\bchain~:\{~(v~:1,~id|id~:~[0-9a-f-]{36}~,~key)",
    r"|hostname~:[^,]*,~name~:[^,]*,~actor~:\{",
    r"|timestamp~:[^,]*,~organizationId~:[^,]*,~status~:[^,]*,~ipAddress"
);
const HASH: &str = r"integrity_?hash[^0-9a-z]*[0-9a-f]{16}";
const EVENT: &str = r"\b(actor|action|target|changes|ipaddress)[\w.]*~?[:=]";

static MARKS: LazyLock<Regex> = LazyLock::new(|| pattern(MARK));
static RUNS: LazyLock<Regex> = LazyLock::new(|| pattern(RUN));

/// What a text says that an entry would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    None,
    /// It gives one hash and tells of no event, as a receipt from `auditLog` does.
    Mention(Hash),
    Entry,
}

pub fn count(text: &str) -> usize {
    MARKS.find_iter(&undisguised(text)).count()
}

/// A safety net for each record. If `salvage` handed over fewer marks than the record has, it missed
/// something entry-like, which becomes a suspect. It is put in the field of whichever of the record's
/// suspects is the hardest to excuse as a lookalike.
pub fn shortfall<'a>(
    record: &str,
    marks: usize,
    handed_over: usize,
    found: impl Iterator<Item = &'a Found>,
) -> Option<Found> {
    let fields = found
        .filter_map(|found| if let Found::Suspect(suspect) = found { Some(suspect.field) } else { None });
    // Damaged text is handed over line by line, and so without any mark that a newline cuts.
    (handed_over < marks && handed_over < record.lines().map(count).sum())
        .then(|| Found::Unlisted(1, fields.min_by_key(|field| field.trust).unwrap_or_default()))
}

pub fn likeness(text: &str) -> Likeness {
    static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| [KEY, HASH, EVENT].map(pattern));
    let text = &undisguised(text);
    if text.len() > 24 && RUNS.is_match(text) {
        return Likeness::Entry;
    }
    if !MARKS.is_match(text) {
        return Likeness::None;
    }
    let [key, hash, event] = &*PATTERNS;
    let mut hashes = hash.find_iter(text);
    match (hashes.next(), hashes.next()) {
        _ if key.is_match(text) || event.is_match(text) => Likeness::Entry,
        (None, _) => Likeness::None,
        (Some(word), None) => first_hash(&text[word.start()..]).map_or(Likeness::Entry, Likeness::Mention),
        _ => Likeness::Entry,
    }
}

pub fn has_run(text: &str) -> bool {
    RUNS.is_match(&undisguised(text))
}

/// Whether `text` says who did what, as an entry spells it. In a record with marks that is entry-like too,
/// since `grep` prints the whole record.
pub fn has_event(text: &str) -> bool {
    static OPENING: LazyLock<Regex> = LazyLock::new(|| pattern(r"\bactor~:\{~id~:[^{}]*\},~action~:"));
    OPENING.is_match(&undisguised(text))
}

/// The hash that follows the last `name` in `text`, in any syntax.
pub fn hash_after(text: &str, name: &str) -> Option<Hash> {
    first_hash(&text.as_bytes()[text.rfind(name)?..])
}

/// Looks only at the start of `text`, since a hash further on belongs to the next field.
fn first_hash(text: &[u8]) -> Option<Hash> {
    let mut words = text[..text.len().min(96)].split(|byte| !byte.is_ascii_hexdigit());
    Hash::parse(std::str::from_utf8(words.find(|word| word.len() == 64)?).ok()?)
}

/// Takes out colours and the zeros of UTF-16, and reads the escapes that stand for ASCII.
fn undisguised(text: &str) -> Cow<'_, [u8]> {
    static DISGUISE: LazyLock<Regex> = LazyLock::new(|| {
        let escape = r"(?:\\+u00|\\+x|&#x)([2-7][0-9a-fA-F]);?|&#([0-9]{2,3});|(&quot;)";
        Regex::new(&format!(
            r"(?-u)(?:\x1b|\\u001b|\\x1b|[\\#]033)\[[0-9;]*m|[\x00\x1b]|\\u0000|\\u001b|{escape}"
        ))
        .expect("a valid pattern")
    });
    let bytes = text.as_bytes();
    let may_have_any = |byte: &u8| matches!(byte, b'\\' | b'&' | b'#' | 0x1b | 0);
    // No early exit, so that the compiler can vectorise it.
    if !bytes.iter().fold(false, |any, byte| any | may_have_any(byte)) {
        return Cow::Borrowed(bytes);
    }
    DISGUISE.replace_all(bytes, |found: &Captures<'_>| {
        let number =
            |at, radix| u8::from_str_radix(std::str::from_utf8(found.get(at)?.as_bytes()).ok()?, radix).ok();
        Vec::from_iter(number(1, 16).or(number(2, 10)).or(found.get(3).map(|_| b'"')))
    })
}

/// `~` stands for quotes, their escapes, and white space.
fn pattern(source: &str) -> Regex {
    Regex::new(&format!("(?i-u){}", source.replace('~', r#"(?:[\\"'\s]+)"#))).expect("a valid pattern")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_entries_from_prose() {
        let hash = Hash::of(b"");
        for (text, expected) in [
            (r#"x"level":"audit""#, Likeness::Entry),
            (r#"{\\\"LEVEL\\\" : 90,"#, Likeness::Entry),
            (r#""le\u0076el":&quot;audit"#, Likeness::Entry),
            ("\"level\"\x1b[0m:\x1b[1m\"a\0udit", Likeness::Entry),
            ("level=audit actor=ann", Likeness::Entry),
            (r#""integrityHash":"ab"#, Likeness::Entry),
            (&format!("integrityHash: '{hash}'"), Likeness::Mention(hash)),
            (&format!("action=deleted integrityHash={hash}"), Likeness::Entry),
            (r#""le\\u0076el":90"#, Likeness::Entry),
            (r#"{"lvel":"audit,"hostname":"a","name":"b","actor":{"id"#, Likeness::Entry),
            ("level=audit", Likeness::None),
            ("battery level: 90", Likeness::None),
            (r#"a search for "integrityHash" and "level":900"#, Likeness::None),
        ] {
            assert_eq!(likeness(text), expected, "{text}");
        }
    }
}
