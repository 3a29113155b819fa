//! Moves lines from the outbox to descriptor 1, keeping each one whole.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use super::os::{self, Stdout};
use super::outbox::{Outbox, STDOUT};
use super::port;
use crate::runtime;

/// Linux never mixes a write of this size with another process's.
const PIECE: usize = 4096;
/// The most to write before the event loop gets a turn.
const SLICE: usize = 2 << 20;

static ABANDONED: AtomicBool = AtomicBool::new(false);

/// Who may write to stdout now. `lib/output/stdout.js` decides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    Ours,
    /// The host is waiting: finish the line that is begun, and no more.
    RestOfLine,
    /// The host is halfway through a write of its own.
    Hosts,
}

/// Writes what stdout will take now.
pub fn write(outbox: &mut Outbox, turn: Turn) {
    if outbox.front().is_none() || turn == Turn::Hosts {
        return;
    }
    let stdout = Stdout::open();
    let mut total = 0;
    while let Some(lines) =
        outbox.front().filter(|_| total < SLICE && (turn == Turn::Ours || outbox.is_mid_line()))
    {
        match stdout.write(if outbox.torn { b"\n" } else { piece(lines) }) {
            Ok(0) => return outbox.fail("stdout takes no more"),
            Ok(_) if outbox.torn => outbox.torn = false,
            Ok(written) => {
                outbox.advance(written);
                total += written;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return,
            Err(error) => return outbox.fail(&format!("stdout: {error}")),
        }
    }
}

/// Has the outbox pumped again once stdout has room, and in any case soon.
pub fn retry_later() {
    static WATCHING: AtomicBool = AtomicBool::new(false);
    let Ok(runtime) = runtime::handle() else { return port::wake_all() };
    if !WATCHING.swap(true, SeqCst) {
        runtime.spawn_blocking(|| {
            os::await_room(Duration::from_millis(250));
            WATCHING.store(false, SeqCst);
            wake_a_writer();
        });
    }
}

/// For lines that no live thread waits for. With no JavaScript thread left to ask, writes them here.
pub fn wake_a_writer() {
    if port::any_staying() || ABANDONED.load(SeqCst) {
        return port::wake_all();
    }
    let mut outbox = STDOUT.lock();
    write(&mut outbox, Turn::Ours);
    if outbox.front().is_some() && outbox.failure().is_none() {
        retry_later();
    }
}

/// The process has said what it leaves unwritten, and is about to end, maybe in the middle of a line.
pub fn abandon() {
    ABANDONED.store(true, SeqCst);
}

/// As many whole lines as land atomically, or else one long line.
fn piece(lines: &[u8]) -> &[u8] {
    if lines.len() <= PIECE || Stdout::is_file() {
        return lines;
    }
    let end = memchr::memrchr(b'\n', &lines[..PIECE]).or_else(|| memchr::memchr(b'\n', lines));
    end.map_or(lines, |end| &lines[..=end])
}
