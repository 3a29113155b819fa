//! Streams that undo one encoding: zstd and UTF-16.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::formats::mentions_entry;

/// Whether an error is in the bytes, as in a cut gzip stream, and not in getting at them.
pub fn is_damage(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    error.raw_os_error().is_none() && matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof)
}

/// The error for input that we cannot read. `why` completes "not read, because …".
pub fn refusal(why: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, why.into())
}

/// Reads every frame, where the crate's own reader stops after the first and checks no checksum.
pub struct Zstd<R> {
    source: BufReader<R>,
    frame: FrameDecoder,
}

impl<R: Read> Zstd<R> {
    pub fn new(source: R) -> Self {
        Self { source: BufReader::new(source), frame: FrameDecoder::new() }
    }

    fn next_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.source) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                let skipped = io::copy(&mut self.source.by_ref().take(length.into()), &mut io::sink())?;
                if skipped < length.into() { Err(bad_zstd("it is cut short")) } else { Ok(()) }
            }
            outcome => outcome.map_err(bad_zstd),
        }
    }
}

impl<R: Read> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.source, one_block).map_err(bad_zstd)?;
                continue;
            }
            let written = self.frame.get_checksum_from_data();
            if written.is_some() && written != self.frame.get_calculated_checksum() {
                return Err(bad_zstd("its checksum does not match"));
            }
            if self.source.fill_buf()?.is_empty() {
                return Ok(0);
            }
            self.next_frame()?;
        }
        self.frame.read(buffer)
    }
}

fn bad_zstd(why: impl std::fmt::Display) -> io::Error {
    refusal(format!("its zstd data cannot be unpacked ({why})"))
}

pub struct Utf16<R> {
    source: R,
    unit: fn([u8; 2]) -> u16,
    /// The last bytes that were decoded, and from `start` on those that were not.
    raw: Vec<u8>,
    start: usize,
    decoded: Cursor<String>,
}

impl<R: Read> Utf16<R> {
    /// Enough for a mark that lies across two reads to be seen whole.
    const OVERLAP: usize = 16;

    pub fn new(source: R, unit: fn([u8; 2]) -> u16) -> Self {
        Self { source, unit, raw: Vec::new(), start: 0, decoded: Cursor::default() }
    }
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoded.read(buffer)?;
            if count > 0 || self.source.by_ref().take(1 << 16).read_to_end(&mut self.raw)? == 0 {
                return Ok(count);
            }
            if mentions_entry(&self.raw) {
                return Err(refusal("it begins as UTF-16 and goes on as UTF-8; split it first"));
            }
            let mut units: Vec<u16> =
                self.raw[self.start..].as_chunks().0.iter().copied().map(self.unit).collect();
            units.pop_if(|unit| (0xd800..0xdc00).contains(unit));
            let end = self.start + units.len() * 2;
            self.start = end.min(Self::OVERLAP);
            self.raw.drain(..end - self.start);
            self.decoded = Cursor::new(String::from_utf16_lossy(&units));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_surrogate_pair_may_straddle_two_reads() {
        let original = format!("x{}", "😀".repeat(40_000));
        let bytes: Vec<u8> = original.encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(io::read_to_string(Utf16::new(&bytes[..], u16::from_be_bytes)).unwrap(), original);
    }
}
