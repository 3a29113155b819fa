//! Decides whether a log is whole. `docs/verifying.md` gives the rules.

pub mod claim;
pub mod copies;
mod coverage;
mod evidence;
pub mod fields;
pub mod found;
mod index;
pub mod judge;
pub mod keyring;
mod leftovers;
mod links;
pub mod marks;
mod options;
pub mod parts;
pub mod report;
pub mod scan;
pub mod shape;
mod suspects;
mod window;

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use self::evidence::Evidence;
use self::found::{Field, Flaw, Found, Trust};
use self::index::{Address, Mark};
use self::judge::{Fault, Genuine};
use self::keyring::Keyring;
pub use self::options::{Head, Options};
use self::report::{At, Kind, Notes, Report, Tally, counted, entries};
use self::suspects::Suspects;
use crate::error::Result;
use crate::format::moment::Period;
use crate::format::seal::Id;
use crate::report::scope::Counts;
use crate::salvage::extract::extractor::Wanted;
use crate::salvage::input::{Input, Place};
use crate::salvage::pipeline::Reading;

pub const NO_ENTRIES: &str = "no audit entries were found in the input";

/// Is shown each authentic entry and its JSON, repeats included.
pub type Watcher<'a> = &'a mut dyn FnMut(Place, &Genuine, &str) -> ControlFlow<()>;

/// Takes what was found, in any order, and gives the report.
pub struct Verifier<'a> {
    options: &'a Options,
    evidence: Evidence,
    suspects: Suspects,
    counts: Counts,
    notes: Notes,
    /// Authentic entries, repeats included.
    seen: u64,
    restored: u64,
    odd_level: Tally,
    odd_time: Tally,
    extra_fields: Tally,
    copies: Tally,
    /// The first field with an entry that is neither in the open nor an application's.
    first_field: Option<u64>,
}

impl<'a> Verifier<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            evidence: Evidence::new(options.period),
            suspects: Suspects::default(),
            counts: Counts::default(),
            notes: Notes::default(),
            seen: 0,
            restored: 0,
            odd_level: Tally::default(),
            odd_time: Tally::default(),
            extra_fields: Tally::default(),
            copies: Tally::default(),
            first_field: None,
        }
    }

    /// Reads `inputs` to their end, or until `watcher` breaks.
    pub fn read(
        &mut self,
        inputs: &[Input],
        keys: &Keyring,
        progress: &AtomicU64,
        mut watcher: Option<Watcher<'_>>,
    ) -> Result<()> {
        self.counts.given_key_ids = keys.chain.iter().map(|key| key.id.clone()).collect();
        let has_pipe = inputs.iter().any(|input| input.size.is_none());
        let all: Option<Wanted<'_>> = Some(&|_| true);
        let wanted = all.filter(|_| has_pipe || watcher.is_some());
        Reading { inputs, keys, wanted, progress }.run(|place, mut found| {
            if let (Some(watcher), Found::Entry { entry, json: Some(json), .. }) = (&mut watcher, &found) {
                watcher(place, entry, json)?;
            }
            if let (false, Found::Entry { json, .. }) = (has_pipe, &mut found) {
                *json = None;
            }
            self.add(place, found);
            ControlFlow::Continue(())
        })?;
        // Memory does not allow for keeping every line, so a damaged one costs a second reading.
        if self.seeks_lines() {
            let reading = Reading { inputs, keys, wanted: all, progress: &AtomicU64::new(0) };
            reading.run_again(|_, found| self.compare(&found))?;
        }
        Ok(())
    }

    /// Whether some leftover may yet turn out to be part of an authentic line.
    pub fn seeks_lines(&mut self) -> bool {
        self.suspects.leftovers.parts.compare_kept();
        self.seen > 0 && self.suspects.leftovers.parts.is_seeking()
    }

    /// Takes what was found on a second reading, and breaks once it needs no more.
    pub fn compare(&mut self, found: &Found) -> ControlFlow<()> {
        let parts = &mut self.suspects.leftovers.parts;
        if let Found::Entry { json: Some(json), .. } = found {
            parts.compare(json);
        }
        if parts.is_seeking() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Adds a finding or a warning that the caller made.
    pub fn note(&mut self, kind: Kind, at: At, message: impl Into<String>) {
        self.notes.add(kind, at, message);
    }

    /// An authentic entry says that `chain` was dropped on purpose up to and including `seq`.
    pub fn accept_pruned(&mut self, chain: Id, seq: u64) {
        let through = self.evidence.pruned.entry(chain).or_default();
        *through = seq.max(*through);
    }

    /// An authentic entry says that the beginning of Formbricks' old chain, or all of it, was dropped on purpose.
    pub fn accept_pruned_old_chain(&mut self) {
        self.evidence.old_chain_pruned = true;
    }

    /// The input is never rotated, so nothing from `time` on may have expired.
    pub fn require_whole_since(&mut self, time: i64) {
        self.evidence.whole_since = time.min(self.evidence.whole_since);
    }

    /// What is older than `time` was not read, apart from the entries that newer ones link to.
    pub fn ignore_before(&mut self, time: i64) {
        self.evidence.read_from = time;
    }

    /// The caller has held the logs against their copy, so a tail that is cut from only one of them shows.
    pub fn compared_with_copy(&mut self) {
        self.evidence.has_copy = true;
    }

    /// Replaces the advice on absent entries, which is about collectors and instances.
    pub fn advise(&mut self, advice: &'static str) {
        self.evidence.advice = Some(advice);
    }

    /// `chain` needs no anchor, and no checkpoint is expected to reach it.
    pub fn accept_standalone(&mut self, chain: Id) {
        self.evidence.standalone.insert(chain);
    }

    /// An entry should come with its text if its input cannot be read again.
    pub fn add(&mut self, place: Place, found: Found) {
        match found {
            Found::Entry { entry, json, restored, field, margin } => {
                self.restored += u64::from(restored);
                self.genuine(&entry, place, field);
                self.suspects.leftovers.see_entry(place, margin, json);
            }
            Found::Suspect(suspect)
                if self.options.allow_unsealed && matches!(suspect.flaw, Flaw::Whole(Fault::Unsealed)) =>
            {
                self.suspects.unsealed += 1;
            }
            // Wherever its timestamp puts it: that is not authentic either.
            Found::Suspect(suspect) => {
                self.suspects.add(place, *suspect, &mut self.evidence, &mut self.notes);
            }
            Found::Unlisted(count, _) => {
                self.suspects.count += count;
                let message = format!(
                    "From here on, {} could not be accounted for.",
                    counted(count, "text that looks like an entry", "texts that look like entries")
                );
                self.notes.add(Kind::Malformed, At::line(place), message);
            }
            Found::Lookalikes(count) => self.suspects.lookalikes.add_many(place, count),
            Found::Copy(_) => self.copies.add(place),
            Found::LeftOut => self.suspects.left_out.add(place),
            Found::End(bytes) => self.counts.input(place.file).bytes = bytes,
            Found::Damage(why) => {
                let message =
                    format!("The gzip data is cut short or damaged here ({why}). Fetch the file again.");
                self.notes.add(Kind::Malformed, At::line(place), message);
            }
            Found::Skipped(why) => {
                self.notes.add(Kind::Skipped, At::line(place), format!("Not read, because {why}."));
            }
            Found::KeyClash(why) => drop(self.notes.add(Kind::KeySpelling, At::line(place), why)),
            Found::Nothing => {}
        }
    }

    pub fn finish(self, inputs: &[Input]) -> Report {
        let Self { options, mut evidence, mut notes, mut suspects, .. } = self;
        evidence.index.close();
        evidence.window.close();
        let head = if let Some(Head::Trusted(tip)) = options.head { Some(tip) } else { None };
        let tips: Vec<_> = options.checkpoints.iter().copied().chain(head).collect();
        suspects.close(&mut evidence, &tips, &mut notes);
        links::check(&evidence, &mut notes);
        let mut coverage = coverage::check(&evidence, options, &mut notes);
        for (kind, tally, what) in [
            (
                Kind::ParsedCopy,
                self.copies,
                "a parsed copy beside the line, which only lacks or respells values. The hash proves the line, so read that",
            ),
            (
                Kind::Embedded,
                embedded(&evidence),
                "no line in the log: they are only inside a field of another record, where a reader would not find them. `search` does",
            ),
            (Kind::Level, self.odd_level, "a level other than \"audit\", which the hash does not cover"),
            (
                Kind::Time,
                self.odd_time,
                "a time that is absent or not a number, which the hash does not cover",
            ),
            (
                Kind::ExtraFields,
                self.extra_fields,
                "extra fields that the hash does not cover, as collectors add",
            ),
        ] {
            if let Some(first) = tally.first {
                notes.add(
                    kind,
                    At::line(first),
                    format!("{} from here on with {what}.", entries(tally.count)),
                );
            }
        }
        coverage.unvouched.extend(suspects.unvouched(inputs));
        if options.period != Period::ALWAYS {
            coverage
                .unvouched
                .push("Whether any entry is absent outside the window that was judged.".to_owned());
        }

        let mut report = notes.into_report(inputs);
        report.entries = coverage.chains.iter().map(|chain| chain.entries).sum();
        report.repeats = self.seen - report.entries;
        (report.chains, report.covered, report.unvouched) =
            (coverage.chains, coverage.covered, coverage.unvouched);
        (report.restored, report.lookalikes) = (self.restored, suspects.lookalikes.count);
        let gaps = report.findings.iter().any(|note| matches!(note.kind, Kind::Missing | Kind::Truncated));
        report.causes = suspects.causes(self.seen, gaps, &self.counts.given_key_ids, inputs);
        report.checked = Some(self.counts.into_scope(inputs, options));
        report.error = unread(&report);
        if report.error.is_none() && self.seen == 0 && suspects.count == 0 {
            report.error = Some(nothing_found(&report, &suspects, inputs));
        }
        report.ok = report.error.is_none()
            && report.findings.is_empty()
            && (report.warnings.is_empty() || !options.strict);
        report
    }

    fn genuine(&mut self, entry: &Genuine, place: Place, field: Field) {
        let Evidence { index, anchors, window, .. } = &mut self.evidence;
        self.seen += 1;
        self.counts.input(place.file).entries += 1;
        self.counts.used_keys.extend(entry.position.map(|_| entry.key));
        let mark = match field.trust {
            Trust::Open => Some(Mark::InTheOpen),
            Trust::Unknown if *self.first_field.get_or_insert(field.id) == field.id => {
                Some(Mark::InFirstField)
            }
            _ => None,
        };
        index.add(entry, place, mark);
        window.see(entry);
        if let Some((tip, (chain, seq))) = entry.anchor.as_deref().zip(entry.position) {
            anchors.insert(Address { chain: Some(chain), seq, print: index.print(&entry.hash) }, *tip);
        }
        if entry.odd_level {
            self.odd_level.add(place);
        }
        if entry.odd_time {
            self.odd_time.add(place);
        }
        if entry.extra_fields {
            self.extra_fields.add(place);
        }
    }
}

/// The entries that a reader would not find. If none is in the open, one field may be a collector's that we
/// do not know, and a reader would look there.
fn embedded(evidence: &Evidence) -> Tally {
    let rows = || evidence.index.rows();
    let in_view =
        if rows().any(|row| row.has(Mark::InTheOpen)) { Mark::InTheOpen } else { Mark::InFirstField };
    let mut tally = Tally::default();
    rows().filter(|row| !row.has(in_view)).for_each(|row| tally.add(row.place()));
    tally
}

/// What was not read could hold anything, so it leaves no verdict.
fn unread(report: &Report) -> Option<String> {
    let mut skipped = report.warnings.iter().filter(|note| note.kind == Kind::Skipped);
    let first = skipped.next()?;
    let more = match skipped.count() as u64 + report.omitted.get(&Kind::Skipped).unwrap_or(&0) {
        0 => String::new(),
        count => format!(" Nor were {count} more files, which --json lists."),
    };
    Some(format!("{}: {}{more}", first.file.as_ref()?, first.message))
}

fn nothing_found(report: &Report, suspects: &Suspects, inputs: &[Input]) -> String {
    if suspects.unsealed > 0 {
        return format!(
            "no sealed entries were found in the input, only {} with no hash",
            entries(suspects.unsealed)
        );
    }
    let mut notes = report.findings.iter().chain(&report.warnings);
    let unread = notes.find_map(|note| Some(format!("{}: {}", note.file.as_ref()?, note.message)));
    let lookalikes = suspects.lookalikes.first.map(|first| {
        format!("What looks like one at {} is not authentic: is the key right?", first.describe(inputs))
    });
    let why = suspects.reformatting(inputs).or(unread).or(lookalikes);
    why.map_or_else(|| NO_ENTRIES.to_owned(), |why| format!("{NO_ENTRIES}. {why}"))
}
