//! Tells from an object's keys whether it is an entry, an application's record or a collector's wrapping.

use serde::de::IgnoredAny;

use super::found::Trust;
use super::scan::unquote;

/// The fields in which collectors are known to keep a line that they read, in any case.
const CARRIERS: [&str; 13] = [
    "log",
    "message",
    "line",
    "@message",
    "body",
    "textPayload",
    "LogMessage",
    "LogEntry",
    "_raw",
    "original",
    "values",
    "_source",
    "jsonPayload",
];

const CHAIN: u32 = 1;
const HASH: u32 = 1 << 1;
const SEAL: u32 = 0b111;
const ACTOR: u32 = 1 << 3;
const ACTION: u32 = 1 << 4;
const TARGET: u32 = 1 << 5;
const EVENT: u32 = 0b111_1111 << 3;
const ENTRY_ID: u32 = 1 << 10;
const LEVEL: u32 = 1 << 11;
const AUDIT: u32 = 1 << 12;
const PID: u32 = 1 << 13;
const PROSE: u32 = 1 << 14;
const CARRIER: u32 = 1 << 15;
const NINETY: u32 = 1 << 16;
const JOURNAL: u32 = 1 << 17;
const NO_MESSAGE: u32 = 1 << 18;
const CHANGES: u32 = 1 << 19;

pub fn is_carrier(key: &str) -> bool {
    CARRIERS.iter().any(|name| name.eq_ignore_ascii_case(key))
}

/// Whether `json` is valid, and is on one line or has a line for each key. Otherwise a line of its own could
/// be made a field by the lines around it.
pub fn is_one_record(json: &str) -> bool {
    let shares_line =
        |(at, _): (usize, _)| json[at + 1..].trim_start_matches([' ', '\t', '\r']).starts_with('"');
    (memchr::memchr2(b'\n', b'\r', json.as_bytes()).is_none() || !json.match_indices(',').any(shares_line))
        && is_valid(json)
}

pub fn is_valid(json: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(json).is_ok()
}

/// A bit for each key that helps to classify an object. `SEAL` covers `chain` and the two hashes, and `EVENT`
/// the seven keys that every event has.
#[derive(Clone, Copy, Default)]
pub struct Shape(u32);

impl Shape {
    /// `value` is the member's JSON.
    pub fn add(&mut self, key: &str, value: &str) {
        self.0 |= match key {
            "MESSAGE" if value == "null" => NO_MESSAGE,
            "previousHash" => 1 << 2,
            // An empty value proves nothing: an export from a table gives every row every column.
            _ if matches!(value, "null" | "\"\"") => 0,
            "chain" => CHAIN,
            "integrityHash" => HASH,
            "actor" => ACTOR,
            "action" => ACTION,
            "target" => TARGET,
            "timestamp" => 1 << 6,
            "organizationId" => 1 << 7,
            "status" => 1 << 8,
            "ipAddress" => 1 << 9,
            "entryId" => ENTRY_ID,
            "changes" => CHANGES,
            "level" => LEVEL | level(value),
            "pid" => PID,
            "msg" | "err" => PROSE,
            "__CURSOR" | "__REALTIME_TIMESTAMP" => JOURNAL,
            _ if is_carrier(key) => CARRIER,
            _ => 0,
        };
    }

    /// Also takes a key as a log store may spell it: `Level`, `json.integrity_hash` or `actor_id`.
    pub fn add_respelled(&mut self, key: &str, value: &str) {
        self.add(key, value);
        let key = key.to_ascii_lowercase();
        if key == "level" {
            self.add("level", value);
        } else if key.trim_end_matches(".keyword").replace('_', "").ends_with("integrityhash") {
            self.add("integrityHash", value);
        }
        for name in ["actor", "target"] {
            if key == name
                || key.strip_suffix("id").is_some_and(|key| key.trim_end_matches(['.', '_']).ends_with(name))
            {
                self.add(name, value);
            }
        }
    }

    /// No one field decides, so stripping some does not make an entry pass for other output. Nor does a
    /// receipt from `auditLog`, or an event that the application logs itself, pass for an entry.
    pub fn is_entry(self) -> bool {
        let (seal, event) = ((self.0 & SEAL).count_ones(), (self.0 & EVENT).count_ones());
        let names_a_party = self.0 & (ACTOR | TARGET) != 0;
        let has_details = self.0 & (ACTION | CHANGES) != 0 || (event > 2 && !self.has_other_level());
        let tells_of_event = names_a_party || (has_details && !self.is_application());
        (self.has_our_level() && (seal > 0 || names_a_party || event > 2 || self.has(CARRIER | ACTION)))
            || (self.has(HASH) && (seal > 1 || tells_of_event))
            || (seal > 1 && event > 1)
            || (self.has(EVENT) && (seal > 0 || self.has(ENTRY_ID)))
    }

    /// An application may have a level 90 of its own, but its lines have a message, and tell of no event.
    pub fn has_our_level(self) -> bool {
        self.has(AUDIT) || (self.has(NINETY) && (!self.has(PROSE) || self.0 & (ACTOR | ACTION | TARGET) != 0))
    }

    /// A line has one, and a collector's labels do not.
    pub fn has_pid(self) -> bool {
        self.has(PID)
    }

    /// It gives a hash, and is neither an entry nor the application's record of a receipt.
    pub fn mentions_hash(self) -> bool {
        self.has(HASH) && !self.is_application()
    }

    /// For an object that breaks off. Once keys are sorted, `level` and the hashes come late.
    pub fn begins_entry(self) -> bool {
        self.has_our_level()
            || self.has(HASH)
            || (self.has(CHAIN) && (self.0 & EVENT).count_ones() > 1 && !self.has(LEVEL))
    }

    /// Who wrote a member of this object, which is no entry. Any string may be what a user typed, unless
    /// it is under a name that collectors use for a line.
    pub fn trust(self, is_line_or_container: bool) -> Trust {
        if self.is_application() {
            Trust::Application
        } else if is_line_or_container && !self.has(PROSE) && !self.has_other_level() {
            Trust::Open
        } else {
            Trust::Unknown
        }
    }

    /// A line of some logger or collector, and not an object from inside one.
    pub fn is_log_line(self) -> bool {
        // Joining an entry's first bytes to a later piece gives a level too, but one with a hash.
        self.0 & (PROSE | CARRIER | JOURNAL) != 0 || (self.has(LEVEL) && self.0 & SEAL == 0)
    }

    /// Without `--all`, `journalctl` gives a long message as `null`.
    pub fn is_withheld(self) -> bool {
        self.has(JOURNAL | NO_MESSAGE)
    }

    /// A record of the application's own logger, whose fields hold whatever users sent.
    fn is_application(self) -> bool {
        self.has_other_level() && self.0 & (PROSE | PID) != 0
    }

    fn has_other_level(self) -> bool {
        self.has(LEVEL) && !self.has_our_level()
    }

    fn has(self, keys: u32) -> bool {
        self.0 & keys == keys
    }
}

/// Log stores put a value in a list, turn numbers into text, and search without regard to case.
fn level(value: &str) -> u32 {
    let value = unquote(value.trim_start_matches('[').trim_end_matches(']').trim());
    match value.trim() {
        name if name.eq_ignore_ascii_case("audit") => AUDIT,
        number if number.starts_with(['9', '0']) && number.parse() == Ok(90.0) => NINETY,
        _ => 0,
    }
}
