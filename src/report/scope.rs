//! What was checked, how and when: what makes a report fit to be filed.

use std::collections::BTreeSet;
use std::time::SystemTime;

use serde::Serialize;

use crate::format::moment::Period;
use crate::format::time;
use crate::salvage::input::Input;
use crate::verify::Options;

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
    /// The time of the entry that each checkpoint names.
    pub checkpoints: Vec<String>,
    pub redis: bool,
}

#[derive(Clone, Default, Serialize)]
pub struct InputSummary {
    pub name: String,
    pub bytes: u64,
    /// Authentic entries, repeats included.
    pub entries: u64,
}

/// Keeps count while the inputs are read.
#[derive(Default)]
pub struct Counts {
    inputs: Vec<InputSummary>,
    pub given_key_ids: Vec<String>,
    pub used_keys: BTreeSet<u16>,
}

impl Counts {
    pub fn input(&mut self, file: u32) -> &mut InputSummary {
        let file = file as usize;
        if self.inputs.len() <= file {
            self.inputs.resize(file + 1, InputSummary::default());
        }
        &mut self.inputs[file]
    }

    pub fn into_scope(mut self, inputs: &[Input], options: &Options) -> Scope {
        let mut read = Vec::new();
        for (number, input) in (0..).zip(inputs) {
            // An archive is listed as the files in it.
            let members = input.seen.lock().members.clone();
            for (file, path) in if members.is_empty() { vec![(number, String::new())] } else { members } {
                read.push(InputSummary { name: input.name() + &path, ..self.input(file).clone() });
            }
        }
        let now =
            SystemTime::UNIX_EPOCH.elapsed().map_or(0, |now| i64::try_from(now.as_millis()).unwrap_or(0));
        let Period { since, until } = options.period;
        Scope {
            version: env!("CARGO_PKG_VERSION"),
            checked_at: time::format(now),
            inputs: read,
            key_ids: self
                .used_keys
                .iter()
                .filter_map(|&at| self.given_key_ids.get(usize::from(at)).cloned())
                .collect(),
            strict: options.strict,
            allow_unsealed: options.allow_unsealed,
            since: (since != Period::ALWAYS.since).then(|| time::format(since)),
            until: (until != Period::ALWAYS.until).then(|| time::format(until)),
            checkpoints: options.checkpoints.iter().map(|tip| time::format(tip.time)).collect(),
            redis: options.head.is_some(),
        }
    }
}
