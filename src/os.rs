//! The clock, and descriptors 1 and 2, which are written without ever waiting for their reader.

pub use imp::{Stdout, await_room, write_stderr};

/// Unix milliseconds.
pub fn now() -> i64 {
    let since_epoch = std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    i64::try_from(since_epoch.as_millis()).unwrap_or_default()
}

#[cfg(unix)]
mod imp {
    use std::io;
    use std::os::fd::BorrowedFd;
    use std::time::Duration;

    use once_cell::sync::Lazy;
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::fs::{FileType, OFlags, fcntl_getfl, fstat};
    use rustix::stdio::{stderr, stdout};

    /// A pipe takes this much whole or not at all, whoever else writes to it.
    const ATOMIC: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

    static IS_FILE: Lazy<bool> = Lazy::new(|| {
        fstat(stdout()).is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) == FileType::RegularFile)
    });

    pub struct Stdout {
        blocking: bool,
    }

    impl Stdout {
        /// Asks each time: a child process that inherits the descriptor makes it blocking for us too.
        pub fn open() -> Self {
            Self { blocking: !*IS_FILE && fcntl_getfl(stdout()).is_ok_and(|f| !f.contains(OFlags::NONBLOCK)) }
        }

        /// Whether a write of any size lands whole.
        pub fn is_file() -> bool {
            *IS_FILE
        }

        pub fn write(&self, bytes: &[u8]) -> io::Result<usize> {
            if !self.blocking {
                return Ok(rustix::io::write(stdout(), bytes)?);
            }
            if !has_room(stdout(), Duration::ZERO) {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            Ok(rustix::io::write(stdout(), &bytes[..bytes.len().min(ATOMIC)])?)
        }
    }

    pub fn await_room(limit: Duration) {
        has_room(stdout(), limit);
    }

    /// A notice is dropped rather than waited for.
    pub fn write_stderr(text: &str) {
        if has_room(stderr(), Duration::ZERO) {
            let _ = rustix::io::write(stderr(), text.as_bytes());
        }
    }

    /// Also true of a broken descriptor, so that the write can say how it is broken.
    fn has_room(fd: BorrowedFd<'_>, limit: Duration) -> bool {
        let limit = Timespec::try_from(limit).unwrap_or_default();
        poll(&mut [PollFd::new(&fd, PollFlags::OUT)], Some(&limit)).is_ok_and(|ready| ready > 0)
    }
}

/// Windows has no non-blocking stdout. Node's own writes wait there too.
#[cfg(not(unix))]
mod imp {
    use std::io::{self, Write};
    use std::time::Duration;

    pub struct Stdout(io::Stdout);

    impl Stdout {
        pub fn open() -> Self {
            Self(io::stdout())
        }

        pub fn is_file() -> bool {
            true
        }

        pub fn write(&self, bytes: &[u8]) -> io::Result<usize> {
            self.0.lock().write(bytes)
        }
    }

    pub fn await_room(limit: Duration) {
        std::thread::sleep(limit.min(Duration::from_millis(1)));
    }

    pub fn write_stderr(text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }
}
