//! The window: the latest lines, as they are retained in the Redis stream or in this process's memory.

use std::collections::VecDeque;
use std::sync::Arc;

use redis::cmd;

use super::inspect::Reader;
use crate::error::Result;
use crate::recent::Recent;
use crate::settings::RedisSettings;

/// The size of the first read, which later ones double. It is small, as one often suffices. Stream ids count
/// bytes, so a range of ids bounds the size of a reply.
const FIRST_SPAN: u64 = 128 * 1024;
const MAX_SPAN: u64 = 2 << 20;

/// The two halves of a stream id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChunkId(pub u64, pub u64);

/// Whole lines.
#[derive(Clone)]
pub struct Chunk {
    pub id: ChunkId,
    pub lines: Arc<Vec<u8>>,
}

/// Gives the chunks, newest first.
pub struct Window {
    /// Fetched, and not yet given.
    ready: VecDeque<Chunk>,
    source: Source,
}

enum Source {
    /// With the oldest chunk.
    Memory(Option<Chunk>),
    Redis(Box<Stream>),
}

struct Stream {
    reader: Reader,
    /// Where the next range begins, and the id that it may reach down to.
    from: String,
    floor: Option<u64>,
    span: u64,
}

impl Window {
    /// Both begin at the chunk `newest`, if one is given.
    pub fn in_memory(recent: &Recent, newest: Option<ChunkId>) -> Self {
        let chunks =
            recent.snapshot().into_iter().map(|chunk| Chunk { id: ChunkId(chunk.id, 0), lines: chunk.lines });
        let mut ready: VecDeque<_> = chunks.rev().collect();
        let source = Source::Memory(ready.back().cloned());
        ready.retain(|chunk| newest.is_none_or(|newest| chunk.id <= newest));
        Self { ready, source }
    }

    pub fn in_redis(reader: Reader, newest: Option<ChunkId>) -> Self {
        let from = newest.map_or("+".to_owned(), |id| format!("{}-{}", id.0, id.1));
        let stream = Stream { reader, from, floor: None, span: FIRST_SPAN };
        Self { ready: VecDeque::new(), source: Source::Redis(Box::new(stream)) }
    }

    pub async fn open(
        redis: Option<&RedisSettings>,
        recent: &Recent,
        newest: Option<ChunkId>,
    ) -> Result<Self> {
        Ok(match redis {
            Some(redis) => Self::in_redis(Reader::open(redis).await?, newest),
            None => Self::in_memory(recent, newest),
        })
    }

    pub async fn next(&mut self) -> Result<Option<Chunk>> {
        if let (true, Source::Redis(stream)) = (self.ready.is_empty(), &mut self.source) {
            self.ready = stream.older().await?.into();
        }
        Ok(self.ready.pop_front())
    }

    pub fn into_reader(self) -> Option<Reader> {
        if let Source::Redis(stream) = self.source { Some(stream.reader) } else { None }
    }

    /// Makes `chunk` the next again.
    pub fn put_back(&mut self, chunk: Chunk) {
        self.ready.push_front(chunk);
    }

    pub async fn oldest(&mut self) -> Result<Option<Chunk>> {
        Ok(match &mut self.source {
            Source::Memory(oldest) => oldest.clone(),
            Source::Redis(stream) => range(&mut stream.reader, "XRANGE", "-", "+", 1).await?.pop(),
        })
    }
}

impl Chunk {
    /// Each line and its offset, the last line first.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut end = self.lines.len();
        let starts = memchr::memrchr_iter(b'\n', &self.lines).map(|at| at + 1).chain([0]);
        starts.map(move |start| {
            (start, &self.lines[start..std::mem::replace(&mut end, start.saturating_sub(1))])
        })
    }
}

impl Stream {
    /// Empty only at the stream's beginning.
    async fn older(&mut self) -> Result<Vec<Chunk>> {
        loop {
            // With no floor, this asks only for the next chunk, however far down that is.
            let (to, count) = self.floor.map_or(("-".to_owned(), 1), |floor| (floor.to_string(), 2000));
            let chunks = range(&mut self.reader, "XREVRANGE", &self.from, &to, count).await?;
            if let Some(Chunk { id, .. }) = chunks.last() {
                self.from = format!("({}-{}", id.0, id.1);
                self.floor = Some(id.0.saturating_sub(self.span));
                self.span = MAX_SPAN.min(2 * self.span);
                return Ok(chunks);
            } else if self.floor.take().is_none() {
                return Ok(chunks);
            }
        }
    }
}

async fn range(reader: &mut Reader, verb: &str, from: &str, to: &str, count: u32) -> Result<Vec<Chunk>> {
    let mut command = cmd(verb);
    command.arg(&reader.keys.log).arg(from).arg(to).arg("COUNT").arg(count);
    let items: Vec<redis::Value> = reader.query(&command).await?;
    let chunk = |item| {
        let (id, mut fields): (String, Vec<Vec<u8>>) = redis::from_redis_value(item).ok()?;
        let (major, minor) = id.split_once('-')?;
        Some(Chunk { id: ChunkId(major.parse().ok()?, minor.parse().ok()?), lines: Arc::new(fields.pop()?) })
    };
    Ok(items.into_iter().filter_map(chunk).collect())
}
