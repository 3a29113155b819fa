//! `queryAuditLog`: pages through the retained lines, newest first, and returns only authentic ones.

mod filter;
mod source;

use std::collections::HashSet;
use std::ops::ControlFlow;

pub use filter::Request;
use filter::{Cursor, Filter};
use serde_json::json;
use source::{Chunk, Source};

use crate::error::Result;
use crate::format::check::check_stored;
use crate::format::hash::Hash;
use crate::format::keys::ChainKey;
use crate::format::parse::parse;
use crate::format::time;
use crate::recent::Recent;
use crate::runtime::block_on;
use crate::settings::ChainSettings;

/// A page ends early past this size, because the JavaScript thread has to parse it.
const MAX_PAGE_BYTES: usize = 2 << 20;

struct Page<'a> {
    filter: &'a Filter,
    keys: &'a [ChainKey],
    /// The entries' lines, with commas between.
    entries: Vec<u8>,
    hashes: HashSet<Hash>,
    last: Option<Cursor>,
    has_more: bool,
    failed_checks: u64,
}

/// Blocks, and returns the page as JSON.
pub fn run(request: &Request, settings: &ChainSettings, recent: &Recent) -> Result<String> {
    let keyring = settings.secrets.keyring();
    let filter = Filter::new(request, &keyring)?;
    let keys: Vec<_> = keyring.into_iter().map(|keys| keys.chain).collect();
    let mut page = Page {
        filter: &filter,
        keys: &keys,
        entries: Vec::new(),
        hashes: HashSet::new(),
        last: None,
        has_more: false,
        failed_checks: 0,
    };
    let oldest = block_on(async {
        let mut source = Source::open(settings.redis.as_ref(), recent).await?;
        source.scan(filter.cursor.map(|cursor| cursor.chunk), |chunk| page.read(chunk)).await?;
        source.oldest().await
    })?;
    let mut oldest_lines = oldest.iter().flat_map(|lines| lines.split(|&byte| byte == b'\n'));
    let since =
        oldest_lines.find_map(|line| check_stored(line, &keys)).map(|(_, tip)| time::format(tip.time));
    Ok(format!(
        r#"{{"entries":[{}],"nextCursor":{},"retainedSince":{},"failedChecks":{}}}"#,
        String::from_utf8_lossy(&page.entries),
        json!(page.last.filter(|_| page.has_more).map(|cursor| cursor.to_string())),
        json!(since),
        page.failed_checks,
    ))
}

impl Page<'_> {
    fn read(&mut self, Chunk { id, lines }: Chunk<'_>) -> ControlFlow<()> {
        if !self.filter.may_match(lines) {
            return ControlFlow::Continue(());
        }
        let mut end = lines.len();
        for offset in memchr::memrchr_iter(b'\n', lines).map(|at| at + 1).chain([0]) {
            let (line, here) = (&lines[offset..end], Cursor { chunk: id, offset });
            end = offset.saturating_sub(1);
            if self.filter.cursor.is_none_or(|cursor| here < cursor) && self.filter.may_match_line(line) {
                self.consider(line, here)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn consider(&mut self, line: &[u8], here: Cursor) -> ControlFlow<()> {
        let entry = std::str::from_utf8(line).ok().and_then(parse);
        if !entry.is_some_and(|entry| self.filter.matches(&entry)) {
            return ControlFlow::Continue(());
        }
        let is_full = self.hashes.len() == self.filter.limit || self.entries.len() > MAX_PAGE_BYTES;
        match check_stored(line, self.keys) {
            // Once the page is full, this one is the next page's to count.
            None => self.failed_checks += u64::from(!is_full),
            Some(_) if is_full => {
                self.has_more = true;
                return ControlFlow::Break(());
            }
            Some((_, tip)) if self.hashes.insert(tip.hash) => {
                self.entries.extend(self.last.replace(here).map(|_| b','));
                self.entries.extend_from_slice(line);
            }
            Some(_) => {}
        }
        ControlFlow::Continue(())
    }
}
