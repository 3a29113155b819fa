//! What `verify` has to say. Serialised, this is the output of `--json` and of `verifyAuditLog`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::causes;
use super::findings::Finding;
use super::scope::Scope;
use super::words::entries;
use crate::format::time;
use crate::salvage::input::Input;
use crate::verify::coverage::Stats;
use crate::verify::notes::{Kind, MAX_OF_A_KIND};
use crate::verify::{Outcome, Verdict};

pub const NO_ENTRIES: &str = "no audit entries were found in the input";

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub ok: bool,
    /// Distinct authentic entries.
    pub entries: u64,
    pub chains: Vec<ChainSummary>,
    pub findings: Vec<Finding>,
    pub warnings: Vec<Finding>,
    /// By kind, how many findings and warnings were past [`MAX_OF_A_KIND`].
    pub omitted: BTreeMap<Kind, u64>,
    pub repeats: u64,
    /// How many entries the checkpoints cover, if any were given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covered: Option<u64>,
    /// If the log is intact, the time up to which it is proven to lack nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whole_until: Option<String>,
    /// What the check cannot vouch for, in sentences.
    pub unvouched: Vec<String>,
    /// What would explain many findings at once, in sentences.
    pub causes: Vec<String>,
    /// Authentic entries that had to be joined or unescaped, repeats included.
    pub restored: u64,
    /// Texts that look like entries and are not authentic, in fields where a user may have typed them.
    pub lookalikes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checked: Option<Scope>,
    /// Why there is no verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ChainSummary {
    /// `legacy` for Formbricks' old entries, which have no `seq` either.
    pub id: String,
    pub entries: u64,
    pub first_seq: Option<u64>,
    pub last_seq: Option<u64>,
    pub first_time: String,
    pub last_time: String,
    /// Whether an entry of another chain names one of this chain's.
    pub anchored: bool,
    /// The `integrityHash` at `last_seq`, which stands for all that it links back to.
    pub last_hash: Option<String>,
}

impl Report {
    pub fn new(outcome: &Outcome<'_>, inputs: &[Input]) -> Self {
        let Outcome { notes, counts, coverage, .. } = outcome;
        let mut kept: Vec<_> = notes.kept.iter().collect();
        kept.sort_by_key(|note| (note.kind, note.at.place));
        let worded = kept.into_iter().map(|note| Finding::new(note, outcome, inputs));
        let (findings, warnings) = worded.partition(|finding| finding.kind.is_finding());
        let over = notes.counts.iter().filter(|(_, count)| **count > MAX_OF_A_KIND);
        let entries = coverage.chains.iter().map(|chain| chain.entries).sum();
        let mut report = Self {
            ok: outcome.verdict() == Verdict::Intact,
            entries,
            chains: coverage.chains.iter().map(ChainSummary::new).collect(),
            findings,
            warnings,
            omitted: over.map(|(kind, count)| (*kind, count - MAX_OF_A_KIND)).collect(),
            repeats: counts.seen - entries,
            covered: coverage.covered,
            whole_until: outcome.whole_until().map(time::format),
            unvouched: causes::unvouched(outcome, inputs),
            causes: causes::likely(outcome, inputs),
            restored: counts.restored,
            lookalikes: counts.lookalikes.count,
            checked: Some(Scope::new(outcome, inputs)),
            error: None,
        };
        report.error = match outcome.verdict() {
            Verdict::Unread => Some(unread(&report, notes.count(Kind::Skipped))),
            Verdict::NoEntries => Some(nothing_found(&report, outcome, inputs)),
            Verdict::Intact | Verdict::NotIntact => None,
        };
        report
    }

    pub fn failed(why: String) -> Self {
        Self { error: Some(why), ..Self::default() }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a report is plain data")
    }
}

impl ChainSummary {
    fn new(chain: &Stats) -> Self {
        Self {
            id: chain.id.map_or_else(|| "legacy".to_owned(), |id| id.to_string()),
            entries: chain.entries,
            first_seq: chain.id.map(|_| chain.seqs.0),
            last_seq: chain.id.map(|_| chain.seqs.1),
            first_time: time::format(chain.times.0),
            last_time: time::format(chain.times.1),
            anchored: chain.anchored,
            last_hash: chain.last_hash.map(|hash| hash.to_string()),
        }
    }
}

fn unread(report: &Report, count: u64) -> String {
    let first = report.warnings.iter().find(|note| note.kind == Kind::Skipped).and_then(in_file);
    let more = if count > 1 {
        format!(" Nor were {} more files, which --json lists.", count - 1)
    } else {
        String::new()
    };
    first.unwrap_or_default() + &more
}

fn nothing_found(report: &Report, outcome: &Outcome<'_>, inputs: &[Input]) -> String {
    let counts = &outcome.counts;
    if counts.unsealed > 0 {
        return format!(
            "no sealed entries were found in the input, only {} with no hash",
            entries(counts.unsealed)
        );
    }
    let unread = report.findings.iter().chain(&report.warnings).find_map(in_file);
    let lookalikes = counts.lookalikes.first.map(|first| {
        format!("What looks like one at {} is not authentic: is the key right?", first.describe(inputs))
    });
    let why = causes::reformatting(outcome, inputs).or(unread).or(lookalikes);
    why.map_or_else(|| NO_ENTRIES.to_owned(), |why| format!("{NO_ENTRIES}. {why}"))
}

fn in_file(finding: &Finding) -> Option<String> {
    Some(format!("{}: {}", finding.file.as_ref()?, finding.message))
}
