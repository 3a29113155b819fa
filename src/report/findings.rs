//! Puts each finding and warning in words, with what may have happened and what to do next.

use serde::Serialize;

use super::words::{counted, entries, size};
use crate::format::moment::Period;
use crate::format::time;
use crate::salvage::input::Input;
use crate::verify::Outcome;
use crate::verify::found::{Claim, Event};
use crate::verify::judge::Fault;
use crate::verify::notes::{Kind, Lack, Note, Why};
use crate::verify::window::{DISORDER, Gap};

/// For a collector that cuts or drops long lines.
pub const REMEDIES: &str = "To prevent it, raise the collector's limit, set AUDIT_LOG_MAX_LINE_KB below it, or keep \
    a copy in the database (AUDIT_LOG_DATABASE_URL).";
pub const KEEP_LINES: &str = "Verify the lines as they were written: have the collector keep the raw line, or keep \
    a copy in the database (AUDIT_LOG_DATABASE_URL).";
const ADVICE: &str = "Entries may have been deleted. The same gap appears if an instance's log was not given or \
    begins later (add it, or use --since), or if a collector drops long lines (raise its limit, or set \
    AUDIT_LOG_MAX_LINE_KB).";
const CUT_SHORT: &str = "A line from that time was cut short (see malformed), which would explain it. If not, \
    entries may have been deleted.";
/// A shorter entry is not taken to have been cut by a collector. Only the smallest syslog daemons have a
/// lower limit for a line.
const LEAST_LIMIT: usize = 900;

/// A finding or a warning.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Finding {
    pub kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seq: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    pub message: String,
    /// What a suspect says of itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unproven: Option<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<Absence>,
}

/// A run of absent entries, and the times of the authentic ones around it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Absence {
    pub entries: u64,
    pub first_seq: u64,
    pub after: String,
    pub before: String,
    /// What may have happened: the end of the message, which is the same for many gaps.
    #[serde(skip)]
    pub advice: &'static str,
    /// Which window would leave it out, if one was given.
    #[serde(skip)]
    pub remedy: String,
}

impl Finding {
    pub fn new(note: &Note, outcome: &Outcome<'_>, inputs: &[Input]) -> Self {
        let Note { kind, at, why } = note;
        let unproven = match why {
            Why::Flawed { claim, .. } => Some(claim.event.clone()),
            Why::Damaged { claim, .. } => {
                Some(claim.event.clone()).filter(|event| *event != Event::default())
            }
            _ => None,
        };
        let gap = absence(note, outcome);
        Self {
            kind: *kind,
            chain_id: at.chain.map(|id| id.to_string()),
            seq: at.seq,
            file: at.place.map(|place| place.file_name(inputs)),
            line: at.place.map(|place| place.line),
            message: message(note, gap.as_ref(), outcome),
            unproven,
            gap,
        }
    }
}

/// The length at which an entry stops, if a collector's limit could be the reason.
pub fn cut_at(why: &Why) -> Option<usize> {
    let Why::Damaged { claim, beginning } = why else { return None };
    beginning.filter(|&length| length >= LEAST_LIMIT && claim.hash.is_none())
}

fn absence(note: &Note, outcome: &Outcome<'_>) -> Option<Absence> {
    let (Kind::Missing, &Why::Absent { gap, first, count, .. }) = (note.kind, &note.why) else { return None };
    let is_cut = outcome.evidence.cut_times.range(gap.from - DISORDER..=gap.to + DISORDER).next().is_some();
    Some(Absence {
        entries: count,
        first_seq: first,
        after: time::format(gap.from),
        before: time::format(gap.to),
        advice: if is_cut { CUT_SHORT } else { outcome.evidence.advice.unwrap_or(ADVICE) },
        remedy: remedy(gap, outcome.options.period),
    })
}

fn silence(from: i64, to: i64, is_last: bool) -> String {
    let cause = if is_last {
        "The end of the log was cut off or not given"
    } else {
        "Entries were deleted or not given"
    };
    format!(
        "There is no authentic entry from {} to {}, which is longer than --max-silence allows. {cause}, or logging \
         was off, or no process with AUDIT_LOG_HEARTBEAT was running.",
        time::format(from),
        time::format(to)
    )
}

fn message(note: &Note, absence: Option<&Absence>, outcome: &Outcome<'_>) -> String {
    let (period, advice) = (outcome.options.period, outcome.evidence.advice);
    let help = |gap: Gap| format!("{} {}", remedy(gap, period), advice.unwrap_or(ADVICE));
    let tip_remedy = |tip| {
        remedy(
            outcome.evidence.gap_up_to(tip),
            if period.contains(tip.time) { Period::ALWAYS } else { period },
        )
    };
    match (&note.why, note.kind) {
        (Why::Said(message), _) => message.clone(),
        (Why::Flawed { fault, claim, pieces, garbled }, _) => flawed(*fault, claim, *pieces, *garbled),
        (why @ Why::Damaged { .. }, _) => damaged(cut_at(why)),
        (Why::Count(count), kind) => several(kind, *count),
        (Why::Gzip(why), _) => {
            format!("The gzip data is cut short or damaged here ({why}). Fetch the file again.")
        }
        (Why::Unread(why), _) => format!("Not read, because {why}."),
        (Why::Mention, _) => {
            "This line gives the hash of an entry that is not in the input as it was written.".into()
        }
        (Why::FirstPiece, _) => {
            "The input begins with the end of an entry whose beginning has expired. It cannot be checked."
                .into()
        }
        (&Why::Silence { from, to, is_last }, _) => silence(from, to, is_last),
        (Why::Fork, _) => {
            "The chain forks here, and both branches are authentic, as after a Redis failover.".into()
        }
        (Why::Unanchored, _) => {
            "Nothing anchors this chain, so it could be removed whole without a trace.".into()
        }
        (Why::ForgedHead, _) => {
            "The head in Redis was not written with any key given, so it cannot show where the log ends."
                .into()
        }
        (&Why::Absent { first, last, began, count, .. }, kind) => {
            let which = if first == last { format!("seq {first}") } else { format!("seq {first} to {last}") };
            match absence {
                Some(Absence { after, before, remedy, advice, .. }) => format!(
                    "{} absent before this line ({which}), from between {after} and {before}.{remedy} {advice}",
                    entries(count)
                ),
                None if kind == Kind::Expired => format!(
                    "The chain began on {}, before the oldest entry given: {which} not checked.",
                    time::format(began)
                ),
                None => "Entries are absent outside the window that is judged.".into(),
            }
        }
        (Why::OldChainEnd(gap), _) => {
            format!("The old Formbricks entry that this chain continues from is absent.{}", help(*gap))
        }
        (Why::OldEntry(_), Kind::Expired) => {
            "Formbricks' old chain began before the oldest entry given.".into()
        }
        (Why::OldEntry(_), Kind::OutsideWindow) => {
            "An entry is absent outside the window that is judged.".into()
        }
        (Why::OldEntry(gap), _) => {
            format!("The entry before this one of {} is absent.{}", time::format(gap.to), help(*gap))
        }
        (Why::Anchored(tip), kind) => {
            let why = match kind {
                Kind::Expired => "before the oldest entry given.".into(),
                Kind::OutsideWindow => "outside the window that is judged.".into(),
                _ => format!("which is absent.{} {}", tip_remedy(tip), advice.unwrap_or(ADVICE)),
            };
            format!("This anchor names an entry of {}, {why}", time::format(tip.time))
        }
        (Why::Pinned { tip, is_head, lack }, kind) => {
            let name = if *is_head { "head in Redis" } else { "checkpoint" };
            let message = format!(
                "The {name} names seq {} of {}, but {}",
                tip.seq,
                time::format(tip.time),
                lacks(*lack)
            );
            if kind != Kind::Truncated || *lack == Lack::Contradicts {
                return message;
            }
            let advice = advice
                .unwrap_or("Entries may have been deleted. If not, add the latest logs of every instance.");
            format!("{message}{} {advice}", tip_remedy(tip))
        }
    }
}

fn lacks(lack: Lack) -> &'static str {
    match lack {
        Lack::Chain => "the log has no entry of that chain.",
        Lack::Contradicts => "the log has a different entry there.",
        Lack::BeginsAfter => "the log begins after it, so it covers nothing here.",
        Lack::EndsBefore => "the log ends before it.",
        Lack::Entry => "the log lacks that entry.",
    }
}

/// The message for similar cases that are reported as one note.
fn several(kind: Kind, count: u64) -> String {
    let with = |what: &str| format!("{} from here on with {what}.", entries(count));
    match kind {
        Kind::GuessableKey => with(
            "a key that is only the few characters before a # in the env file, so anyone could have sealed them. If \
             dotenv ends your key there, replace it",
        ),
        Kind::Level => with("a level other than \"audit\", which the hash does not cover"),
        Kind::Time => with("a time that is absent or not a number, which the hash does not cover"),
        Kind::ExtraFields => with("extra fields that the hash does not cover, as collectors add"),
        Kind::ParsedCopy => with(
            "a parsed copy beside the line, which lacks or respells values. The hash proves only the line",
        ),
        Kind::Embedded => format!(
            "{} from here on found only inside a field of another record, where a reader would not look. Read the log \
             with `formbricks-audit search`.",
            entries(count)
        ),
        Kind::Fork => {
            format!("Formbricks' old chain forks at {}, as it did under concurrent calls.", entries(count))
        }
        Kind::Uncovered => {
            format!("No link or anchor leads from the checkpoint to {} older than it.", entries(count))
        }
        Kind::LeftOut => format!(
            "journalctl left out {} from here on, as too long or not printable, and any entries among them. \
             Export the journal again with --all.",
            counted(count, "message", "messages")
        ),
        _ => format!(
            "From here on, {} could not be accounted for.",
            counted(count, "text that looks like an entry", "texts that look like entries")
        ),
    }
}

fn flawed(fault: Fault, claim: &Claim, pieces: usize, garbled: bool) -> String {
    match fault {
        Fault::Modified(_) if claim.reformatted => format!(
            "This entry was reformatted: it lacks fields, or has numbers as text, so its hash cannot match. {KEEP_LINES}"
        ),
        Fault::Modified(why) => {
            let doubt = if garbled {
                &format!(
                    " It has characters that could not be decoded, as when a collector cuts a line inside one. {REMEDIES}"
                )
            } else if pieces > 1 {
                " It was stored in pieces, and a lost piece would look the same."
            } else {
                ""
            };
            format!(
                "This entry was altered or forged: {why}. Compare it with another copy of the log.{doubt}"
            )
        }
        Fault::UnknownKey => {
            "Sealed with a key that was not given. If the key was rotated, add the old one to \
            AUDIT_LOG_PREVIOUS_KEYS; if not, the key is wrong or the entry was altered."
                .into()
        }
        Fault::NeedsSecret => "This is an old Formbricks entry, which only ENCRYPTION_KEY can check.".into(),
        Fault::Unsealed => {
            "This entry has no hash. If it is from before the switch, use --allow-unsealed.".into()
        }
        Fault::Stripped => "This entry has a place in a chain, but its hash is gone.".into(),
    }
}

fn damaged(cut_at: Option<usize>) -> String {
    match cut_at {
        Some(length) => format!(
            "This entry is cut short after about {}, and the rest is nowhere in the input. If a collector truncated \
             it at its limit for a line, the rest is lost. {REMEDIES}",
            size(length as u64)
        ),
        None => "This text looks like an entry or part of one, and was not found in any authentic entry. It was damaged \
            or forged. Export the log again, unfiltered and with the other instances' logs, and give it as files."
            .into(),
    }
}

/// A sentence, after a space, on how to narrow the window so that it excuses `gap`. Empty with no window.
fn remedy(gap: Gap, period: Period) -> String {
    let since = format!("--since {}", time::format(gap.to));
    let until = format!("--until {}", time::format(gap.from));
    let flags = match (gap.from <= period.since, gap.to >= period.until) {
        _ if period == Period::ALWAYS => return String::new(),
        (true, false) => since,
        (false, true) => until,
        _ => format!("{since} or {until}"),
    };
    format!(" The gap may reach into the window; {flags} would leave it out.")
}
