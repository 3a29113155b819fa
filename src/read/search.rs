//! Finds the entries that match a filter, and says of each whether it is authentic.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use super::extract::{Found, scan};
use super::input::{Input, Place};
use super::judge::{Fault, Verdict, party, text};
use super::keyring::Keyring;
use super::pipeline::Reading;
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

/// Hands `show` each match once, in the order of the input, until it breaks.
/// Returns the files that could not be read to their end, each with the reason.
pub fn search(
    inputs: &[Input],
    keys: &Keyring,
    mut filter: Filter,
    progress: &AtomicU64,
    mut show: impl FnMut(Hit<'_>) -> ControlFlow<()>,
) -> Result<Vec<String>> {
    for ids in [&mut filter.actors, &mut filter.impersonators, &mut filter.targets, &mut filter.organizations]
    {
        add_pseudonyms(ids, keys)?;
    }
    let wanted = |json: &str| filter.matches(&read(json));
    let (mut shown, mut any, mut unread) = (HashSet::new(), false, Vec::new());
    Reading { inputs, keys, wanted: Some(&wanted), progress }.run(|place, found| {
        any |= matches!(found, Found::Entry(..));
        let (json, fault) = match found {
            Found::Entry(Verdict::Genuine(entry), Some(json)) if shown.insert(entry.hash) => (json, None),
            Found::Entry(Verdict::Flawed(fault, ..), Some(json)) => (json, Some(fault)),
            Found::Damage(why) | Found::Skipped(why) => {
                unread.push(format!("{}: {why}", inputs[place.file as usize].name()));
                return ControlFlow::Continue(());
            }
            _ => return ControlFlow::Continue(()),
        };
        show(Hit { entry: read(&json), fault, place })
    })?;
    if any { Ok(unread) } else { Err(Error::config(NO_ENTRIES)) }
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
