//! From the names that a user gives to streams of UTF-8.

mod archive;
pub mod decode;
pub mod formats;
pub mod partial;
pub mod split;
pub mod unpack;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use parking_lot::Mutex;

use self::decode::refusal;
use self::unpack::{Source, Visitor};
use crate::error::{Error, Result};
pub use crate::verify::found::Place;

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
    /// Filled in as it is read.
    pub seen: Mutex<Seen>,
}

#[derive(Default)]
pub struct Seen {
    /// The files in it, if it is an archive. They are numbered after the inputs, in the order of reading.
    pub members: Vec<(u32, String)>,
    /// Whether a text in it ends in the statement of a signed export.
    pub has_export: bool,
}

type Opener = Box<dyn Fn() -> io::Result<Box<dyn Read>> + Send + Sync>;

/// Expands folders. A file that several names or links lead to is listed once.
pub fn list(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    let mut seen = HashSet::new();
    let mut pending: Vec<_> = paths.iter().rev().map(|path| (path.clone(), false)).collect();
    while let Some((path, in_folder)) = pending.pop() {
        if path == Path::new(STDIN) {
            inputs.push(Input::new(path, None, in_folder));
            continue;
        }
        let metadata = match fs::metadata(&path) {
            Ok(metadata) => metadata,
            Err(error) if in_folder && error.kind() != io::ErrorKind::PermissionDenied => {
                inputs.push(Input::refused(
                    path,
                    format!("it is gone, or a link that leads nowhere ({error})"),
                ));
                continue;
            }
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
            inputs.push(Input::new(path, size, in_folder));
        } else {
            // Opening a pipe that nobody writes to would wait for ever.
            inputs.push(Input::refused(
                path,
                "it is a pipe, a socket or a device; name it to read it".to_owned(),
            ));
        }
    }
    Ok(inputs)
}

/// Reads a small file that a person may have saved, such as a checkpoint or an env file.
pub fn read_small(path: &Path) -> Result<String> {
    const LIMIT: u64 = 16 << 20;
    let read = |text: &mut dyn Read| {
        let mut bytes = Vec::new();
        text.take(LIMIT + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > LIMIT {
            return Err(io::Error::other("it is larger than 16 MiB"));
        }
        // Node reads such bytes as U+FFFD too, so a key that holds one is still the writers' key.
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    };
    let input = Input::new(path.to_owned(), None, false);
    input.only_text(&AtomicU64::new(0), read).map_err(|error| unreadable(path, &error))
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
        format!("{}:{}", self.file_name(inputs), self.line)
    }

    /// A file in an archive is named as if the archive were a folder.
    pub fn file_name(self, inputs: &[Input]) -> String {
        let member = |input: &Input| {
            let members = &input.seen.lock().members;
            let at = members.binary_search_by_key(&self.file, |member| member.0).ok()?;
            Some(input.name() + &members[at].1)
        };
        let input = inputs.get(self.file as usize);
        input.map(Input::name).or_else(|| inputs.iter().find_map(member)).unwrap_or_default()
    }
}

impl Input {
    fn new(path: PathBuf, size: Option<u64>, in_folder: bool) -> Self {
        Self { path, size, in_folder, opener: None, seen: Mutex::default() }
    }

    /// Lines that come from elsewhere than a file. `open` is called once, on the thread that reads.
    pub fn named(name: &str, open: impl Fn() -> io::Result<Box<dyn Read>> + Send + Sync + 'static) -> Self {
        Self { opener: Some(Box::new(open)), ..Self::new(name.into(), None, false) }
    }

    /// Something in a folder that cannot be read, and says so in its turn.
    fn refused(path: PathBuf, why: String) -> Self {
        Self { opener: Some(Box::new(move || Err(refusal(why.clone())))), ..Self::new(path, Some(0), true) }
    }

    pub fn name(&self) -> String {
        name(&self.path)
    }

    /// Shows `visit` each text in it, as UTF-8. Adds the bytes read, before any decoding, to `progress`.
    pub fn texts(&self, progress: &AtomicU64, visit: Visitor<'_>) {
        match self.opener.as_ref().map_or_else(|| open(&self.path), |opener| opener().map(Source::Stream)) {
            Ok(source) => unpack::texts(source, progress, visit),
            Err(error) => drop(visit("", Err(error))),
        }
    }

    /// For an input that must be one text, though it may be packed.
    pub fn only_text<T>(
        &self,
        progress: &AtomicU64,
        mut read: impl FnMut(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut outcome = None;
        self.texts(progress, &mut |_, text| {
            let is_first = outcome.is_none();
            let next = text
                .and_then(|text| if is_first { read(text) } else { Err(refusal("it holds several files")) });
            if outcome.insert(next).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome.unwrap_or_else(|| Err(refusal("it is an empty archive")))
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

fn open(path: &Path) -> io::Result<Source<'static>> {
    if path == Path::new(STDIN) {
        return Ok(Source::Stream(Box::new(Stdin)));
    }
    let file = File::open(path)?;
    Ok(if file.metadata()?.is_file() { Source::File(file) } else { Source::Stream(Box::new(file)) })
}

struct Stdin;

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        patiently(|| io::stdin().read(buffer))
    }
}
