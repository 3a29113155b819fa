//! Decides whether a log is whole. `docs/verifying.md` gives the rules.

mod coverage;
mod evidence;
mod index;
mod links;
mod options;
pub mod report;
pub mod request;
mod torn;
mod window;

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use self::evidence::Evidence;
use self::index::Address;
pub use self::options::{Head, Options};
use self::report::{At, Kind, MAX_OF_A_KIND, Notes, Report, Tally, entries};
use self::torn::Torn;
use super::extract::{Found, Wanted};
use super::input::{Input, Place};
use super::judge::{Fault, Genuine, Verdict};
use super::keyring::Keyring;
use super::pipeline::Reading;
use crate::error::Result;
use crate::format::moment::Period;
use crate::format::seal::Id;

pub const NO_ENTRIES: &str = "no audit entries were found in the input";

/// Is shown each authentic entry and its JSON, repeats included.
pub type Watcher<'a> = &'a mut dyn FnMut(Place, &Genuine, &str) -> ControlFlow<()>;

/// Takes what was found, in any order, and gives the report.
pub struct Verifier<'a> {
    options: &'a Options,
    evidence: Evidence,
    torn: Torn,
    notes: Notes,
    /// Authentic entries, repeats included.
    seen: u64,
    /// Whether there was anything of an entry that is not authentic.
    suspect: bool,
    unsealed: u64,
    odd_level: Tally,
    extra_fields: Tally,
}

impl<'a> Verifier<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            evidence: Evidence::new(options.period),
            torn: Torn::default(),
            notes: Notes::default(),
            seen: 0,
            suspect: false,
            unsealed: 0,
            odd_level: Tally::default(),
            extra_fields: Tally::default(),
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
        let wanted: Option<Wanted<'_>> = if watcher.is_some() { Some(&|_| true) } else { None };
        Reading { inputs, keys, wanted, progress }.run(|place, found| {
            if let (Some(watcher), Found::Entry(Verdict::Genuine(entry), Some(json))) = (&mut watcher, &found)
            {
                watcher(place, entry, json)?;
            }
            self.add(place, found);
            ControlFlow::Continue(())
        })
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

    /// `chain` needs no anchor, and no checkpoint is expected to reach it.
    pub fn accept_standalone(&mut self, chain: Id) {
        self.evidence.standalone.insert(chain);
    }

    pub fn add(&mut self, place: Place, found: Found) {
        match found {
            Found::Entry(Verdict::Genuine(entry), _) => self.genuine(&entry, place),
            Found::Entry(Verdict::Flawed(Fault::Unsealed, ..), _) if self.options.allow_unsealed => {
                self.unsealed += 1;
            }
            // Wherever its timestamp puts it: that is not authentic either.
            Found::Entry(Verdict::Flawed(fault, chain, seq), _) => {
                self.flawed(fault, At { chain, seq, place: Some(place) });
            }
            Found::Fragment(fragment) => {
                self.suspect = true;
                self.torn.add(place, fragment, &mut self.notes);
            }
            Found::Damage(why) => {
                let message =
                    format!("The gzip data is cut short or damaged here ({why}). Fetch the file again.");
                self.notes.add(Kind::Malformed, At::line(place), message);
            }
            Found::Skipped(why) => {
                self.notes.add(Kind::Skipped, At::line(place), format!("Not read, because {why}."));
            }
            Found::Piece(_) => {}
        }
    }

    pub fn finish(self, inputs: &[Input]) -> Report {
        let Self { options, mut evidence, mut notes, .. } = self;
        evidence.index.close();
        evidence.window.close();
        self.torn.check(&evidence.index, &mut notes);
        links::check(&evidence, &mut notes);
        let mut coverage = coverage::check(&evidence, options, &mut notes);
        for (kind, tally, what) in [
            (Kind::Level, self.odd_level, "a level other than \"audit\", which the hash does not cover"),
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
        if self.unsealed > 0 {
            coverage
                .unvouched
                .push(format!("{} with no hash, which anyone could have written.", entries(self.unsealed)));
        }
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
        report.error = (self.seen == 0 && !self.suspect).then(|| nothing_found(&report, self.unsealed));
        report.ok = report.error.is_none()
            && report.findings.is_empty()
            && (report.warnings.is_empty() || !options.strict);
        report
    }

    fn genuine(&mut self, entry: &Genuine, place: Place) {
        let Evidence { index, anchors, window, .. } = &mut self.evidence;
        self.seen += 1;
        index.add(entry, place);
        window.see(place.file, entry);
        if let Some((tip, (chain, seq))) = entry.anchor.as_deref().zip(entry.position) {
            anchors.insert(Address { chain: Some(chain), seq, print: index.print(&entry.hash) }, *tip);
        }
        if entry.odd_level {
            self.odd_level.add(place);
        }
        if entry.extra_fields {
            self.extra_fields.add(place);
        }
    }

    fn flawed(&mut self, fault: Fault, at: At) {
        self.suspect = true;
        if (self.evidence.claimed.len() as u64) < MAX_OF_A_KIND {
            self.evidence.claimed.extend(at.chain.zip(at.seq));
        }
        let message = match fault {
            Fault::Modified(why) => &format!(
                "This entry is not as it was sealed: {why}. Compare it with another copy of the log."
            ),
            Fault::UnknownKey => {
                "Sealed with a key that was not given. If the key was rotated, add the old one to \
                 AUDIT_LOG_PREVIOUS_KEYS; if not, the key is wrong or the entry was altered."
            }
            Fault::NeedsSecret => "This is an old Formbricks entry, which only ENCRYPTION_KEY can check.",
            Fault::Unsealed => {
                "This entry has no hash. If it is from before the switch, use --allow-unsealed."
            }
            Fault::Stripped => "This entry has a place in a chain, but its hash is gone.",
        };
        self.notes.add(Kind::of(fault), at, message);
    }
}

fn nothing_found(report: &Report, unsealed: u64) -> String {
    let unread =
        report.findings.iter().chain(&report.warnings).find_map(|note| Some((note.file.as_ref()?, note)));
    match (unsealed, unread) {
        (0, None) => NO_ENTRIES.to_owned(),
        (0, Some((file, note))) => format!("{NO_ENTRIES}. {file}: {}", note.message),
        _ => format!("no sealed entries were found in the input, only {} with no hash", entries(unsealed)),
    }
}
