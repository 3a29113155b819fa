//! Counts, sizes and kinds in words.

use crate::verify::notes::Kind;

impl Kind {
    /// As in `--json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Modified => "modified",
            Self::UnknownKey => "unknownKey",
            Self::KeySpelling => "keySpelling",
            Self::Unsealed => "unsealed",
            Self::Malformed => "malformed",
            Self::Missing => "missing",
            Self::Truncated => "truncated",
            Self::Silent => "silent",
            Self::Expired => "expired",
            Self::OutsideWindow => "outsideWindow",
            Self::Fork => "fork",
            Self::Unanchored => "unanchored",
            Self::Uncovered => "uncovered",
            Self::GuessableKey => "guessableKey",
            Self::Level => "level",
            Self::Time => "time",
            Self::ExtraFields => "extraFields",
            Self::ParsedCopy => "parsedCopy",
            Self::Embedded => "embedded",
            Self::Skipped => "skipped",
            Self::LeftOut => "leftOut",
        }
    }
}

pub fn entries(count: u64) -> String {
    counted(count, "entry", "entries")
}

/// In round figures, with 1,024 bytes to the KB as collectors' limits have.
pub fn size(bytes: u64) -> String {
    let units = [(10 << 30, 30, "GB"), (10 << 20, 20, "MB"), (900, 10, "KB")];
    let unit = units.into_iter().find(|&(least, ..)| bytes >= least);
    unit.map_or_else(
        || counted(bytes, "byte", "bytes"),
        |(_, shift, name)| format!("{} {name}", (bytes + (1 << (shift - 1))) >> shift),
    )
}

pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
