//! Where settings come from, and how one value is read.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use crate::error::{Error, Result};

/// A setting's variable, and its name in `configure`.
#[derive(Clone, Copy)]
pub(super) struct Name(pub &'static str, pub &'static str);

pub type Env = BTreeMap<String, String>;
pub type Options = Map<String, Value>;

/// Where settings come from. Each is parsed when asked for, so a reader is not held up by a mistake in
/// one that only writers use. Messages name the setting and never quote it: it may hold a secret.
#[derive(Clone, Default, serde::Deserialize)]
pub struct Sources {
    pub env: Env,
    pub options: Options,
}

impl Sources {
    /// Reads what `lib/addon/settings.js` writes.
    pub fn from_json(json: &str) -> Result<Self> {
        serde_json::from_str(json).map_err(|_| Error::config("a setting is not valid Unicode text"))
    }

    pub(super) fn switch(&self, name: Name) -> Result<bool> {
        match self.text(name)?.map(|text| text.to_ascii_lowercase()).as_deref() {
            Some("1" | "true" | "yes" | "on") => Ok(true),
            None | Some("0" | "false" | "no" | "off") => Ok(false),
            Some(_) => Err(self.invalid(name, "must be one of 1, 0, true, false, yes, no, on, off")),
        }
    }

    pub(super) fn number(&self, name: Name, default: u64, max: u64) -> Result<u64> {
        let Some(text) = self.text(name)? else { return Ok(default) };
        let number = text.parse().ok().filter(|number| (1..=max).contains(number));
        number.ok_or_else(|| self.invalid(name, &format!("must be a whole number from 1 to {max}")))
    }

    /// An empty value counts as not set.
    pub(super) fn text(&self, name: Name) -> Result<Option<String>> {
        let text = match self.option(name) {
            None => self.env.get(name.0).map(|raw| clean(raw).to_owned()),
            Some(Value::String(text)) => Some(clean(text).to_owned()),
            Some(scalar @ (Value::Bool(_) | Value::Number(_))) => Some(scalar.to_string()),
            Some(_) => return Err(self.invalid(name, "has the wrong type")),
        };
        Ok(text.filter(|text| !text.is_empty()))
    }

    pub(super) fn option(&self, name: Name) -> Option<&Value> {
        self.options.get(name.1).filter(|value| !value.is_null())
    }

    pub(super) fn invalid(&self, name: Name, why: &str) -> Error {
        Error::config(match self.option(name) {
            None => format!("{} {why}", name.0),
            Some(_) if name.0.is_empty() => format!("the option {} {why}", name.1),
            Some(_) => format!("the option {} (for {}) {why}", name.1, name.0),
        })
    }
}

/// Sees past what `docker run --env-file` leaves in a value: quotes, a carriage return, a comment.
pub fn clean(raw: &str) -> &str {
    let raw = raw.trim();
    for quote in ['"', '\'', '`'] {
        if let Some((inside, rest)) = raw.strip_prefix(quote).and_then(|rest| rest.split_once(quote))
            && (rest.is_empty() || rest.trim_start().starts_with('#'))
        {
            return inside.trim();
        }
    }
    // A `#` with no space before it may belong to a password, but not to a plain word or number.
    let starts_comment = |before: &str| before.ends_with(char::is_whitespace) || !before.contains('/');
    let comment = raw.match_indices('#').map(|(at, _)| at).find(|&at| starts_comment(&raw[..at]));
    raw[..comment.unwrap_or(raw.len())].trim_end()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cleans_what_env_files_leave() {
        for raw in ["1", " 1\r", "\"1\"", "'1' # on\r", "1 # on", "1\t#on", "1#on", "`1`"] {
            assert_eq!(clean(raw), "1", "{raw:?}");
        }
        assert_eq!(clean("# only a comment"), "");
        assert_eq!(clean("redis://:a#b@host # note"), "redis://:a#b@host");
        assert_eq!(clean("\"1"), "\"1");
    }
}
