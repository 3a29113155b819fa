//! The retained lines: in the Redis stream, or in this process's memory.

use std::ops::ControlFlow;

use redis::cmd;

use crate::error::Result;
use crate::recent::{self, Recent};
use crate::settings::RedisSettings;
use crate::store::inspect::Reader;

/// Stream ids count bytes, so a range of them bounds a reply. The first is small, as it often suffices.
const FIRST_WINDOW: u64 = 128 * 1024;
const MAX_WINDOW: u64 = 2 << 20;

/// The two halves of a stream id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChunkId(pub u64, pub u64);

#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub id: ChunkId,
    pub lines: &'a [u8],
}

pub enum Source {
    Memory(Vec<recent::Chunk>),
    Redis(Reader),
}

impl Source {
    pub async fn open(redis: Option<&RedisSettings>, recent: &Recent) -> Result<Self> {
        Ok(match redis {
            Some(redis) => Self::Redis(Reader::open(redis).await?),
            None => Self::Memory(recent.snapshot()),
        })
    }

    /// Visits the chunks from `newest` backwards.
    pub async fn scan(
        &mut self,
        newest: Option<ChunkId>,
        mut visit: impl FnMut(Chunk<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let reader = match self {
            Self::Redis(reader) => reader,
            Self::Memory(chunks) => {
                let chunks =
                    chunks.iter().rev().map(|chunk| Chunk { id: ChunkId(chunk.id, 0), lines: &chunk.lines });
                let _ =
                    chunks.filter(|chunk| newest.is_none_or(|newest| chunk.id <= newest)).try_for_each(visit);
                return Ok(());
            }
        };
        let mut from = newest.map_or("+".to_owned(), |id| format!("{}-{}", id.0, id.1));
        let (mut floor, mut window) = (None::<u64>, FIRST_WINDOW);
        loop {
            // With no floor, this asks only for the next chunk, however far down that is.
            let (to, count) = floor.map_or(("-".to_owned(), 1), |floor| (floor.to_string(), 2000));
            let chunks = range(reader, "XREVRANGE", &from, &to, count).await?;
            if chunks.iter().try_for_each(|(id, lines)| visit(Chunk { id: *id, lines })).is_break() {
                return Ok(());
            }
            floor = match (chunks.last(), floor) {
                (None, None) => return Ok(()),
                (None, Some(_)) => None,
                (Some((id, _)), _) => {
                    from = format!("({}-{}", id.0, id.1);
                    Some(id.0.saturating_sub(window))
                }
            };
            window = MAX_WINDOW.min(2 * window);
        }
    }

    /// The lines of the oldest chunk.
    pub async fn oldest(&mut self) -> Result<Option<Vec<u8>>> {
        Ok(match self {
            Self::Memory(chunks) => chunks.first().map(|chunk| chunk.lines.to_vec()),
            Self::Redis(reader) => range(reader, "XRANGE", "-", "+", 1).await?.pop().map(|(_, lines)| lines),
        })
    }
}

async fn range(
    reader: &mut Reader,
    verb: &str,
    from: &str,
    to: &str,
    count: u32,
) -> Result<Vec<(ChunkId, Vec<u8>)>> {
    let mut command = cmd(verb);
    command.arg(&reader.keys.log).arg(from).arg(to).arg("COUNT").arg(count);
    let items: Vec<redis::Value> = reader.query(&command).await?;
    let chunk = |item| {
        let (id, mut fields): (String, Vec<Vec<u8>>) = redis::from_redis_value(item).ok()?;
        let (major, minor) = id.split_once('-')?;
        Some((ChunkId(major.parse().ok()?, minor.parse().ok()?), fields.pop()?))
    };
    Ok(items.into_iter().filter_map(chunk).collect())
}
