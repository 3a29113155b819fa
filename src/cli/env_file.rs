//! Reads `--env-file`.
//!
//! Compose and dotenv strip a value's quotes and comment, and `docker run --env-file` does not. We cannot
//! know which of them started the writers, so a key is tried in each spelling. Only one of them is the key.

use std::path::PathBuf;

use super::terminal::complain;
use crate::error::Result;
use crate::salvage::input::read_small;
use crate::settings::{Sources, clean};
use crate::verify::keyring::{READINGS, readings};

const KEY: &str = "ENCRYPTION_KEY";
const PREVIOUS_KEYS: &str = "AUDIT_LOG_PREVIOUS_KEYS";

pub struct Settings {
    /// Has the other spellings among its previous keys.
    pub sources: Sources,
    /// What else `ENCRYPTION_KEY` may be, if its line has quotes, a comment or a carriage return.
    pub other_spellings: Vec<String>,
}

impl Settings {
    /// A later file overrides an earlier one, and all override the environment.
    pub fn load(sources: Sources, files: &[PathBuf]) -> Result<Self> {
        let texts = files.iter().map(|path| read_small(path)).collect::<Result<Vec<_>>>()?;
        Self::with(sources, &texts.join("\n"))
    }

    pub fn with(mut sources: Sources, text: &str) -> Result<Self> {
        let (mut other_spellings, mut other_previous) = (Vec::new(), Vec::new());
        for (name, value) in text.split('\n').filter_map(assignment) {
            let others = match name {
                KEY => &mut other_spellings,
                PREVIOUS_KEYS => &mut other_previous,
                _ => {
                    sources.env.insert(name.to_owned(), value.to_owned());
                    continue;
                }
            };
            // Sample files leave a key blank, for the environment to fill in.
            if let Some((likeliest, rest)) = spellings(value).split_first() {
                sources.env.insert(name.to_owned(), likeliest.clone());
                *others = rest.to_vec();
            }
        }
        let split =
            |keys: &String| keys.split(',').filter(|key| !key.is_empty()).map(str::to_owned).collect();
        let lists: Vec<Vec<String>> =
            [sources.previous_keys()?].into_iter().chain(other_previous.iter().map(split)).collect();
        let currents: Vec<_> = sources.env.get(KEY).into_iter().chain(&other_spellings).cloned().collect();
        if currents.len() > 1 || lists.len() > 1 {
            let readings = lists.iter().flat_map(|list| {
                let with_current = currents.iter().map(|key| [std::slice::from_ref(key), list].concat());
                with_current.chain([list.clone()])
            });
            sources.options.insert(READINGS.to_owned(), readings.collect());
        }
        let previous = [&lists[0][..], &other_spellings, &lists[1..].concat()].concat();
        sources.options.insert("previousKeys".to_owned(), previous.into());
        Ok(Self { sources, other_spellings })
    }
}

/// For commands that cannot tell which spelling is the key. Drops those that were cut short at a `#`, which
/// may be a single letter. One that only adds quotes or a comment is no easier to guess, and stays.
pub fn without_cut_keys(sources: &Sources) -> Result<Sources> {
    let mut sources = sources.clone();
    let Some(likeliest) = readings(&sources).into_iter().next() else { return Ok(sources) };
    let is_cut =
        |key: &String| !likeliest.contains(key) && !likeliest.iter().any(|whole| key.contains(whole));
    let (cut, kept): (Vec<_>, Vec<_>) = sources.previous_keys()?.into_iter().partition(is_cut);
    if !cut.is_empty() {
        complain(
            "a key in the env file has a # in it, and is taken whole; if dotenv ends it there, set it in the environment",
        );
    }
    sources.options.insert("previousKeys".to_owned(), kept.into());
    Ok(sources)
}

fn assignment(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line.split_once('=')?;
    let name = name.trim().strip_prefix("export ").unwrap_or(name).trim();
    name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_').then_some((name, value))
}

/// The likeliest first.
fn spellings(raw: &str) -> Vec<String> {
    let before_comment = raw.split(" #").next().unwrap_or(raw).trim();
    let mut spellings = Vec::new();
    if clean(raw).is_empty() {
        return spellings;
    }
    let as_compose = if raw.trim_start().starts_with(['"', '\'', '`']) { clean(raw) } else { before_comment };
    for spelling in [as_compose, clean(raw), before_comment, raw.trim_end_matches('\r'), raw] {
        // No tool ends a key at a `#` inside its quotes.
        let is_real = spelling == clean(raw) || spelling.contains(as_compose);
        if is_real && !spellings.iter().any(|other| other == spelling) {
            spellings.push(spelling.to_owned());
        }
    }
    spellings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_tried_with_and_without_its_comment() {
        let text =
            "# ENCRYPTION_KEY=old\r\nexport ENCRYPTION_KEY=\"a b\" # note\r\nREDIS_URL=redis://host\r\n";
        let settings = Settings::with(Sources::default(), text).unwrap();
        let secrets = settings.sources.secrets().unwrap();
        assert_eq!(secrets.current, "a b");
        assert_eq!(secrets.previous, ["\"a b\"", "\"a b\" # note", "\"a b\" # note\r"]);
        assert!(settings.sources.redis().unwrap().is_some());
    }
}
