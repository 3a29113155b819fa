//! Opens the layers of compression and the archives in one input, down to its texts.
//!
//! Whatever is not handed on as text is reported as unread, so that no verdict can overlook it.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;

use super::archive::{self, Member};
use super::decode::{Utf16, Zstd, is_damage, refusal};
use super::formats::{Format, HEAD};

/// Layers of compression and archives, one inside another. A `.tar.gz` of `.gz` files has three.
const MAX_DEPTH: usize = 8;
/// How many times its size an input may unpack to, which stops a decompression bomb. One layer of gzip
/// expands at most 1,032 times, and real logs some 5 to 50 times.
const MAX_EXPANSION: u64 = 1100;
/// What any input may expand to, however small it is.
const FREE_EXPANSION: u64 = 64 << 20;
/// The most files in one input's archives. It bounds the memory, since each name is kept for the report.
const MAX_MEMBERS: u32 = 250_000;
const MAX_NAME: usize = 256;
/// A zip archive is read from its end, so one from a pipe or from another archive is first set aside: in
/// memory up to this size, and otherwise in a temporary file with no name.
const ZIP_IN_MEMORY: usize = 16 << 20;

/// Is given each text with its path inside the input, which is empty unless that is an archive. In place of
/// a text it may be given why there is none.
pub type Visitor<'a> = &'a mut dyn FnMut(&str, io::Result<&mut dyn Read>) -> ControlFlow<()>;

pub enum Source<'a> {
    /// A regular file, which can be read in any order.
    File(File),
    Stream(Box<dyn Read + 'a>),
}

/// Adds the bytes read from `source` to `progress`.
pub fn texts(source: Source<'_>, progress: &AtomicU64, visit: Visitor<'_>) {
    let budget = Budget { progress, left: Cell::new(FREE_EXPANSION), members: Cell::new(0) };
    let mut unpacker = Unpacker { budget: &budget, visit };
    let top = Layer { path: "", depth: 0, is_gzip_only: true };
    let _stopped = match source {
        Source::File(file) => unpacker.file(file, top),
        Source::Stream(inner) => unpacker.stream(&mut Earning { inner, budget: &budget }, top),
    };
}

struct Unpacker<'a, 'v> {
    budget: &'a Budget<'a>,
    visit: Visitor<'v>,
}

#[derive(Clone, Copy)]
struct Layer<'a> {
    path: &'a str,
    depth: usize,
    /// Damage to a plain gzip file is a finding at the line where it ends. Any other leaves the input unread.
    is_gzip_only: bool,
}

impl Unpacker<'_, '_> {
    fn file(&mut self, mut file: File, at: Layer<'_>) -> ControlFlow<()> {
        let head = head(&mut file).and_then(|head| file.rewind().map(|()| head));
        let mut file = Earning { inner: file, budget: self.budget };
        match head.map(|head| Format::of(&head)) {
            Ok(Format::Zip) => self.zip(BufReader::new(file), at),
            Ok(_) => self.stream(&mut file, at),
            Err(error) => self.fail(error, at),
        }
    }

    fn stream(&mut self, source: &mut dyn Read, at: Layer<'_>) -> ControlFlow<()> {
        let mut head = Vec::new();
        // What came before an error is still read, and then the error comes in its turn.
        let error = source.take(HEAD).read_to_end(&mut head).err();
        let format = Format::of(&head);
        let mut head = Cursor::new(head);
        if let Format::Utf8(mark) | Format::Utf16(mark, _) = format {
            head.set_position(mark as u64);
        }
        let mut source = head.chain(Rest { source, error, is_gzip_only: at.is_gzip_only });
        let (budget, deeper) = (self.budget, Layer { depth: at.depth + 1, ..at });
        match format {
            Format::Utf8(_) => (self.visit)(at.path, Ok(&mut source)),
            Format::Utf16(_, unit) => (self.visit)(at.path, Ok(&mut Utf16::new(source, unit))),
            Format::Unreadable(what) => {
                self.fail(refusal(format!("it is {what}; unpack or convert it first")), at)
            }
            _ if at.depth == MAX_DEPTH => {
                self.fail(refusal(format!("it is packed over {MAX_DEPTH} times")), at)
            }
            Format::Gzip => self.stream(&mut Spending { inner: MultiGzDecoder::new(source), budget }, deeper),
            Format::Zstd => self.stream(
                &mut Spending { inner: Zstd::new(source), budget },
                Layer { is_gzip_only: false, ..deeper },
            ),
            Format::Tar => {
                let outcome = archive::tar(&mut source, &mut |member| self.member(member, at));
                outcome.unwrap_or_else(|error| self.fail(bad_archive("tar", &error), at))
            }
            Format::Zip => {
                let mut aside = tempfile::spooled_tempfile(ZIP_IN_MEMORY);
                match io::copy(&mut source, &mut aside) {
                    Ok(_) => self.zip(BufReader::new(aside), at),
                    Err(error) => self.fail(bad_archive("zip", &error), at),
                }
            }
        }
    }

    fn zip(&mut self, source: impl Read + Seek, at: Layer<'_>) -> ControlFlow<()> {
        let outcome = archive::zip(source, &mut |member| self.member(member, at));
        outcome.unwrap_or_else(|error| self.fail(bad_archive("zip", &error), at))
    }

    fn member(&mut self, Member { name, content, expands }: Member<'_>, outer: Layer<'_>) -> ControlFlow<()> {
        let budget = self.budget;
        budget.members.set(budget.members.get() + 1);
        if budget.members.get() > MAX_MEMBERS {
            self.fail(refusal(format!("it holds over {MAX_MEMBERS} files; unpack it first")), outer)?;
            return ControlFlow::Break(());
        }
        let path = format!("{}/{:.MAX_NAME$}", outer.path, name.trim_start_matches("./"));
        let at = Layer { path: &path, depth: outer.depth + 1, is_gzip_only: false };
        match content {
            Ok(inner) if expands => self.stream(&mut Spending { inner, budget }, at)?,
            Ok(content) => self.stream(content, at)?,
            Err(error) => self.fail(error, at)?,
        }
        // The member that used up the budget has said so.
        if budget.left.get() == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn fail(&mut self, error: io::Error, at: Layer<'_>) -> ControlFlow<()> {
        (self.visit)(at.path, Err(error))
    }
}

fn head(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    source.take(HEAD).read_to_end(&mut head).map(|_| head)
}

fn bad_archive(kind: &str, error: &io::Error) -> io::Error {
    refusal(format!("it is a {kind} archive that cannot be read whole ({error})"))
}

/// What follows the head of a layer.
struct Rest<'a> {
    source: &'a mut dyn Read,
    /// Met while reading the head.
    error: Option<io::Error>,
    is_gzip_only: bool,
}

impl Read for Rest<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.error.take().map_or_else(|| self.source.read(buffer), Err) {
            Err(error) if is_damage(&error) && !self.is_gzip_only => {
                Err(refusal(format!("it is damaged or cut short ({error})")))
            }
            outcome => outcome,
        }
    }
}

/// Keeps the time spent on an input in proportion to its size.
struct Budget<'a> {
    progress: &'a AtomicU64,
    /// The bytes that all layers together may still unpack. Once it is zero, it stays so.
    left: Cell<u64>,
    members: Cell<u32>,
}

/// The input itself, each byte of which adds to the budget.
struct Earning<'a, R> {
    inner: R,
    budget: &'a Budget<'a>,
}

impl<R: Read> Read for Earning<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (count, Budget { progress, left, .. }) = (self.inner.read(buffer)?, self.budget);
        progress.fetch_add(count as u64, Ordering::Relaxed);
        if left.get() > 0 {
            left.set(left.get().saturating_add(count as u64 * MAX_EXPANSION));
        }
        Ok(count)
    }
}

impl<R: Seek> Seek for Earning<'_, R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}

/// Unpacked bytes, each of which takes from the budget.
struct Spending<'a, R> {
    inner: R,
    budget: &'a Budget<'a>,
}

impl<R: Read> Read for Spending<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (count, left) = (self.inner.read(buffer)?, &self.budget.left);
        left.set(left.get().saturating_sub(count as u64));
        if left.get() == 0 {
            return Err(refusal(format!("it expands over {MAX_EXPANSION} times; unpack it first")));
        }
        Ok(count)
    }
}
