//! Turns what is not authentic into findings, each with its likely cause and remedy.

use std::collections::{BTreeMap, BTreeSet};

use super::claim::Event;
use super::evidence::Evidence;
use super::found::{Flaw, Suspect};
use super::judge::Fault;
use super::leftovers::{Damaged, Leftovers};
use super::report::{At, Kind, Notes, REMEDIES, Tally, counted, entries, size};
use crate::format::hash::Hash;
use crate::format::seal::Tip;
use crate::salvage::input::{Input, Place};

/// The most claims that are remembered.
const MAX_KEPT: usize = 100_000;
/// No collector's limit for a line is lower, but for the smallest syslog daemons'.
const LEAST_LIMIT: usize = 900;
const MAX_KEY_IDS: usize = 5;
const KEEP_LINES: &str = "Verify the lines as they were written: have the collector keep the raw line, or keep \
    a copy in the database (AUDIT_LOG_DATABASE_URL).";

#[derive(Default)]
pub struct Suspects {
    pub leftovers: Leftovers,
    harmless: Tally,
    /// How many entries stop after each number of kilobytes.
    lengths: BTreeMap<usize, u64>,
    /// The file, line and hash of the last whole one.
    last: Option<(Place, Hash)>,
    /// All that count, and those among them that were altered or have an unknown key.
    pub count: u64,
    modified: u64,
    unknown_key: u64,
    unknown_key_ids: BTreeSet<String>,
    /// Entries with no hash, where those are allowed.
    pub unsealed: u64,
    pub lookalikes: Tally,
    pub left_out: Tally,
    /// The mentions of entries that are nowhere else.
    reformatted: Tally,
}

impl Suspects {
    pub fn add(&mut self, place: Place, suspect: Suspect, evidence: &mut Evidence, notes: &mut Notes) {
        let Suspect { flaw, claim, pieces, garbled, .. } = suspect;
        let fault = match flaw {
            Flaw::Whole(fault) => fault,
            Flaw::Part(leftover) => {
                let unplaced = self.leftovers.add(place, &leftover, claim, evidence);
                return unplaced.map_or((), |damaged| self.damaged(damaged, notes));
            }
        };
        // An altered entry and its parsed copy are one finding.
        let last = std::mem::replace(&mut self.last, claim.hash.map(|hash| (place, hash)));
        if last.is_some_and(|last| Some(last.1) == claim.hash && (last.0 == place || claim.reformatted)) {
            return;
        }
        self.count += 1;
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

    /// Must come after the last authentic entry.
    pub fn close(&mut self, evidence: &mut Evidence, tips: &[Tip], notes: &mut Notes) {
        let outcome = std::mem::take(&mut self.leftovers).close(evidence, tips);
        outcome.harmless.into_iter().for_each(|place| self.harmless.add(place));
        outcome.findings.into_iter().for_each(|damaged| self.damaged(damaged, notes));
        for place in outcome.expired {
            let message = "The input begins with the end of an entry whose beginning has expired. It cannot be checked.";
            notes.add(Kind::Expired, At::line(place), message);
        }
        for place in outcome.mentions {
            self.reformatted.add(place);
            let message = "This line gives the hash of an entry that is not in the input as it was written.";
            notes.add(Kind::Malformed, At::line(place), message);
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

    fn damaged(&mut self, damaged: Damaged, notes: &mut Notes) {
        self.count += 1;
        let message = match damaged
            .beginning
            .filter(|&length| length >= LEAST_LIMIT && damaged.claim.hash.is_none())
        {
            Some(length) => {
                *self.lengths.entry((length + 512) / 1024).or_default() += 1;
                format!(
                    "This entry is cut short after about {}, and the rest is nowhere in the input. If a collector \
                     truncated it at its limit for a line, the rest is lost. {REMEDIES}",
                    size(length as u64)
                )
            }
            None => {
                "This text looks like an entry or part of one, and is no part of any authentic entry. It was \
                     damaged or forged. Export the log again, unfiltered and with the other instances' logs."
                    .to_owned()
            }
        };
        if let Some(note) = notes.add(Kind::Malformed, At::line(damaged.place), message) {
            note.unproven = Some(damaged.claim.event).filter(|event| *event != Event::default());
        }
    }

    /// The length at which several lines stop, if they do.
    fn limit(&self) -> Option<String> {
        let (kilobytes, _) =
            self.lengths.iter().filter(|(_, count)| **count > 1).max_by_key(|(_, count)| **count)?;
        Some(format!("about {kilobytes} KB"))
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
            self.limit().map(|size| {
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
            self.harmless.first.map(|first| {
                let count = counted(self.harmless.count, "damaged line", "damaged lines");
                format!("The text of {count}, the first at {}. No finding, because each is byte for byte a part of an authentic entry.", first.describe(inputs))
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
