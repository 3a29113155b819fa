//! The lines that wait for the database, up to a limit, and the places of those that did not fit. No I/O.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use crate::history::postgres::gaps::{Stretch, merge};
use crate::history::postgres::insert::BATCH_BYTES;

const CHUNK_BYTES: usize = 64 * 1024;
const MAX_REFUSALS: usize = 1000;

#[derive(Default)]
pub struct Backlog {
    chunks: VecDeque<Chunk>,
    bytes: usize,
    /// How many lines have ever been added.
    added: u64,
    /// The number of the first line that is being stored, how many there are, and when they came.
    taken: Option<(u64, u64, Instant)>,
    /// One stretch for each chain that lines were dropped from, and how many that was.
    dropped: Vec<Stretch>,
    dropped_lines: u64,
    /// The numbers of the lines that the server refused, in order.
    refused: VecDeque<Range<u64>>,
}

/// Whole lines.
pub struct Chunk {
    pub lines: Vec<u8>,
    /// How many lines had been added before it.
    first: u64,
    count: u64,
    since: Instant,
}

impl Backlog {
    /// Past `limit` bytes the oldest lines go, so that the gap lies before rows and any process can find it.
    pub fn add(&mut self, lines: &[u8], limit: usize) {
        let count = memchr::memchr_iter(b'\n', lines).count() as u64;
        match self.chunks.back_mut() {
            Some(open) if open.lines.capacity() - open.lines.len() >= lines.len() => {
                open.lines.extend_from_slice(lines);
                open.count += count;
            }
            _ => {
                // Only a small batch leaves room for more, so little of the limit goes unused.
                let mut chunk =
                    Vec::with_capacity(if lines.len() < CHUNK_BYTES / 8 { CHUNK_BYTES } else { 0 });
                chunk.extend_from_slice(lines);
                if let Some(last) =
                    self.chunks.back_mut().filter(|last| last.lines.len() < last.lines.capacity() / 2)
                {
                    self.bytes -= last.lines.capacity();
                    last.lines.shrink_to_fit();
                    self.bytes += last.lines.capacity();
                }
                self.bytes += chunk.capacity();
                self.chunks.push_back(Chunk {
                    lines: chunk,
                    first: self.added,
                    count,
                    since: Instant::now(),
                });
            }
        }
        self.added += count;
        while self.bytes > limit
            && let Some(oldest) = self.pop()
        {
            self.dropped.extend(oldest.lines.split(|&byte| byte == b'\n').filter_map(Stretch::of_line));
            self.dropped = merge(std::mem::take(&mut self.dropped), u64::MAX);
            self.dropped_lines += oldest.count;
        }
    }

    /// The oldest lines, about a batch of them. They count as waiting until [`Backlog::settle`].
    pub fn take(&mut self) -> Vec<Chunk> {
        let (mut chunks, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && let Some(chunk) = self.pop()
        {
            bytes += chunk.lines.len();
            chunks.push(chunk);
        }
        let count = chunks.iter().map(|chunk| chunk.count).sum();
        self.taken = chunks.first().map(|first| (first.first, count, first.since));
        chunks
    }

    /// Ends a [`Backlog::take`]. `unstored` is what must be tried again.
    pub fn settle(&mut self, unstored: Vec<Chunk>) {
        self.taken = None;
        for chunk in unstored.into_iter().rev() {
            self.bytes += chunk.lines.capacity();
            self.chunks.push_front(chunk);
        }
    }

    /// Notes which lines of `chunks` the server refused. `places` are sorted.
    pub fn note_refused(&mut self, chunks: &[Chunk], places: &[Stretch]) {
        for chunk in chunks {
            for (line, number) in chunk.lines.split(|&byte| byte == b'\n').zip(chunk.first..) {
                if Stretch::of_line(line).is_some_and(|place| places.binary_search(&place).is_ok()) {
                    self.refused.push_back(number..number + 1);
                }
            }
        }
        // To bound the memory, the oldest are joined, and the lines between them count as refused too.
        let excess = self.refused.len().saturating_sub(MAX_REFUSALS);
        if excess > 0 {
            self.refused[excess].start = self.refused[0].start;
            self.refused.drain(..excess);
        }
    }

    pub fn has_refused(&self, lines: Range<u64>) -> bool {
        self.refused.iter().any(|refused| refused.start.max(lines.start) < refused.end.min(lines.end))
    }

    pub fn has_full_batch(&self) -> bool {
        self.bytes >= BATCH_BYTES
    }

    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty() && self.taken.is_none()
    }

    pub fn waiting(&self) -> u64 {
        self.chunks.iter().map(|chunk| chunk.count).sum::<u64>() + self.taken.map_or(0, |(_, count, _)| count)
    }

    /// How long the oldest line has waited.
    pub fn lag(&self) -> Duration {
        self.oldest().map_or(Duration::ZERO, |(_, since)| since.elapsed())
    }

    pub fn added(&self) -> u64 {
        self.added
    }

    /// Whether none of the first `count` lines is still waiting.
    pub fn is_past(&self, count: u64) -> bool {
        self.oldest().is_none_or(|(first, _)| first >= count)
    }

    pub fn dropped_lines(&self) -> u64 {
        self.dropped_lines
    }

    /// From here on, a gap scan answers for them.
    pub fn take_dropped(&mut self) -> (Vec<Stretch>, u64) {
        (std::mem::take(&mut self.dropped), std::mem::take(&mut self.dropped_lines))
    }

    fn oldest(&self) -> Option<(u64, Instant)> {
        let taken = self.taken.map(|(first, _, since)| (first, since));
        taken.or_else(|| self.chunks.front().map(|chunk| (chunk.first, chunk.since)))
    }

    fn pop(&mut self) -> Option<Chunk> {
        self.chunks.pop_front().inspect(|chunk| self.bytes -= chunk.lines.capacity())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::seal::uuid_at;

    #[test]
    fn every_line_is_stored_waiting_or_known_to_be_dropped() {
        let (chain, limit) = (uuid_at(1), 300_000);
        let (mut backlog, mut stored, mut random) = (Backlog::default(), Vec::new(), 1_usize);
        for seq in 1..=3000 {
            random = random * 1_103_515_245 % 2_147_483_647;
            let padding = " ".repeat(random % if random % 5 == 0 { 70_000 } else { 900 });
            let line = format!("{padding},\"chain\":{{\"v\":1,\"id\":\"{chain}\",\"seq\":{seq},\n");
            backlog.add(line.as_bytes(), limit);
            assert!(backlog.chunks.iter().map(|chunk| chunk.lines.capacity()).sum::<usize>() <= limit);
            if random % 41 == 0 || seq == 3000 {
                let mut taken = backlog.take();
                assert!(!backlog.is_past(seq));
                if random % 2 == 0 || seq == 3000 {
                    for chunk in taken.drain(..) {
                        stored.extend(chunk.lines.split(|&byte| byte == b'\n').filter_map(Stretch::of_line));
                    }
                }
                backlog.settle(taken);
            }
            assert_eq!(stored.len() as u64 + backlog.waiting() + backlog.dropped_lines(), seq);
        }
        let (dropped, count) = backlog.take_dropped();
        assert!(count > 0 && dropped.len() == 1 && stored.is_sorted() && backlog.is_past(3000));
        assert_eq!(merge([stored, dropped].concat(), 0), [Stretch { chain, from: 1, to: 3000 }]);
    }
}
