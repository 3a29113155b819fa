//! Without Redis, the latest lines are kept here for queries.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;

const CHUNK: usize = 64 * 1024;

#[derive(Default)]
pub struct Recent(Mutex<Kept>);

/// Whole lines. Ids rise with time, and a line never moves, so the two make a stable cursor.
#[derive(Clone)]
pub struct Chunk {
    pub id: u64,
    pub lines: Arc<Vec<u8>>,
}

#[derive(Default)]
struct Kept {
    chunks: VecDeque<Chunk>,
    last_id: u64,
    bytes: usize,
}

impl Recent {
    pub fn keep(&self, lines: &[u8], cap: usize) {
        let recent = &mut *self.0.lock();
        // A chunk that a query is reading is left alone.
        let open = recent.chunks.back_mut().and_then(|chunk| Arc::get_mut(&mut chunk.lines));
        if let Some(open) = open.filter(|open| open.capacity() - open.len() >= lines.len()) {
            return open.extend_from_slice(lines);
        }
        if let Some(last) = recent.chunks.back_mut().and_then(|chunk| Arc::get_mut(&mut chunk.lines))
            && last.len() < CHUNK / 2
        {
            recent.bytes -= last.capacity();
            last.shrink_to_fit();
            recent.bytes += last.capacity();
        }
        let mut chunk = Vec::with_capacity(CHUNK.max(lines.len()));
        chunk.extend_from_slice(lines);
        recent.bytes += chunk.capacity();
        recent.last_id += 1;
        recent.chunks.push_back(Chunk { id: recent.last_id, lines: Arc::new(chunk) });
        while recent.bytes > cap
            && let Some(oldest) = recent.chunks.pop_front()
        {
            recent.bytes -= oldest.lines.capacity();
        }
    }

    /// Oldest first. The newest chunk, which may still grow, is copied.
    pub fn snapshot(&self) -> Vec<Chunk> {
        let mut chunks: Vec<_> = self.0.lock().chunks.iter().cloned().collect();
        if let Some(newest) = chunks.last_mut() {
            Arc::make_mut(&mut newest.lines);
        }
        chunks
    }
}
