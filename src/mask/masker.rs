//! The rules in force, and what they do to one string.

use super::looks;
use super::path::Paths;
use super::redact::Redact;
use super::scan::{self, Scanner, Span};
use super::verdict::{Cache, Judge, KeyVerdict};
use crate::error::Result;
use crate::format::keys::{Keys, trim};
use crate::format::value::Text;

pub const MASK: &str = "********";

pub struct Masker {
    pub(super) scanner: Scanner,
    pub(super) paths: Paths,
    pub(super) keep_null: bool,
    pub(super) has_allow_list: bool,
    /// Verdicts on object keys that are known to hold no secret themselves.
    clean_keys: Cache,
}

impl Masker {
    /// `redact` is the option of that name, or null. A `RegExp` arrives as `{"$regexp": source, "flags": flags}`.
    pub fn new(redact: &serde_json::Value, log_ip: bool) -> Result<Self> {
        let Redact { keys, key_patterns, paths, patterns, keep_null, has_allow_list } =
            Redact::parse(redact)?;
        let scanner =
            Scanner { judge: Judge::new(&keys, key_patterns, log_ip), patterns, clean: Cache::new() };
        Ok(Self { scanner, paths, keep_null, has_allow_list, clean_keys: Cache::new() })
    }

    /// Masks the id of an actor, a target or an organisation. Some long numbers have a card's check digit
    /// by chance, and a masked id could not be looked up.
    pub fn id(&self, id: &mut Text<'_>, keys: &Keys) {
        mask_id(id, keys, |id| self.scanner.find_but_cards(id));
    }

    pub fn event_id(&self, id: &mut Text<'_>, keys: &Keys) {
        mask_id(id, keys, |id| self.scanner.find(id));
    }

    /// Masks `apiUrl` or another text field by value.
    pub fn text(&self, text: &mut Text<'_>) {
        if looks::like_a_phone_number(text) {
            *text = MASK.into();
        } else {
            self.inside(text);
        }
    }

    /// Masks the secrets inside a string. For a kept value, which may well be a phone number.
    pub(super) fn inside(&self, text: &mut Text<'_>) {
        let spans = self.scanner.find(text);
        mask(text, &spans);
    }

    /// For a string that the built-in rules must leave alone.
    pub(super) fn by_patterns(&self, text: &mut Text<'_>) {
        let spans = self.scanner.find_patterns(text);
        mask(text, &spans);
    }

    /// Masks the random parts of the URLs in a string, where a URL may itself be the credential.
    pub(super) fn link_tokens(&self, text: &mut Text<'_>) {
        let spans = scan::link_tokens(text, &self.scanner.judge);
        mask(text, &spans);
    }

    /// Masks an object's key. Returns the verdict on it as it was, and whether it changed.
    #[inline]
    pub(super) fn key(&self, key: &mut Text<'_>, keys: &Keys) -> (KeyVerdict, bool) {
        if let Some(verdict) = self.clean_keys.get(key) {
            return (verdict, false);
        }
        if looks::like_a_phone_number(key) {
            *key = keys.pseudonym(key).into();
            return (KeyVerdict::PLAIN, true);
        }
        let verdict = self.scanner.judge.verdict(key);
        let spans = self.scanner.find(key);
        if !spans.is_empty() {
            rename(key, &spans, keys);
            // The last word of an address is a domain, and says nothing of the value.
            return (if key.starts_with("anon_") { KeyVerdict::PLAIN } else { verdict }, true);
        }
        self.clean_keys.put(key, verdict);
        (verdict, false)
    }

    /// Masks a link's query and fragment, all but the names of their parameters.
    pub(super) fn link(&self, link: &mut Text<'_>) {
        self.text(link);
        *link = replace(link, &scan::parameters(link), None).into();
    }

    /// Masks the literals in an SQL statement.
    pub(super) fn statement(&self, sql: &mut Text<'_>) {
        *sql = replace(sql, &self.scanner.find_literals(sql), None).into();
        self.text(sql);
    }
}

#[inline]
fn mask(text: &mut Text<'_>, spans: &[Span]) {
    if !spans.is_empty() {
        *text = replace(text, spans, None).into();
    }
}

/// An e-mail address becomes its pseudonym.
fn mask_id(id: &mut Text<'_>, keys: &Keys, find: impl Fn(&str) -> Vec<Span>) {
    if scan::is_typed_address(trim(id)) {
        *id = keys.pseudonym(id).into();
    } else {
        rename(id, &find(id), keys);
    }
}

/// Masks a key or an id. Addresses become pseudonyms, so that different ones stay different.
fn rename(name: &mut Text<'_>, spans: &[Span], keys: &Keys) {
    *name = match spans {
        [] => return,
        [only] if only.is_address && trim(name) == &name[only.start..only.end] => {
            keys.pseudonym(&scan::unescape(name))
        }
        _ => replace(name, spans, Some(keys)),
    }
    .into();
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
