//! Tells from its first bytes what a file is. Names are not used, so that pipes and odd names work.

use std::sync::LazyLock;

use regex::bytes::Regex;

/// How many bytes [`Format::of`] looks at.
pub const HEAD: u64 = 1024;
const TAR_BLOCK: usize = 512;

/// Formats that hide their text from us, by how they begin.
const UNREADABLE: [(&[u8], &str); 27] = [
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
    (b"{\0\0\0\"\0\0\0", "UTF-32 text"),
    (b"\0\0\0{\0\0\0\"", "UTF-32 text"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x5d\0\0", "compressed with lzma"),
    (b"LZIP\x01", "compressed with lzip"),
    (b"\x89LZO", "compressed with lzop"),
    (b"\x04\x22\x4d\x18", "compressed with lz4"),
    (b"\x02\x21\x4c\x18", "compressed with lz4"),
    (b"\xff\x06\0\0sNaPpY", "compressed with Snappy"),
    (b"\x82SNAPPY", "compressed with Snappy"),
    (b"\x1f\x9d", "compressed with compress"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive"),
    (b"Rar!\x1a\x07", "a RAR archive"),
    (b"MSCF\0", "a cabinet archive"),
    (b"PAR1\x15", "a Parquet file"),
    (b"Obj\x01", "an Avro file"),
    (b"ARROW1\0", "an Arrow file"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"PGDMP\x01", "a dump in PostgreSQL's custom format"),
    (b"LPKSHHRH", "a binary journal, which `journalctl --file` can print"),
    (b"%PDF-", "a PDF document"),
    (b"H4sI", "gzip data in base64"),
    (b"Salted__", "encrypted"),
    (b"age-encryption.org/", "encrypted"),
    (b"-----BEGIN PGP MESSAGE-----", "encrypted"),
];
/// PNG, JPEG and GIF look like compressed text, but hold none.
const PICTURES: [&[u8]; 3] = [b"\x89PNG\r\n", b"\xff\xd8\xff", b"GIF8"];

#[derive(Clone, Copy)]
pub enum Format {
    /// With the length of its byte-order mark.
    Utf8(usize),
    Utf16(usize, fn([u8; 2]) -> u16),
    Gzip,
    Zstd,
    Tar,
    Zip,
    /// Completes "it is …".
    Unreadable(&'static str),
}

impl Format {
    pub fn of(head: &[u8]) -> Self {
        // A tar file begins with a name, which could be anything below.
        if is_tar(head) {
            return Self::Tar;
        }
        if let Some((_, what)) = UNREADABLE.iter().find(|(start, _)| head.starts_with(start)) {
            return Self::Unreadable(what);
        }
        match head {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] => Self::Zip,
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Self::Unreadable("compressed with bzip2"),
            [0xef, 0xbb, 0xbf, ..] => Self::Utf8(3),
            [0xff, 0xfe, ..] => Self::Utf16(2, u16::from_le_bytes),
            [0xfe, 0xff, ..] => Self::Utf16(2, u16::from_be_bytes),
            [9..128, 0, 9..128, 0, ..] => Self::Utf16(0, u16::from_le_bytes),
            [0, 9..128, 0, 9..128, ..] => Self::Utf16(0, u16::from_be_bytes),
            _ if is_noise(head) => Self::Unreadable("compressed or encrypted in a way that is not known"),
            _ => Self::Utf8(0),
        }
    }
}

/// Whether compressed data or UTF-16 begins in this record of plain text, as after `cat a.log b.log.gz`.
pub fn begins_within(record: &[u8]) -> bool {
    static STARTS: LazyLock<Regex> = LazyLock::new(|| {
        let compressed = r"\x1f\x8b\x08[\x00-\x1f]|\x28\xb5\x2f\xfd|PK\x03\x04|\xfd7zXZ\x00|\x04\x22\x4d\x18";
        Regex::new(&format!(r#"(?-u){compressed}|^BZh[1-9]1AY&SY|^PAR1\x15|"\x00l\x00e\x00v\x00e\x00l\x00"#))
            .expect("a valid pattern")
    });
    let is_json_line = record.starts_with(b"{\"") && record.ends_with(b"}\n");
    !is_json_line && STARTS.is_match(record)
}

/// Whether a record is the signed statement with which an export ends.
pub fn is_statement(record: &[u8]) -> bool {
    record.starts_with(br#"{"statement":{"v":"#)
        && memchr::memmem::find(record, br#"},"signature":""#).is_some()
}

/// Whether bytes that are not going to be read as text hold something that `grep` would take for an entry.
pub fn mentions_entry(bytes: &[u8]) -> bool {
    static MARKS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"integrityHash|"level":"#).expect("a valid pattern"));
    MARKS.is_match(bytes)
}

/// Old tar files have no magic number, but every header has a checksum.
fn is_tar(head: &[u8]) -> bool {
    let Some(block) = head.get(..TAR_BLOCK) else { return false };
    let header = tar::Header::from_byte_slice(block);
    let mut summed = header.clone();
    summed.set_cksum();
    block[257..].starts_with(b"ustar\0")
        || block[257..].starts_with(b"ustar  \0")
        || (block.contains(&0)
            && header.cksum().is_ok_and(|sum| summed.cksum().is_ok_and(|ours| ours == sum)))
}

/// Brotli, zlib and ciphers have no mark that is safe to go by. Their bytes look random: half are above 127,
/// and a tenth are control codes. Text in any encoding has few of those, and binary records are mostly zeros.
fn is_noise(head: &[u8]) -> bool {
    let count = |wanted: fn(&u8) -> bool| head.iter().copied().filter(wanted).count();
    head.len() >= 64
        && count(|byte| matches!(byte, 1..=8 | 14..=26 | 28..=31)) * 40 > head.len()
        && count(|byte| *byte > 127) * 8 > head.len()
        && count(|byte| *byte == 0) * 4 < head.len()
        && !mentions_entry(head)
        && !PICTURES.iter().any(|start| head.starts_with(start))
}
