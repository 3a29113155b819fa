//! Answers a query by reading through the window.

use std::collections::HashSet;

use super::filter::Filter;
use super::page::{Cursor, Day, Page};
use crate::error::Result;
use crate::format::check::check_stored;
use crate::format::keys::ChainKey;
use crate::format::parse::parse;
use crate::format::seal::Tip;
use crate::history::postgres::lookup::Field;
use crate::history::postgres::select::DAY;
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
    Authentic { line: &'a [u8], tip: Tip, is_failure: bool },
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
        let has_more = self.scan(filter, |place, found| {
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
        })?;
        self.after = last.or(self.after);
        page.next_cursor = last.filter(|_| has_more).map(|(chunk, at)| Cursor::Window(chunk, at).to_string());
        Ok(page)
    }

    /// `days` follow one another, and the filter's period lies within them.
    pub fn count(&mut self, filter: &Filter, days: &mut [Day]) -> Result<()> {
        let from = days.first().map_or(0, |day| day.start);
        self.scan(filter, |_, found| {
            if let Match::Authentic { tip, is_failure, .. } = found
                && let Some(day) =
                    usize::try_from((tip.time - from) / DAY).ok().and_then(|at| days.get_mut(at))
            {
                day.entries += 1;
                day.failures += u64::from(is_failure);
            }
            true
        })
        .map(drop)
    }

    pub fn retained_since(&mut self) -> Result<Option<i64>> {
        let oldest = self.reactor.block_on(self.window.oldest())?;
        let mut lines = oldest.iter().flat_map(|chunk| chunk.lines.split(|&byte| byte == b'\n'));
        Ok(lines.find_map(|line| check_stored(line, &self.keys)).map(|(_, tip)| tip.time))
    }

    /// Goes on while `take` returns true. Returns whether it was stopped.
    fn scan(
        &mut self,
        filter: &Filter,
        mut take: impl FnMut((ChunkId, usize), Match<'_>) -> bool,
    ) -> Result<bool> {
        let Self { window, reactor, keys, after } = self;
        reactor.block_on(async {
            while let Some(chunk) = window.next().await? {
                let is_next = |offset| after.is_none_or(|after| (chunk.id, offset) < after);
                let stopped = filter.may_match(&chunk.lines)
                    && !chunk.lines().filter(|(offset, _)| is_next(*offset)).all(|(offset, line)| {
                        judge(filter, keys, line).is_none_or(|found| take((chunk.id, offset), found))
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
    filter.may_match_line(line).then_some(())?;
    if let Some((entry, tip)) = check_stored(line, keys) {
        let is_failure = Field::Status.of(&entry) == Some("failure");
        return filter.matches(&entry).then_some(Match::Authentic { line, tip, is_failure });
    }
    filter.matches(&parse(std::str::from_utf8(line).ok()?)?).then_some(Match::Forged)
}
