//! Lists the members of tar and zip archives, and makes sure that they account for all of the archive.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use super::decode::refusal;
use super::formats::mentions_entry;
use crate::format::hash::Hash;

/// The most that a tar archive may have between two members. The crate holds long names in memory.
const MAX_BETWEEN: usize = 16 << 20;
/// The longest that the sizes and checksum after a zip member can be.
const MAX_DESCRIPTOR: u64 = 24;
/// The last record of a zip archive, without its comment.
const END_RECORD: usize = 22;
const MAX_LINK: u64 = 4096;

pub struct Member<'a> {
    pub name: &'a str,
    pub content: io::Result<&'a mut dyn Read>,
    /// Whether its content may be larger than the room that it takes in the archive.
    pub expands: bool,
}

type Each<'a> = &'a mut dyn FnMut(Member<'_>) -> ControlFlow<()>;

pub fn tar(source: &mut dyn Read, each: Each<'_>) -> io::Result<ControlFlow<()>> {
    let between = RefCell::new(Some(Vec::new()));
    let mut archive = tar::Archive::new(Watched { source, between: &between });
    // Otherwise whatever follows the end marker would be passed over: another archive, or any text.
    archive.set_ignore_zeros(true);
    let (mut entries, mut links) = (archive.entries()?, Links::default());
    loop {
        let entry = entries.next().transpose()?;
        if between.take().is_some_and(|bytes| mentions_entry(&bytes)) {
            return Err(io::Error::other("it has an entry outside its files"));
        }
        let Some(mut entry) = entry else { return Ok(links.report(each)) };
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let (kind, size) = (entry.header().entry_type(), entry.size());
        let target = entry.link_name_bytes().filter(|_| kind.is_symlink());
        links.add(&name, target.as_deref())?;
        if size > 0 {
            let mut content = entry.by_ref().take(size);
            if each(Member { name: &name, content: Ok(&mut content), expands: kind.is_gnu_sparse() })
                .is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
            // Holes take no room, so there is no need to read through what is left of them.
            if !kind.is_gnu_sparse() {
                io::copy(&mut content, &mut io::sink())?;
                if content.limit() > 0 {
                    return Err(io::Error::other("it is cut short"));
                }
            }
        }
        between.replace(Some(Vec::new()));
    }
}

pub fn zip(source: impl Read + Seek, each: Each<'_>) -> io::Result<ControlFlow<()>> {
    let mut archive = zip::ZipArchive::new(source)?;
    let mut spans = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index)?;
        let end = member.data_start().unwrap_or(0).saturating_add(member.compressed_size());
        spans.push((member.header_start(), end, index));
    }
    spans.sort_unstable();
    // Only what the directory lists is read, so the members must lie end to end, up to the directory.
    let starts = spans.iter().map(|span| span.0).chain([archive.central_directory_start()]);
    let ends = [0].into_iter().chain(spans.iter().map(|span| span.1));
    if starts.zip(ends).any(|(start, end)| start < end || start - end > MAX_DESCRIPTOR) {
        return Err(io::Error::other("it holds data that its directory does not list once"));
    }

    let mut links = Links::default();
    for (.., index) in spans {
        let name = String::from_utf8_lossy(archive.by_index_raw(index)?.name_raw()).into_owned();
        let flow = match archive.by_index(index) {
            Ok(link) if link.is_symlink() && link.size() <= MAX_LINK => {
                let mut target = Vec::new();
                link.take(MAX_LINK).read_to_end(&mut target)?;
                links.add(&name, Some(&target))?;
                continue;
            }
            Ok(folder) if folder.is_dir() && folder.compressed_size() <= 2 => ControlFlow::Continue(()),
            Ok(mut content) => each(Member { name: &name, content: Ok(&mut content), expands: true }),
            Err(error) => {
                let why = refusal(format!("it is encrypted, or cannot be unpacked ({error})"));
                each(Member { name: &name, content: Err(why), expands: false })
            }
        };
        if flow.is_break() {
            return Ok(flow);
        }
        links.add(&name, None)?;
    }

    let mut end = vec![0; END_RECORD + archive.comment().len()];
    let mut source = archive.into_inner();
    source.seek(SeekFrom::End(-i64::try_from(end.len()).map_err(io::Error::other)?))?;
    source.read_exact(&mut end)?;
    if !end.starts_with(b"PK\x05\x06") || mentions_entry(&end) {
        return Err(io::Error::other("other data follows it"));
    }
    Ok(links.report(each))
}

/// A link to something outside the archive stands for a log that was not packed, as in `/var/log/containers`.
#[derive(Default)]
struct Links {
    /// Digests of each path in the archive, and of the folders above it.
    paths: BTreeSet<[u8; 32]>,
    /// Each link's name, and the digest of where it leads unless that is outside.
    links: Vec<(String, Option<[u8; 32]>)>,
}

impl Links {
    const MAX_PATHS: usize = 1 << 20;

    fn add(&mut self, name: &str, target: Option<&[u8]>) -> io::Result<()> {
        if self.paths.len() + 16 * self.links.len() > Self::MAX_PATHS {
            return Err(io::Error::other("it has too many folders or links"));
        }
        self.paths.extend(Self::walk(name).unwrap_or_default());
        if let Some(target) = target.map(String::from_utf8_lossy) {
            let path = Self::walk(&format!("{name}/../{target}")).filter(|_| !target.starts_with('/'));
            self.links.push((format!("{name:.256}"), path.and_then(|mut path| path.pop())));
        }
        Ok(())
    }

    /// The digests of the root, of each folder on the way, and of the path itself.
    fn walk(path: &str) -> Option<Vec<[u8; 32]>> {
        let mut digests = vec![[0; 32]];
        for part in path.split('/').take(256) {
            match part {
                "" | "." => {}
                ".." => drop(digests.pop()),
                _ => digests.push(Hash::of(&[digests.last()?, part.as_bytes()].concat()).0),
            }
        }
        Some(digests)
    }

    fn report(self, each: Each<'_>) -> ControlFlow<()> {
        let mut dead = self.links.iter().filter(|(_, to)| to.is_none_or(|to| !self.paths.contains(&to)));
        dead.try_for_each(|(name, _)| {
            let why = refusal("it is a link to a file that is not in the archive");
            each(Member { name, content: Err(why), expands: false })
        })
    }
}

/// Keeps what the tar crate reads between two members: headers, padding, and what follows the last.
struct Watched<'a> {
    source: &'a mut dyn Read,
    /// `None` while a member is read.
    between: &'a RefCell<Option<Vec<u8>>>,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        if let Some(between) = &mut *self.between.borrow_mut() {
            between.extend_from_slice(&buffer[..count]);
            if between.len() > MAX_BETWEEN {
                return Err(io::Error::other("it has over 16 MiB outside its files"));
            }
        }
        Ok(count)
    }
}
