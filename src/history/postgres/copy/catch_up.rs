//! Reads back from Redis the entries that the table lacks. Redis failing is never the copy's failure.

use redis::cmd;

use crate::error::{Error, Result};
use crate::format::check::check_stored;
use crate::format::seal::Tip;
use crate::history::postgres::gaps::Stretch;
use crate::history::postgres::insert::BATCH_BYTES;
use crate::history::postgres::row::{Columns, Row};
use crate::history::postgres::session::Reactor;
use crate::redis::inspect::Reader;
use crate::redis::window::{Chunk, Window};
use crate::settings::RedisSettings;
use crate::verify::keyring::Keyring;

pub struct Redis {
    settings: Option<RedisSettings>,
    /// Whether the chain's writer finds it down. Trying too would only hold up the backlog.
    pub is_down: bool,
    /// The gaps that have not been looked for in the stream, in order.
    pub untried: Vec<Stretch>,
    scan: Option<Window>,
    reader: Option<Reader>,
    reactor: Option<Reactor>,
}

/// The newest entry in the stream.
pub struct StreamTip {
    pub tip: Tip,
    /// Whether all that is committed is known to be in some output.
    pub is_written: bool,
}

impl Redis {
    pub fn new(settings: Option<RedisSettings>) -> Self {
        Self { settings, is_down: false, untried: Vec::new(), scan: None, reader: None, reactor: None }
    }

    /// `None` without Redis, and if the stream is empty.
    pub fn head(&mut self, keys: &Keyring) -> Result<Option<StreamTip>> {
        if self.settings.is_none() {
            return Ok(None);
        }
        let mut window = Window::in_redis(self.take_reader()?, None);
        let (head, reader) = self.reactor()?.block_on(async {
            let newest = window.next().await?;
            let tip = newest.and_then(|chunk| {
                chunk.lines().find_map(|(_, line)| Some(check_stored(line, &keys.chain)?.1))
            });
            let mut reader = window.into_reader().ok_or_else(Error::internal)?;
            // In this order: what was committed by then, and is not pending now, has been written.
            let pending: u64 = reader.query(cmd("HLEN").arg(&reader.keys.pending)).await?;
            Ok::<_, Error>((tip.map(|tip| StreamTip { tip, is_written: pending == 0 }), reader))
        })?;
        self.reader = Some(reader);
        Ok(head)
    }

    /// Begins to look for the untried gaps. Only those in `head`'s chain can be in the stream.
    pub fn begin(&mut self, head: Option<&StreamTip>) -> Result<()> {
        self.untried.retain(|gap| head.is_some_and(|head| head.tip.chain == gap.chain));
        if self.untried.is_empty() {
            return Ok(());
        }
        let mut window = Window::in_redis(self.take_reader()?, None);
        let oldest = self.reactor()?.block_on(window.oldest())?;
        if let Some(oldest) =
            oldest.and_then(|chunk| chunk.lines.split(|&byte| byte == b'\n').find_map(Stretch::of_line))
        {
            self.untried.retain(|gap| gap.chain != oldest.chain || gap.to >= oldest.from);
        }
        if self.untried.is_empty() {
            self.reader = window.into_reader();
        } else {
            self.scan = Some(window);
        }
        Ok(())
    }

    pub fn is_catching_up(&self) -> bool {
        self.scan.is_some()
    }

    /// The authentic entries in the gaps, from the next part of the stream, and whether the scan has ended.
    /// If Redis ended it, the gaps stay untried.
    pub fn next_rows(&mut self, keys: &Keyring) -> (Vec<Row>, bool) {
        let (Some(mut window), Some(reactor), Some(&lowest)) =
            (self.scan.take(), &self.reactor, self.untried.first())
        else {
            return (Vec::new(), true);
        };
        let (mut rows, mut read) = (Vec::new(), 0);
        while read < BATCH_BYTES {
            let Ok(chunk) = reactor.block_on(window.next()) else { return (rows, true) };
            let mut is_past = chunk.is_none();
            for (_, line) in chunk.iter().flat_map(Chunk::lines) {
                read += line.len() + 1;
                let Some(place) = Stretch::of_line(line).filter(|place| place.chain == lowest.chain) else {
                    continue;
                };
                let next_gap = self.untried.get(self.untried.partition_point(|gap| gap.to < place.from));
                if place.to < lowest.from {
                    is_past |= check_stored(line, &keys.chain).is_some();
                } else if next_gap.is_some_and(|gap| gap.overlaps(&place))
                    && let Some(columns) =
                        check_stored(line, &keys.chain).and_then(|(entry, _)| Columns::of(&entry))
                {
                    rows.push(Row { columns, line: String::from_utf8_lossy(line).into_owned() });
                }
            }
            if is_past {
                self.untried.clear();
                self.reader = window.into_reader();
                return (rows, true);
            }
        }
        self.scan = Some(window);
        (rows, false)
    }

    pub fn hang_up(&mut self) {
        (self.scan, self.reader, self.reactor) = (None, None, None);
    }

    fn reactor(&mut self) -> Result<&Reactor> {
        let reactor = self.reactor.take().map_or_else(Reactor::new, Ok)?;
        Ok(self.reactor.insert(reactor))
    }

    fn take_reader(&mut self) -> Result<Reader> {
        let kept = self.reader.take();
        let settings = self.settings.clone().filter(|_| !self.is_down).ok_or_else(Error::internal)?;
        kept.map_or_else(|| self.reactor()?.block_on(Reader::open(&settings)), Ok)
    }
}
