//! Finds the entries that match a filter, and says of each whether it is authentic.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use super::found::{Flaw, Found, Suspect};
use super::input::{Input, Place};
use super::judge::{Fault, party, text};
use super::keyring::Keyring;
use super::pipeline::Reading;
use super::scan;
use super::verify::NO_ENTRIES;
use crate::error::{Error, Result};
use crate::format::keys::Keys;
use crate::format::moment::{self, Period};
use crate::format::parse::parse;
use crate::format::value::Value;

/// An entry must match every list that is not empty, and any one value in it.
pub struct Filter {
    pub actors: Vec<String>,
    pub impersonators: Vec<String>,
    pub targets: Vec<String>,
    pub target_types: Vec<String>,
    pub actions: Vec<String>,
    pub statuses: Vec<String>,
    pub organizations: Vec<String>,
    pub period: Period,
}

pub struct Hit<'a> {
    pub entry: Value<'a>,
    pub fault: Option<Fault>,
    pub place: Place,
}

/// How much a search has covered.
#[derive(Default)]
pub struct Searched {
    /// Whole entries, authentic or not, repeats included.
    pub entries: u64,
    /// Lines that hold only part of an entry, or were withheld.
    pub damaged: u64,
    /// The files that could not be read to their end, each with the reason.
    pub unread: Vec<String>,
}

/// Hands `show` each match once, in the order of the input, until it breaks.
pub fn search(
    inputs: &[Input],
    keys: &Keyring,
    mut filter: Filter,
    progress: &AtomicU64,
    mut show: impl FnMut(Hit<'_>) -> ControlFlow<()>,
) -> Result<Searched> {
    for ids in [&mut filter.actors, &mut filter.impersonators, &mut filter.targets, &mut filter.organizations]
    {
        add_pseudonyms(ids, keys)?;
    }
    let wanted = |json: &str| filter.matches(&read(json));
    let (mut shown, mut searched) = (HashSet::new(), Searched::default());
    Reading { inputs, keys, wanted: Some(&wanted), progress }.run(|place, found| {
        let found = match found {
            Found::Entry { entry, json, .. } => Some((json.filter(|_| shown.insert(entry.hash)), None)),
            Found::Suspect(suspect) => match *suspect {
                Suspect { flaw: Flaw::Whole(fault), json, .. } => Some((json, Some(fault))),
                Suspect { flaw: Flaw::Part(_), .. } => searched.count_damaged(1),
            },
            Found::Unlisted(count) => searched.count_damaged(count),
            Found::LeftOut => searched.count_damaged(1),
            Found::Damage(why) | Found::Skipped(why) => {
                searched.unread.push(format!("{}: {why}", inputs[place.file as usize].name()));
                None
            }
            _ => None,
        };
        searched.entries += u64::from(found.is_some());
        let Some((Some(json), fault)) = found else { return ControlFlow::Continue(()) };
        show(Hit { entry: read(&json), fault, place })
    })?;
    if searched.entries > 0 { Ok(searched) } else { Err(Error::config(NO_ENTRIES)) }
}

impl Searched {
    fn count_damaged<T>(&mut self, lines: u64) -> Option<T> {
        self.damaged += lines;
        None
    }
}

impl Filter {
    fn matches(&self, entry: &Value<'_>) -> bool {
        let allows =
            |values: &[String], value: &str| values.is_empty() || values.iter().any(|one| one == value);
        allows(&self.actors, party(entry, "actor", "id"))
            && allows(&self.impersonators, party(entry, "actor", "impersonatorId"))
            && allows(&self.targets, party(entry, "target", "id"))
            && allows(&self.target_types, party(entry, "target", "type"))
            && allows(&self.actions, text(entry, "action"))
            && allows(&self.statuses, text(entry, "status"))
            && allows(&self.organizations, text(entry, "organizationId"))
            // An entry whose time was spoiled is shown rather than lost.
            && moment::iso(text(entry, "timestamp")).is_none_or(|time| self.period.contains(time.start))
    }
}

/// An e-mail address was logged as its pseudonym, under whichever key was current.
fn add_pseudonyms(ids: &mut Vec<String>, keys: &Keyring) -> Result<()> {
    let addresses: Vec<String> = ids.iter().filter(|id| id.contains('@')).cloned().collect();
    if !addresses.is_empty() && keys.secrets.is_empty() {
        return Err(Error::config(
            "finding an e-mail address takes ENCRYPTION_KEY: an auditor key cannot make pseudonyms",
        ));
    }
    for keys in keys.secrets.iter().map(|secret| Keys::new(secret)) {
        ids.extend(addresses.iter().flat_map(|address| keys.stand_ins(address)));
    }
    Ok(())
}

/// A member that is not valid JSON is kept as text, so that the rest of the entry can still be found.
fn read(json: &str) -> Value<'_> {
    parse(json).unwrap_or_else(|| {
        let members = scan::members(json)
            .map(|member| (member.key, parse(member.value).unwrap_or(Value::text(member.value))));
        Value::Object(members.collect())
    })
}
