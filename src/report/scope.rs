//! What was checked, how and when: what makes a report fit to be filed.

use serde::Serialize;

use crate::format::moment::Period;
use crate::format::time;
use crate::salvage::input::Input;
use crate::verify::Outcome;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Scope {
    pub version: &'static str,
    pub checked_at: String,
    pub inputs: Vec<InputSummary>,
    /// Of the keys that sealed the authentic entries.
    pub key_ids: Vec<String>,
    pub strict: bool,
    pub allow_unsealed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub since: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub until: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_silence: Option<String>,
    /// The time of the entry that each checkpoint names.
    pub checkpoints: Vec<String>,
    pub redis: bool,
}

#[derive(Serialize)]
pub struct InputSummary {
    pub name: String,
    pub bytes: u64,
    /// Authentic entries, repeats included.
    pub entries: u64,
}

impl Scope {
    pub fn new(Outcome { counts, options, .. }: &Outcome<'_>, inputs: &[Input]) -> Self {
        let mut read = Vec::new();
        for (number, input) in (0..).zip(inputs) {
            // An archive is listed as the files in it.
            let members = input.seen.lock().members.clone();
            for (file, path) in if members.is_empty() { vec![(number, String::new())] } else { members } {
                let (bytes, entries) = counts.files.get(file as usize).copied().unwrap_or_default();
                read.push(InputSummary { name: input.name() + &path, bytes, entries });
            }
        }
        let Period { since, until } = options.period;
        Self {
            version: env!("CARGO_PKG_VERSION"),
            checked_at: time::format(crate::os::now()),
            inputs: read,
            key_ids: counts
                .used_keys
                .iter()
                .filter_map(|&at| counts.key_ids.get(usize::from(at)).cloned())
                .collect(),
            strict: options.strict,
            allow_unsealed: options.allow_unsealed,
            since: (since != Period::ALWAYS.since).then(|| time::format(since)),
            until: (until != Period::ALWAYS.until).then(|| time::format(until)),
            max_silence: options.max_silence.as_ref().map(|max| max.age.clone()),
            checkpoints: options.checkpoints.iter().map(|tip| time::format(tip.time)).collect(),
            redis: options.head.is_some(),
        }
    }
}
