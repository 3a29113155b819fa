//! Writes to the terminal, or to whatever stands in for it.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Code, Error, Result};
pub use crate::report::printable::printable;
pub use crate::report::text::columns;
use crate::salvage::input::{Input, patiently};

/// Standard output, which waits if it is non-blocking and full.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        patiently(|| io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        patiently(|| io::stdout().flush())
    }
}

pub fn print(text: &str) -> Result<()> {
    written(Stdout.write_all(text.as_bytes()).and_then(|()| Stdout.flush()))
}

/// A reader that has had enough, such as `head`, is no error.
pub fn written(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(Code::WriteFailed, format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn complain(message: &str) {
    let line = format!("formbricks-audit: {}\n", printable(message));
    // If stderr is gone too, the exit status is all that is left.
    patiently(|| io::stderr().write_all(line.as_bytes())).ok();
}

/// Runs `read`, and shows a bar if stderr is a terminal and it takes more than a moment.
pub fn with_progress<T>(inputs: &[Input], wanted: bool, read: impl FnOnce(&AtomicU64) -> T) -> T {
    with_progress_to(inputs.iter().map(|input| input.size).sum(), wanted, read)
}

/// `total` is the number of bytes to read, if it is known.
pub fn with_progress_to<T>(total: Option<u64>, wanted: bool, read: impl FnOnce(&AtomicU64) -> T) -> T {
    let progress = &AtomicU64::new(0);
    if !wanted || !io::stderr().is_terminal() {
        return read(progress);
    }
    let template = if total.is_some() {
        "{wide_bar} {bytes} of {total_bytes}, {eta} left"
    } else {
        "{spinner} {bytes} read"
    };
    std::thread::scope(|scope| {
        let (running, ended) = channel::<()>();
        scope.spawn(move || {
            let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
            bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
            let mut pause = Duration::from_millis(400);
            while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                bar.set_position(progress.load(Ordering::Relaxed));
                pause = Duration::from_millis(100);
            }
            bar.finish_and_clear();
        });
        let result = read(progress);
        drop(running);
        result
    })
}
