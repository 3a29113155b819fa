//! Answers a query by reading through the window.

use std::cell::RefCell;
use std::collections::HashSet;

use memchr::memmem;

use super::clues::Clues;
use super::page::{Cursor, Day, Menus, Page};
use crate::error::Result;
use crate::format::check::check_stored;
use crate::format::keys::ChainKey;
use crate::format::parse::parse;
use crate::format::seal::Tip;
use crate::format::value::Value;
use crate::history::filter::{Field, Filter};
use crate::history::postgres::session::Reactor;
use crate::recent::Recent;
use crate::redis::window::{ChunkId, Window};
use crate::settings::ChainSettings;

pub struct FromWindow {
    window: Window,
    reactor: Reactor,
    keys: Vec<ChainKey>,
    /// The place of the last line that was given.
    after: Option<(ChunkId, usize)>,
}

/// A line that claims to match.
enum Match<'a> {
    Authentic { line: &'a [u8], tip: Tip, entry: Value<'a> },
    Forged,
}

impl FromWindow {
    pub fn open(settings: &ChainSettings, recent: &Recent, after: Option<(ChunkId, usize)>) -> Result<Self> {
        let reactor = Reactor::new()?;
        let newest = after.map(|(chunk, _)| chunk);
        let window = reactor.block_on(Window::open(settings.redis.as_ref(), recent, newest))?;
        let keys = settings.secrets.keyring().into_iter().map(|keys| keys.chain).collect();
        Ok(Self { window, reactor, keys, after })
    }

    pub fn next_page(&mut self, filter: &Filter, limit: usize) -> Result<Page> {
        let (mut page, mut hashes, mut last) = (Page::default(), HashSet::new(), None);
        let has_more = self.scan(
            filter,
            |_| true,
            |place, found| {
                match found {
                    // Once the page is full, this one is the next page's to count.
                    Match::Forged => page.failed_checks += u64::from(!page.is_full(limit)),
                    Match::Authentic { .. } if page.is_full(limit) => return false,
                    Match::Authentic { line, tip, .. } if hashes.insert(tip.hash) => {
                        page.add(line);
                        last = Some(place);
                    }
                    Match::Authentic { .. } => {}
                }
                true
            },
        )?;
        self.after = last.or(self.after);
        page.next_cursor = last.filter(|_| has_more).map(|(chunk, at)| Cursor::Window(chunk, at).to_string());
        Ok(page)
    }

    /// The filter's period lies within `days`.
    pub fn count(&mut self, filter: &Filter, days: &mut [Day]) -> Result<()> {
        let add = |_, found: Match<'_>| {
            if let Match::Authentic { tip, entry, .. } = found
                && let Some(day) = days.iter_mut().rfind(|day| day.start <= tip.time)
            {
                day.entries += 1;
                day.failures += u64::from(Field::Status.of(&entry) == Some("failure"));
            }
            true
        };
        self.scan(filter, |_| true, add).map(drop)
    }

    pub fn menus(&mut self, filter: &Filter) -> Result<Menus> {
        let (mut menus, seen) = (Menus::default(), RefCell::new(HashSet::new()));
        let is_new = |line: &[u8]| kind_of(line).is_none_or(|kind| !seen.borrow().contains(&kind));
        self.scan(filter, is_new, |_, found| {
            if let Match::Authentic { line, entry, .. } = found {
                menus.add(&entry);
                seen.borrow_mut().extend(kind_of(line));
            }
            true
        })?;
        Ok(menus)
    }

    pub fn retained_since(&mut self) -> Result<Option<i64>> {
        let oldest = self.reactor.block_on(self.window.oldest())?;
        let mut lines = oldest.iter().flat_map(|chunk| chunk.lines.split(|&byte| byte == b'\n'));
        Ok(lines.find_map(|line| check_stored(line, &self.keys)).map(|(_, tip)| tip.time))
    }

    /// Goes on while `take` returns true, and judges only the lines that `is_new` lets by. Returns whether it was stopped.
    fn scan(
        &mut self,
        filter: &Filter,
        mut is_new: impl FnMut(&[u8]) -> bool,
        mut take: impl FnMut((ChunkId, usize), Match<'_>) -> bool,
    ) -> Result<bool> {
        let Self { window, reactor, keys, after } = self;
        let clues = Clues::new(filter);
        reactor.block_on(async {
            while let Some(chunk) = window.next().await? {
                let is_next = |offset| after.is_none_or(|after| (chunk.id, offset) < after);
                let stopped = clues.may_match(&chunk.lines)
                    && !chunk.lines().filter(|(offset, _)| is_next(*offset)).all(|(offset, line)| {
                        !(clues.may_match_line(line) && is_new(line))
                            || judge(filter, keys, line).is_none_or(|found| take((chunk.id, offset), found))
                    });
                if stopped {
                    window.put_back(chunk);
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }
}

fn judge<'a>(filter: &Filter, keys: &[ChainKey], line: &'a [u8]) -> Option<Match<'a>> {
    if let Some((entry, tip)) = check_stored(line, keys) {
        return filter.matches(&entry).then_some(Match::Authentic { line, tip, entry });
    }
    filter.matches(&parse(std::str::from_utf8(line).ok()?)?).then_some(Match::Forged)
}

/// The text of the actor's type, the action and the target's type, found without parsing the line.
fn kind_of(mut line: &[u8]) -> Option<Vec<u8>> {
    let mut kind = Vec::new();
    for (before, after) in
        [(r#","type":""#, "\""), (r#"},"action":"#, r#","target":{"#), (r#","type":"#, r#"},"timestamp":"#)]
    {
        line = &line[memmem::find(line, before.as_bytes())? + before.len()..];
        kind.extend_from_slice(&line[..memmem::find(line, after.as_bytes())?]);
    }
    Some(kind)
}
