//! Hides secrets and personal data. `docs/masking.md` describes the behaviour; `rules` holds the lists.
//!
//! `walk` goes through a value and asks `verdict` about each key and `scan` about each string.

#![forbid(unsafe_code)]

mod looks;
mod path;
mod redact;
mod rules;
mod scan;
#[cfg(test)]
mod tests;
mod trie;
mod verdict;
mod walk;
mod words;

use self::path::Paths;
use self::redact::Redact;
use self::scan::{Scanner, Span};
use self::verdict::{Cache, Judge, Verdict};
use self::walk::Walk;
use crate::error::Result;
use crate::format::keys::{Keys, trim};
use crate::format::value::{Text, Value};

pub const MASK: &str = "********";

pub struct Masker {
    scanner: Scanner,
    paths: Paths,
    /// Verdicts on object keys that are known to hold no secret themselves.
    clean_keys: Cache,
}

impl Masker {
    /// `redact` is the option of that name, or null. A `RegExp` arrives as `{"$regexp": source, "flags": flags}`.
    pub fn new(redact: &serde_json::Value, log_ip: bool) -> Result<Self> {
        let Redact { keys, key_patterns, paths, patterns } = Redact::parse(redact)?;
        let scanner =
            Scanner { judge: Judge::new(&keys, key_patterns, log_ip), patterns, clean: Cache::new() };
        Ok(Self { scanner, paths, clean_keys: Cache::new() })
    }

    /// Masks `changes` or `previous`.
    pub fn changes(&self, value: &mut Value<'_>, target_type: &str, keys: &Keys) {
        Walk::run(self, value, target_type, keys);
    }

    /// Masks what only the `whole` object shows to be secret. [`Masker::changes`] must still follow.
    pub fn diff(&self, diff: &mut Value<'_>, whole: &Value<'_>, keys: &Keys) {
        Walk::pairs(self, diff, whole, keys);
    }

    /// Masks an actor, target, organisation or event id. An e-mail address becomes its pseudonym.
    pub fn id(&self, id: &mut Text<'_>, keys: &Keys) {
        if scan::is_typed_address(trim(id)) {
            *id = keys.pseudonym(id).into();
        } else {
            self.name(id, keys);
        }
    }

    /// Masks `apiUrl` or another text field by value.
    pub fn text(&self, text: &mut Text<'_>) {
        let spans = self.scanner.find(text);
        if !spans.is_empty() {
            *text = replace(text, &spans, None).into();
        }
    }

    /// Masks an object's key. Returns the verdict on it as it was, and whether it changed.
    #[inline]
    fn key(&self, key: &mut Text<'_>, keys: &Keys) -> (Verdict, bool) {
        if let Some(verdict) = self.clean_keys.get(key) {
            return (verdict, false);
        }
        let verdict = self.scanner.judge.verdict(key);
        if self.name(key, keys) {
            // The last word of an address is a domain, and says nothing of the value.
            return (if key.starts_with("anon_") { Verdict::PLAIN } else { verdict }, true);
        }
        self.clean_keys.put(key, verdict);
        (verdict, false)
    }

    /// Masks text that tells things apart, and so must go on doing so. Returns whether it changed.
    fn name(&self, name: &mut Text<'_>, keys: &Keys) -> bool {
        let spans = self.scanner.find(name);
        *name = match spans[..] {
            [] => return false,
            [only] if only.is_address && trim(name) == &name[only.start..only.end] => {
                keys.pseudonym(&scan::unescape(name))
            }
            _ => replace(name, &spans, Some(keys)),
        }
        .into();
        true
    }
}

/// With `keys`, addresses become pseudonyms.
fn replace(text: &str, spans: &[Span], keys: Option<&Keys>) -> String {
    let mut masked = String::with_capacity(text.len());
    let mut done = 0;
    for span in spans {
        masked.push_str(&text[done..span.start]);
        match keys.filter(|_| span.is_address) {
            Some(keys) => masked.push_str(&keys.pseudonym(&scan::unescape(&text[span.start..span.end]))),
            None => masked.push_str(MASK),
        }
        done = span.end;
    }
    masked + &text[done..]
}
