//! Parses the options `redact` and `ignore`. An error names the rule and never quotes it: a pattern may spell a secret.

use regex::{Regex, RegexBuilder};
use serde_json::{Map, Value};

use super::path::{Effect, Paths};
use super::words::fold;
use crate::error::{Error, Result};

/// The most memory for one compiled pattern, so that a careless one cannot cost the host many megabytes.
const MAX_PATTERN_BYTES: usize = 1 << 20;
const FIELDS: &str = "only, keys, paths, patterns, keep, pseudonymize, keepNull";

#[derive(Default)]
pub struct Redact {
    pub keys: Vec<String>,
    pub key_patterns: Vec<Regex>,
    pub paths: Paths,
    pub patterns: Vec<Regex>,
    pub keep_null: bool,
    /// Whether `only` is set. An empty list counts, and allows nothing.
    pub has_allow_list: bool,
}

/// What is wrong with a rule, to follow its name.
type Checked<T = ()> = Result<T, &'static str>;

impl Redact {
    pub fn parse(option: &Value) -> Result<Self> {
        let mut redact = Self::default();
        match option {
            Value::Null => {}
            Value::Array(_) => each("redact", option, |rule| path(&mut redact.paths, rule, Effect::Mask))?,
            Value::Object(fields) if !fields.contains_key("$regexp") => {
                for (field, rules) in fields {
                    let name = format!("redact.{field}");
                    let mut paths = |effect| each(&name, rules, |rule| path(&mut redact.paths, rule, effect));
                    match field.as_str() {
                        "only" => paths(Effect::Allow).map(|()| redact.has_allow_list = !rules.is_null()),
                        "keys" => each(&name, rules, |rule| redact.key(rule)),
                        "paths" => paths(Effect::Mask),
                        "keep" => paths(Effect::Keep { built_in_only: false }),
                        "pseudonymize" => paths(Effect::Pseudonymize { built_in_only: false }),
                        "keepNull" => flag(rules)
                            .map(|on| redact.keep_null = on)
                            .ok_or_else(|| invalid(&name, "must be true or false")),
                        "patterns" => each(&name, rules, |rule| redact.pattern(rule)),
                        _ => Err(invalid(&name, &format!("is not known; redact takes {FIELDS}"))),
                    }?;
                }
            }
            _ => {
                return Err(invalid("redact", &format!("must be an array of paths, or {{ {FIELDS} }}")));
            }
        }
        Ok(redact)
    }

    fn key(&mut self, rule: &Value) -> Checked {
        match rule {
            Value::String(key) if key.contains('*') => return Err("has a wildcard; use paths or a RegExp"),
            Value::String(key) if fold(key).is_empty() => return Err("has no letter or digit"),
            Value::String(key) => self.keys.push(key.clone()),
            _ => self.key_patterns.push(compile(rule)?),
        }
        Ok(())
    }

    fn pattern(&mut self, rule: &Value) -> Checked {
        self.patterns.push(compile(rule)?);
        Ok(())
    }
}

/// Parses the option `ignore`, or null.
pub fn ignored_paths(option: &Value) -> Result<Paths> {
    let mut paths = Paths::default();
    each("ignore", option, |rule| path(&mut paths, rule, Effect::Ignore))?;
    Ok(paths)
}

fn path(paths: &mut Paths, rule: &Value, mut effect: Effect) -> Checked {
    const SHAPE: &str = "must be a path, or { path, targetType }";
    let Value::Object(fields) = rule else { return paths.add(rule.as_str().ok_or(SHAPE)?, effect, None) };
    for (field, value) in fields {
        match (field.as_str(), &mut effect) {
            ("path" | "targetType", _) => {}
            ("builtInOnly", Effect::Keep { built_in_only } | Effect::Pseudonymize { built_in_only }) => {
                *built_in_only = flag(value).ok_or("has a builtInOnly that is not true or false")?;
            }
            _ => return Err(SHAPE),
        }
    }
    paths.add(fields.get("path").and_then(Value::as_str).ok_or(SHAPE)?, effect, targets(fields)?)
}

fn flag(value: &Value) -> Option<bool> {
    value.as_bool().or(value.is_null().then_some(false))
}

fn each(name: &str, rules: &Value, mut add: impl FnMut(&Value) -> Checked) -> Result<()> {
    match rules {
        Value::Null => Ok(()),
        Value::Array(rules) => (rules.iter().enumerate())
            .try_for_each(|(index, rule)| add(rule).map_err(|why| invalid(&format!("{name}[{index}]"), why))),
        _ => Err(invalid(name, "must be an array")),
    }
}

fn invalid(name: &str, why: &str) -> Error {
    Error::config(format!("the option {name} {why}"))
}

fn targets(fields: &Map<String, Value>) -> Checked<Option<Vec<String>>> {
    let types = match fields.get("targetType") {
        None | Some(Value::Null) => return Ok(None),
        Some(Value::Array(types)) if !types.is_empty() => types.as_slice(),
        Some(one) => std::slice::from_ref(one),
    };
    let names = types.iter().map(|name| name.as_str().filter(|name| !name.is_empty()).map(str::to_owned));
    names.collect::<Option<_>>().map(Some).ok_or("has a targetType that is not a name or an array of names")
}

fn compile(rule: &Value) -> Checked<Regex> {
    let source =
        rule.as_str().or_else(|| rule.get("$regexp")?.as_str()).ok_or("must be a string or a RegExp")?;
    let flags = rule.get("flags").and_then(Value::as_str).unwrap_or_default();
    let pattern = RegexBuilder::new(&from_javascript(source))
        .case_insensitive(flags.contains('i'))
        .multi_line(flags.contains('m'))
        .crlf(true)
        .dot_matches_new_line(flags.contains('s'))
        .size_limit(MAX_PATTERN_BYTES)
        .dfa_size_limit(MAX_PATTERN_BYTES)
        .build()
        .map_err(|error| match error {
            regex::Error::CompiledTooBig(_) => "is too large; lower its repetition counts",
            _ => "is not a valid pattern; lookahead, lookbehind and backreferences are not supported",
        })?;
    if pattern.is_match("") { Err("matches the empty string") } else { Ok(pattern) }
}

/// Respells what the two dialects read differently. JavaScript's `\d`, `\w` and `\b` are ASCII, and its
/// classes do not nest.
fn from_javascript(source: &str) -> String {
    let mut out = String::new();
    let mut in_class = false;
    let mut rest = source;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '\\' => rest.chars().take(2).map(char::len_utf8).sum(),
            '[' if !in_class && rest.starts_with("[^]") => 3,
            '{' if !in_class
                && !rest[1..].starts_with(|c: char| c.is_ascii_digit())
                && !takes_braces(&out) =>
            {
                out.push('\\');
                1
            }
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        out.push_str(match token {
            r"\d" => "[0-9]",
            r"\D" => "[^0-9]",
            r"\w" => "[0-9A-Za-z_]",
            r"\W" => "[^0-9A-Za-z_]",
            r"\b" if in_class => r"\x08",
            r"\b" => r"(?-u:\b)",
            r"\B" => r"(?-u:\B)",
            r"\<" => "<",
            r"\>" => ">",
            "[^]" => "(?s:.)",
            "[" if in_class => r"\[",
            "&" if in_class => r"\&",
            "~" if in_class => r"\~",
            _ => token,
        });
        in_class = token == "[" || (in_class && token != "]");
    }
    out
}

fn takes_braces(before: &str) -> bool {
    [r"\p", r"\P", r"\u"].iter().any(|escape| before.ends_with(escape))
}
