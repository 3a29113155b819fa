//! Moves lines from the outbox to descriptor 1, keeping each one whole.

use std::io::ErrorKind;

use super::outbox::Outbox;
use crate::os::Stdout;

/// Linux never mixes a write of this size with another process's.
const PIECE: usize = 4096;
/// The most to write before the event loop gets a turn.
const SLICE: usize = 2 << 20;

/// How much of descriptor 1 a pump may use. `lib/output/stdout.js` decides, and knows these by their order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Free,
    /// The host is waiting: finish the line that is begun, and no more.
    RestOfLine,
    /// The host is halfway through a write of its own.
    None,
    /// The host has replaced `process.stdout.write`, and JavaScript takes the lines there. As `RestOfLine`.
    Replaced,
}

/// Writes what stdout will take now.
pub fn write(outbox: &mut Outbox, access: Access) {
    if outbox.front().is_none() || outbox.lent || access == Access::None {
        return;
    }
    let stdout = Stdout::open();
    let mut total = 0;
    while let Some(lines) =
        outbox.front().filter(|_| total < SLICE && (access == Access::Free || outbox.is_mid_line()))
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

/// As many whole lines as land atomically, or else one long line.
fn piece(lines: &[u8]) -> &[u8] {
    if lines.len() <= PIECE || Stdout::is_file() {
        return lines;
    }
    let end = memchr::memrchr(b'\n', &lines[..PIECE]).or_else(|| memchr::memchr(b'\n', lines));
    end.map_or(lines, |end| &lines[..=end])
}
