//! From the names that a user gives to streams of UTF-8.

pub mod decode;
pub mod split;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::error::{Error, Result};

/// The name that stands for standard input.
pub const STDIN: &str = "-";

pub struct Input {
    pub path: PathBuf,
    /// Unknown for a pipe.
    pub size: Option<u64>,
    /// Found in a folder, where not everything need be a log.
    pub in_folder: bool,
    /// Set for an input that is no file.
    opener: Option<Opener>,
}

type Opener = Box<dyn Fn() -> io::Result<Box<dyn Read>> + Send + Sync>;

/// A line of one of the inputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: u32,
    pub line: u32,
}

/// Expands folders. A file that several names or links lead to is listed once.
pub fn list(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    let mut seen = HashSet::new();
    let mut pending: Vec<_> = paths.iter().rev().map(|path| (path.clone(), false)).collect();
    while let Some((path, in_folder)) = pending.pop() {
        if path == Path::new(STDIN) {
            inputs.push(Input { path, size: None, in_folder, opener: None });
            continue;
        }
        let metadata = match fs::metadata(&path) {
            Ok(metadata) => metadata,
            // A link that leads nowhere, or only to itself, hides no log.
            Err(error) if in_folder && error.kind() != io::ErrorKind::PermissionDenied => continue,
            Err(error) => return Err(unreadable(&path, &error)),
        };
        if !seen.insert(fs::canonicalize(&path).unwrap_or_else(|_| path.clone())) {
            continue;
        }
        if metadata.is_dir() {
            let children = children(&path).map_err(|error| unreadable(&path, &error))?;
            pending.extend(children.into_iter().rev().map(|child| (child, true)));
        } else if metadata.is_file() || !in_folder {
            let size = metadata.is_file().then_some(metadata.len());
            inputs.push(Input { path, size, in_folder, opener: None });
        }
    }
    Ok(inputs)
}

/// Reads a small file that a person may have saved, such as a checkpoint or an env file.
pub fn read_small(path: &Path) -> Result<String> {
    const LIMIT: u64 = 16 << 20;
    let read = || {
        let mut bytes = Vec::new();
        decode::text(open(path)?)?.take(LIMIT + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > LIMIT {
            return Err(io::Error::other("it is larger than 16 MiB"));
        }
        // Node reads such bytes as U+FFFD too, so a key that holds one is still the writers' key.
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    };
    read().map_err(|error| unreadable(path, &error))
}

pub fn unreadable(path: &Path, why: &io::Error) -> Error {
    Error::config(format!("cannot read {}: {why}", name(path)))
}

/// Retries while a descriptor would block: Node, or a process that shares it, may have made it non-blocking.
pub fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let mut pause = Duration::from_micros(50);
    loop {
        match attempt() {
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                std::thread::sleep(pause);
                pause = Duration::from_millis(20).min(pause * 2);
            }
            result => return result,
        }
    }
}

impl Place {
    pub fn describe(self, inputs: &[Input]) -> String {
        format!("{}:{}", inputs[self.file as usize].name(), self.line)
    }
}

impl Input {
    /// Lines that come from elsewhere than a file. `open` is called once, on the thread that reads.
    pub fn named(name: &str, open: impl Fn() -> io::Result<Box<dyn Read>> + Send + Sync + 'static) -> Self {
        Self { path: name.into(), size: None, in_folder: false, opener: Some(Box::new(open)) }
    }

    pub fn name(&self) -> String {
        name(&self.path)
    }

    /// Adds the bytes read, before any decoding, to `progress`.
    pub fn open<'a>(&self, progress: &'a AtomicU64) -> io::Result<Box<dyn Read + 'a>> {
        let inner = self.opener.as_ref().map_or_else(|| open(&self.path), |opener| opener())?;
        decode::text(Counted { inner, progress })
    }
}

fn name(path: &Path) -> String {
    if path == Path::new(STDIN) { "stdin".to_owned() } else { path.display().to_string() }
}

fn children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut children =
        fs::read_dir(folder)?.map(|child| Ok(child?.path())).collect::<io::Result<Vec<_>>>()?;
    children.sort();
    Ok(children)
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new(STDIN) { Box::new(Stdin) } else { Box::new(File::open(path)?) })
}

struct Stdin;

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        patiently(|| io::stdin().read(buffer))
    }
}

struct Counted<'a, R> {
    inner: R,
    progress: &'a AtomicU64,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.progress.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
