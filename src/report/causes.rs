//! Says what would explain many findings at once, and what the check cannot vouch for.

use std::collections::{BTreeMap, BTreeSet};

use super::findings::{KEEP_LINES, REMEDIES, cut_at};
use super::words::{counted, entries};
use crate::format::moment::Period;
use crate::salvage::input::Input;
use crate::verify::Outcome;
use crate::verify::judge::Fault;
use crate::verify::notes::{Kind, Why};

/// More key ids or chains than this are not named.
const MAX_NAMED: usize = 5;

pub fn likely(outcome: &Outcome<'_>, inputs: &[Input]) -> Vec<String> {
    let Outcome { notes, counts, .. } = outcome;
    let (mut key_ids, mut lengths, mut causes) = (BTreeSet::new(), BTreeMap::<_, u64>::new(), Vec::new());
    for note in &notes.kept {
        if let Why::Flawed { fault: Fault::UnknownKey, claim, .. } = &note.why {
            key_ids.insert(claim.event.key_id.as_deref().unwrap_or_default());
        } else if let Some(length) = cut_at(&note.why) {
            *lengths.entry((length + 512) / 1024).or_default() += 1;
        }
    }
    if counts.seen == 0 && !key_ids.is_empty() {
        causes.push(format!(
            "The key is probably wrong: the log names key id {}, and the key given has id {}. Nothing can be said of \
             these entries until they are checked with the key that sealed them.",
            key_ids.into_iter().take(MAX_NAMED).collect::<Vec<_>>().join(", "),
            counts.key_ids.join(", ")
        ));
    }
    if counts.seen == 0 && notes.count(Kind::Modified) > 2 {
        causes.push(format!(
            "Every entry fails. That is usual when a collector has reformatted them, or replaced a field such as \
             timestamp or hostname. {KEEP_LINES}"
        ));
    }
    if notes.count(Kind::Missing) + notes.count(Kind::Truncated) > 0 {
        causes.extend(reformatting(outcome, inputs));
        if notes.count(Kind::LeftOut) > 0 {
            causes.push(
                "journalctl left long messages out, which would explain gaps. Export again with --all."
                    .into(),
            );
        }
    }
    if let Some((kilobytes, 2..)) = lengths.into_iter().max_by_key(|(_, count)| *count) {
        causes.push(format!(
            "Several entries stop after about {kilobytes} KB, so a collector has truncated long lines. {REMEDIES}"
        ));
    }
    causes
}

/// Says that there are hashes whose entries cannot be read, if there are.
pub fn reformatting(outcome: &Outcome<'_>, inputs: &[Input]) -> Option<String> {
    let mentions = outcome.counts.mentions;
    Some(format!(
        "The hashes of {} are there, the first at {}, but not the entries as JSON: they were probably reformatted, \
         as by pino-pretty or a collector's parser. {KEEP_LINES}",
        entries(mentions.count),
        mentions.first?.describe(inputs)
    ))
}

pub fn unvouched(outcome: &Outcome<'_>, inputs: &[Input]) -> Vec<String> {
    let Outcome { coverage, counts, options, .. } = outcome;
    let mut sentences = vec![tail(outcome), loose_chains(outcome)];
    if coverage.chains.iter().any(|chain| chain.id.is_none()) {
        sentences.push(
            "Formbricks' old entries: one that nothing follows can be deleted unseen, and they fail once a \
             collector has sorted their keys."
                .into(),
        );
    } else if coverage.chains.iter().any(|chain| chain.continues_old) {
        sentences.push("Formbricks' old chain, which this log continues from, was not given.".into());
    }
    if counts.unsealed > 0 {
        sentences
            .push(format!("{} with no hash, which anyone could have written.", entries(counts.unsealed)));
    }
    if let Some(first) = counts.lookalikes.first {
        sentences.push(format!(
            "{} not authentic, the first at {}. No finding, because that part of a line does not hold this log's \
             entries, and a user may have typed the text.",
            counted(counts.lookalikes.count, "text looks like a sealed entry and is", "texts look like sealed entries and are"),
            first.describe(inputs)
        ));
    }
    if let Some(first) = counts.parts.first {
        sentences.push(format!(
            "The text of {}, the first at {}. No finding, because each is byte for byte a part of an authentic entry.",
            counted(counts.parts.count, "damaged line", "damaged lines"),
            first.describe(inputs)
        ));
    }
    if options.period != Period::ALWAYS {
        sentences.push("Whether any entry is absent outside the window that was judged.".into());
    }
    sentences
}

fn tail(Outcome { coverage, options, evidence, .. }: &Outcome<'_>) -> String {
    let beyond: u64 = coverage.chains.iter().map(|chain| chain.entries - chain.covered).sum();
    if evidence.has_copy {
        "The tail, if it was cut from the logs and from the database alike.".into()
    } else if coverage.covered.is_none() && options.head.is_none() {
        "The tail: with no checkpoint, the newest entries could have been cut off unseen. Use --checkpoint or --redis."
            .into()
    } else if beyond == 0 {
        "The tail: anything written after the last checkpoint or head could have been cut off unseen.".into()
    } else {
        format!(
            "The tail: {} that no checkpoint or head reaches, and any that came later, could be cut off unseen.",
            entries(beyond)
        )
    }
}

fn loose_chains(Outcome { notes, .. }: &Outcome<'_>) -> String {
    let loose =
        notes.kept.iter().filter(|note| note.kind == Kind::Unanchored).filter_map(|note| note.at.chain);
    let mut names: Vec<_> = loose.take(MAX_NAMED).map(|id| id.to_string()).collect();
    let more = notes.count(Kind::Unanchored) - names.len() as u64;
    if more > 0 {
        names.push(format!("{more} more"));
    }
    let here = if names.is_empty() { String::new() } else { format!(" Here: {}.", names.join(", ")) };
    format!(
        "Any local chain that was never anchored (no Redis, or a process that ended during an outage) \
         could be removed whole without a trace.{here}"
    )
}
