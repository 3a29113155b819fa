//! Turns what is not authentic into findings, each with its likely cause and remedy.

use std::collections::{BTreeSet, HashMap};

use super::evidence::Evidence;
use super::index::Index;
use super::report::{At, Kind, Notes, REMEDIES, Tally, counted, entries};
use super::torn::Torn;
use crate::format::hash::Hash;
use crate::read::found::{Flaw, Suspect};
use crate::read::input::{Input, Place};
use crate::read::judge::Fault;

/// The most claims, and the most mentions, that are remembered.
const MAX_KEPT: usize = 100_000;
const MAX_KEY_IDS: usize = 5;
const KEEP_LINES: &str = "Verify the lines as they were written: have the collector keep the raw line, or keep \
    a copy in the database (AUDIT_LOG_DATABASE_URL).";

#[derive(Default)]
pub struct Suspects {
    pub torn: Torn,
    /// All that count, and those among them that were altered or have an unknown key.
    pub count: u64,
    modified: u64,
    unknown_key: u64,
    unknown_key_ids: BTreeSet<String>,
    /// Entries with no hash, where those are allowed.
    pub unsealed: u64,
    pub lookalikes: Tally,
    pub left_out: Tally,
    mentions: HashMap<Hash, Place>,
    /// The mentions of entries that are nowhere else.
    reformatted: Tally,
}

impl Suspects {
    pub fn add(&mut self, place: Place, suspect: Suspect, evidence: &mut Evidence, notes: &mut Notes) {
        self.count += 1;
        let Suspect { flaw, claim, pieces, garbled, .. } = suspect;
        let fault = match flaw {
            Flaw::Whole(fault) => fault,
            Flaw::Part(fragment) => return self.torn.add(place, fragment, claim.event, notes),
        };
        if evidence.claimed.len().max(evidence.claimed_hashes.len()) < MAX_KEPT {
            evidence.claimed.extend(claim.chain.zip(claim.seq));
            evidence.claimed_hashes.extend(claim.hash.map(|hash| evidence.index.print(&hash)));
        }
        let message = match fault {
            Fault::Modified(_) if claim.reformatted => {
                format!(
                    "This entry was reformatted: it lacks fields, or has numbers as text, so its hash cannot match. {KEEP_LINES}"
                )
            }
            Fault::Modified(why) => modified(why, pieces, garbled),
            Fault::UnknownKey => {
                "Sealed with a key that was not given. If the key was rotated, add the old one to \
                 AUDIT_LOG_PREVIOUS_KEYS; if not, the key is wrong or the entry was altered."
                    .to_owned()
            }
            Fault::NeedsSecret => {
                "This is an old Formbricks entry, which only ENCRYPTION_KEY can check.".to_owned()
            }
            Fault::Unsealed => {
                "This entry has no hash. If it is from before the switch, use --allow-unsealed.".to_owned()
            }
            Fault::Stripped => "This entry has a place in a chain, but its hash is gone.".to_owned(),
        };
        self.modified += u64::from(matches!(fault, Fault::Modified(_)));
        if fault == Fault::UnknownKey {
            self.unknown_key += 1;
            let room = self.unknown_key_ids.len() < MAX_KEY_IDS;
            self.unknown_key_ids.extend(claim.event.key_id.clone().filter(|_| room));
        }
        let at = At { chain: claim.chain, seq: claim.seq, place: Some(place) };
        if let Some(note) = notes.add(Kind::of(fault), at, message) {
            note.unproven = Some(claim.event);
        }
    }

    pub fn mention(&mut self, place: Place, hash: Hash) {
        if self.mentions.len() < MAX_KEPT {
            self.mentions.entry(hash).or_insert(place);
        }
    }

    /// Must come after the last authentic entry.
    pub fn close(&mut self, index: &Index, notes: &mut Notes) {
        let mut unknown: HashMap<_, _> =
            self.mentions.drain().map(|(hash, place)| (index.print(&hash), place)).collect();
        if !unknown.is_empty() {
            index.rows().for_each(|row| _ = unknown.remove(&row.print()));
        }
        for place in unknown.into_values() {
            self.reformatted.add(place);
        }
        if let Tally { count, first: Some(first) } = self.left_out {
            let message = format!(
                "journalctl left out {} from here on, as too long or not printable, and any entries among them. \
                 Export the journal again with --all.",
                counted(count, "message", "messages")
            );
            notes.add(Kind::LeftOut, At::line(first), message);
        }
    }

    /// One cause that would explain many findings at once.
    pub fn causes(&self, authentic: u64, gaps: bool, given_keys: &[String], inputs: &[Input]) -> Vec<String> {
        let named = self.unknown_key_ids.iter().map(String::as_str).collect::<Vec<_>>().join(", ");
        let causes = [
            (authentic == 0 && self.unknown_key > 0).then(|| {
                format!(
                    "The key is probably wrong: the log names key id {named}, and the key given has id {}. Nothing \
                     can be said of these entries until they are checked with the key that sealed them.",
                    given_keys.join(", ")
                )
            }),
            (authentic == 0 && self.modified > 2).then(|| {
                format!(
                    "Every entry fails. That is usual when a collector has reformatted them, or replaced a field \
                     such as timestamp or hostname. {KEEP_LINES}"
                )
            }),
            self.reformatting(inputs).filter(|_| gaps),
            (gaps && self.left_out.count > 0)
                .then(|| "journalctl left long messages out, which would explain gaps. Export again with --all.".to_owned()),
            self.torn.limit().map(|size| {
                format!("Several entries stop after {size}, so a collector has truncated long lines. That also leaves gaps. {REMEDIES}")
            }),
        ];
        causes.into_iter().flatten().collect()
    }

    /// Says that there are hashes whose entries cannot be read, if there are.
    pub fn reformatting(&self, inputs: &[Input]) -> Option<String> {
        let first = self.reformatted.first?;
        Some(format!(
            "The hashes of {} are there, the first at {}, but not the entries as JSON: they were probably reformatted, \
             as by pino-pretty or a collector's parser. {KEEP_LINES}",
            entries(self.reformatted.count),
            first.describe(inputs)
        ))
    }

    /// What was seen and is no finding.
    pub fn unvouched(&self, inputs: &[Input]) -> impl Iterator<Item = String> {
        let sentences = [
            (self.unsealed > 0).then(|| format!("{} with no hash, which anyone could have written.", entries(self.unsealed))),
            self.lookalikes.first.map(|first| {
                format!(
                    "{} not authentic, the first at {}. No finding, because that part of a line does not hold this \
                     log's entries, and a user may have typed the text.",
                    counted(self.lookalikes.count, "text looks like a sealed entry and is", "texts look like sealed entries and are"),
                    first.describe(inputs)
                )
            }),
            self.reformatted.first.map(|first| {
                let count = counted(self.reformatted.count, "hash", "hashes");
                format!("Other lines mention {count} that no authentic entry here has, the first at {}.", first.describe(inputs))
            }),
            self.torn.harmless.first.map(|first| {
                let count = counted(self.torn.harmless.count, "damaged line", "damaged lines");
                format!("The text of {count}, the first at {}. No finding, because each is part of an entry that is also there whole, or has expired.", first.describe(inputs))
            }),
        ];
        sentences.into_iter().flatten()
    }
}

fn modified(why: &str, pieces: usize, garbled: bool) -> String {
    let doubt = if garbled {
        format!(
            " It has characters that could not be decoded, as when a collector cuts a line inside one. {REMEDIES}"
        )
    } else if pieces > 1 {
        " It was stored in pieces, and a lost piece would look the same.".to_owned()
    } else {
        String::new()
    };
    format!("This entry was altered or forged: {why}. Compare it with another copy of the log.{doubt}")
}
