//! Decides whether a log is intact. `docs/verifying.md` gives the rules, and `docs/security.md` guides an
//! auditor through the code.
//!
//! - An entry is **authentic** if its hash matches. `judge` checks that, and only it can make a [`Genuine`].
//! - Text is **entry-like** if a reader could take it for an entry or a part of one. `marks` and `shape` say which.
//! - A **suspect** is entry-like and not authentic. It is a finding, unless `leftovers`, `copies` or `fields`
//!   accounts for it.
//! - A **finding** fails the check. A **warning** fails it only with `--strict`.
//! - `links` and `coverage` find the entries that are absent, and `silence` the periods that have none.

#![forbid(unsafe_code)]

pub mod copies;
pub mod coverage;
mod evidence;
pub mod fields;
pub mod found;
mod index;
pub mod judge;
pub mod keyring;
mod leftovers;
mod links;
pub mod marks;
pub mod notes;
mod options;
pub mod parts;
pub mod scan;
pub mod shape;
mod silence;
pub mod spellings;
pub mod window;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use self::coverage::Coverage;
use self::evidence::Evidence;
use self::found::{Field, Flaw, Found, Place, Suspect, Trust};
use self::index::{Address, Mark};
use self::judge::{Fault, Genuine};
use self::keyring::Keyring;
use self::leftovers::Leftovers;
use self::notes::{At, Kind, Notes, Tally, Why};
pub use self::options::{MaxSilence, Options, RedisHead};
use crate::format::hash::Hash;
use crate::format::seal::Id;

/// How many flawed entries have their claimed position remembered, which bounds the memory. Past this, such
/// an entry is reported twice: as flawed, and as missing.
const MAX_CLAIMS: usize = 100_000;

/// Collects what was found in the inputs, in any order. `finish` then checks the chains.
pub struct Verifier<'a> {
    options: &'a Options,
    evidence: Evidence,
    leftovers: Leftovers,
    notes: Notes,
    counts: Counts,
    /// The warnings that are given once for all their cases.
    warnings: BTreeMap<Kind, Tally>,
    /// The first field of `Trust::Unknown` in which an authentic entry was found. See `embedded`.
    first_field: Option<u64>,
    last_flawed: Option<(Place, Hash)>,
    guessable: Vec<bool>,
}

pub struct Outcome<'a> {
    pub options: &'a Options,
    pub evidence: Evidence,
    pub notes: Notes,
    pub coverage: Coverage,
    pub counts: Counts,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Intact,
    NotIntact,
    /// Some input was not read, and could hold anything.
    Unread,
    NoEntries,
}

#[derive(Default)]
pub struct Counts {
    /// Authentic entries, repeats included.
    pub seen: u64,
    pub restored: u64,
    /// Entries with no hash, where those are allowed.
    pub unsealed: u64,
    pub lookalikes: Tally,
    /// Leftovers that are part of an authentic line.
    pub parts: Tally,
    /// Hashes that no authentic entry has.
    pub mentions: Tally,
    /// By file, its bytes and its authentic entries.
    pub files: Vec<(u64, u64)>,
    pub key_ids: Vec<String>,
    pub used_keys: BTreeSet<u16>,
}

impl Outcome<'_> {
    pub fn verdict(&self) -> Verdict {
        let Self { notes, counts, options, .. } = self;
        let is_suspect = |why: &Why| matches!(why, Why::Flawed { .. } | Why::Damaged { .. });
        if notes.count(Kind::Skipped) > 0 {
            Verdict::Unread
        } else if counts.seen == 0 && !notes.kept.iter().any(|note| is_suspect(&note.why)) {
            Verdict::NoEntries
        } else if notes.counts.keys().any(|kind| kind.is_finding() || options.strict) {
            Verdict::NotIntact
        } else {
            Verdict::Intact
        }
    }

    /// The time up to which nothing is absent. A chain that nothing anchors may have gone on after its last entry.
    pub fn whole_until(&self) -> Option<i64> {
        let period = self.options.period;
        // A prune's record shows nothing about the writers.
        let chains = self.coverage.chains.iter().filter(|chain| !self.evidence.is_standalone(chain.id));
        let open = chains.clone().filter(|chain| chain.id.is_some() && !chain.anchored);
        let first = chains.clone().map(|chain| chain.times.0).min()?;
        let last = open.map(|chain| chain.times.1).min().or(chains.map(|chain| chain.times.1).max())?;
        let from = first.max(period.since).max(self.evidence.kept_from());
        Some(last.min(period.until)).filter(|&time| time >= from && self.verdict() == Verdict::Intact)
    }
}

impl<'a> Verifier<'a> {
    pub fn new(options: &'a Options, keys: &Keyring) -> Self {
        let (leftovers, notes, warnings, first_field, last_flawed) = Default::default();
        let counts =
            Counts { key_ids: keys.chain.iter().map(|key| key.id.clone()).collect(), ..Counts::default() };
        let evidence = Evidence::new(options.period);
        let guessable = keys.guessable();
        Self { options, evidence, leftovers, notes, counts, warnings, first_field, last_flawed, guessable }
    }

    /// An entry should come with its text if its input cannot be read again.
    pub fn add(&mut self, place: Place, found: Found) {
        let at = At::line(place);
        match found {
            Found::Entry { entry, json, restored, field, margin } => {
                self.counts.restored += u64::from(restored);
                self.genuine(&entry, place, field);
                self.leftovers.see_entry(place, margin, json);
            }
            // Reported even outside `--since` and `--until`, since its timestamp may be forged too.
            Found::Suspect(suspect) => self.suspect(*suspect, place),
            Found::Unlisted(count, _) => self.notes.add(Kind::Malformed, at, Why::Count(count)),
            Found::Lookalikes(count) => self.counts.lookalikes.add_many(place, count),
            Found::Copy(_) => self.warn(Kind::ParsedCopy, place),
            Found::LeftOut => self.warn(Kind::LeftOut, place),
            Found::Damage(why) => self.notes.add(Kind::Malformed, at, Why::Gzip(why)),
            Found::Skipped(why) => self.notes.add(Kind::Skipped, at, Why::Unread(why)),
            Found::KeyClash(why) => self.note(Kind::KeySpelling, at, why),
            Found::End(bytes) => self.file(place).0 = bytes,
            Found::Nothing => {}
        }
    }

    /// Whether some leftover may yet turn out to be part of an authentic line.
    pub fn seeks_lines(&mut self) -> bool {
        self.leftovers.parts.compare_kept();
        self.counts.seen > 0 && self.leftovers.parts.is_seeking()
    }

    /// Takes what was found on a second reading, and breaks once it needs no more.
    pub fn compare(&mut self, found: &Found) -> ControlFlow<()> {
        if let Found::Entry { json: Some(json), .. } = found {
            self.leftovers.parts.compare(json);
        }
        if self.leftovers.parts.is_seeking() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    pub fn finish(self) -> Outcome<'a> {
        let Self { options, mut evidence, mut notes, mut counts, .. } = self;
        evidence.index.close();
        evidence.window.close();
        let head = if let Some(RedisHead::Trusted(tip)) = options.head { Some(tip) } else { None };
        let tips: Vec<_> = options.checkpoints.iter().copied().chain(head).collect();
        (counts.parts, counts.mentions) = self.leftovers.close(&mut evidence, &tips, &mut notes);
        links::check(&evidence, &mut notes);
        let coverage = coverage::check(&evidence, options, &mut notes);
        if let Some(max) = &options.max_silence {
            silence::check(&evidence, max, &mut notes);
        }
        for (kind, tally) in self.warnings.into_iter().chain([(Kind::Embedded, embedded(&evidence))]) {
            notes.add_tally(kind, None, tally);
        }
        Outcome { options, evidence, notes, coverage, counts }
    }

    /// Adds a finding or a warning that the caller made.
    pub fn note(&mut self, kind: Kind, at: At, message: impl Into<String>) {
        self.notes.add(kind, at, Why::Said(message.into()));
    }

    /// An authentic entry says that `chain` was dropped on purpose up to and including `seq`.
    pub fn accept_pruned(&mut self, chain: Id, seq: u64) {
        let through = self.evidence.pruned.entry(chain).or_default();
        *through = seq.max(*through);
    }

    /// An authentic entry says that what is older than `time` was dropped on purpose, Formbricks' old chain included.
    pub fn accept_pruned_before(&mut self, time: i64) {
        self.evidence.pruned_before = Some(time);
    }

    /// The input is never rotated, so nothing from `time` on may have expired.
    pub fn require_whole_since(&mut self, time: i64) {
        self.evidence.whole_since = time.min(self.evidence.whole_since);
    }

    /// What is older than `time` was not read, apart from the entries that newer ones link to.
    pub fn ignore_before(&mut self, time: i64) {
        self.evidence.read_from = time;
    }

    /// The caller has compared the logs with the database, so a tail that is cut from only one of them shows.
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

    fn genuine(&mut self, entry: &Genuine, place: Place, field: Field) {
        self.counts.seen += 1;
        self.file(place).1 += 1;
        self.counts.used_keys.extend(entry.position.map(|_| entry.key));
        if self.guessable.get(usize::from(entry.key)) == Some(&true) {
            self.warn(Kind::GuessableKey, place);
        }
        let mark = match field.trust {
            Trust::Open => Some(Mark::InTheOpen),
            Trust::Unknown if *self.first_field.get_or_insert(field.id) == field.id => {
                Some(Mark::InFirstField)
            }
            _ => None,
        };
        let Evidence { index, anchors, window, .. } = &mut self.evidence;
        index.add(entry, place, mark);
        window.see(entry);
        if let Some((tip, (chain, seq))) = entry.anchor.as_deref().zip(entry.position) {
            anchors.insert(Address { chain: Some(chain), seq, print: index.print(&entry.hash) }, *tip);
        }
        let oddities = [
            (Kind::Level, entry.odd_level),
            (Kind::Time, entry.odd_time),
            (Kind::ExtraFields, entry.extra_fields),
        ];
        for (kind, _) in oddities.into_iter().filter(|(_, is_odd)| *is_odd) {
            self.warn(kind, place);
        }
    }

    fn suspect(&mut self, Suspect { flaw, claim, pieces, garbled, .. }: Suspect, place: Place) {
        let Self { evidence, notes, .. } = self;
        let fault = match flaw {
            Flaw::Whole(Fault::Unsealed) if self.options.allow_unsealed => return self.counts.unsealed += 1,
            Flaw::Whole(fault) => fault,
            Flaw::Part(leftover) => return self.leftovers.add(place, &leftover, claim, evidence, notes),
        };
        // An altered entry and its parsed copy are one finding.
        let last = std::mem::replace(&mut self.last_flawed, claim.hash.map(|hash| (place, hash)));
        if last.is_some_and(|last| Some(last.1) == claim.hash && (last.0 == place || claim.reformatted)) {
            return;
        }
        if evidence.claimed.len().max(evidence.claimed_hashes.len()) < MAX_CLAIMS {
            evidence.claimed.extend(claim.chain.zip(claim.seq));
            evidence.claimed_hashes.extend(claim.hash.map(|hash| evidence.index.print(&hash)));
        }
        let at = At { chain: claim.chain, seq: claim.seq, place: Some(place) };
        notes.add(Kind::of(fault), at, Why::Flawed { fault, claim, pieces, garbled });
    }

    fn warn(&mut self, kind: Kind, place: Place) {
        self.warnings.entry(kind).or_default().add(place);
    }

    fn file(&mut self, place: Place) -> &mut (u64, u64) {
        let (files, at) = (&mut self.counts.files, place.file as usize);
        files.resize(files.len().max(at + 1), (0, 0));
        &mut files[at]
    }
}

/// The entries that are buried in a field where a person would not look for them. If no entry is in a usual
/// place, the first field that has one is taken for an unknown collector's, and does not count as buried.
fn embedded(evidence: &Evidence) -> Tally {
    let rows = || evidence.index.rows();
    let in_view =
        if rows().any(|row| row.has(Mark::InTheOpen)) { Mark::InTheOpen } else { Mark::InFirstField };
    let mut tally = Tally::default();
    rows().filter(|row| !row.has(in_view)).for_each(|row| tally.add(row.place()));
    tally
}
