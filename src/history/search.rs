//! Finds the entries that match a filter, and says of each whether it is authentic.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use super::filter::Filter;
use crate::error::{Error, Result};
use crate::format::parse::parse;
use crate::format::value::Value;
use crate::report::summary::NO_ENTRIES;
use crate::salvage::input::{Input, Place};
use crate::salvage::pipeline::Reading;
use crate::verify::found::{Flaw, Found, Suspect};
use crate::verify::judge::Fault;
use crate::verify::keyring::Keyring;
use crate::verify::scan;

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
    /// Set if two spellings of a key both sealed entries, so that some that seem authentic are not.
    pub key_clash: Option<String>,
}

/// Hands `show` each match once, in the order of the input, until it breaks.
pub fn search(
    inputs: &[Input],
    keys: &Keyring,
    filter: &Filter,
    progress: &AtomicU64,
    mut show: impl FnMut(Hit<'_>) -> ControlFlow<()>,
) -> Result<Searched> {
    let wanted = |json: &str| filter.matches(&read(json));
    let (mut shown, mut searched) = (HashSet::new(), Searched::default());
    Reading { inputs, keys, wanted: Some(&wanted), progress }.run(|place, found| {
        let found = match found {
            Found::Entry { entry, json, .. } => Some((json.filter(|_| shown.insert(entry.hash)), None)),
            Found::Suspect(suspect) => match *suspect {
                Suspect { flaw: Flaw::Whole(fault), json, .. } => Some((json, Some(fault))),
                Suspect { flaw: Flaw::Part(_), .. } => searched.count_damaged(1),
            },
            Found::Unlisted(count, _) => searched.count_damaged(count),
            Found::LeftOut => searched.count_damaged(1),
            Found::Damage(why) | Found::Skipped(why) => {
                searched.unread.push(format!("{}: {why}", place.file_name(inputs)));
                None
            }
            Found::KeyClash(why) => {
                searched.key_clash = Some(why);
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

/// A member that is not valid JSON is kept as text, so that the rest of the entry can still be found.
fn read(json: &str) -> Value<'_> {
    parse(json).unwrap_or_else(|| {
        let members = scan::members(json)
            .map(|member| (member.key, parse(member.value).unwrap_or(Value::text(member.value))));
        Value::Object(members.collect())
    })
}
