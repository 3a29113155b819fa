//! Tells from an object's keys whether it is an entry, an application's log line or a collector's wrapping.

/// The fields in which collectors are known to carry a line that they read.
pub const CARRIERS: [&str; 5] = ["log", "message", "MESSAGE", "line", "@message"];

/// Fields in which a log store repeats parts of an entry, flattened or highlighted, beside the entry.
pub const COPIES: [&str; 4] = ["stream", "labels", "fields", "highlight"];

/// Fields that tell one stream of lines from another in the same export.
pub const STREAM_NAMES: [&str; 14] = [
    "stream",
    "source",
    "logStreamName",
    "container_id",
    "CONTAINER_ID",
    "container_name",
    "kubernetes",
    "labels",
    "PRIORITY",
    "_STREAM_ID",
    "PID",
    "process_id",
    "type",
    "file",
];

const CHAIN: u32 = 1;
const SEAL: u32 = 0b111;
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

/// Which telling keys an object has.
#[derive(Clone, Copy, Default)]
pub struct Shape(u32);

impl Shape {
    /// `value` is the member's JSON.
    pub fn add(&mut self, key: &str, value: &str) {
        self.0 |= match key {
            "chain" => CHAIN,
            "integrityHash" => 1 << 1,
            "previousHash" => 1 << 2,
            "actor" => 1 << 3,
            "action" => 1 << 4,
            "target" => 1 << 5,
            "timestamp" => 1 << 6,
            "organizationId" => 1 << 7,
            "status" => 1 << 8,
            "ipAddress" => 1 << 9,
            "entryId" => ENTRY_ID,
            "level" if super::scan::unquote(value) == "audit" => LEVEL | AUDIT,
            "level" if value == "90" => LEVEL | NINETY,
            "level" => LEVEL,
            "pid" => PID,
            "msg" | "err" => PROSE,
            "__CURSOR" | "__REALTIME_TIMESTAMP" => JOURNAL,
            "MESSAGE" if value == "null" => NO_MESSAGE,
            _ if CARRIERS.contains(&key) => CARRIER,
            _ => 0,
        };
    }

    /// No one field decides, so stripping some does not make an entry pass for other output. Nor does a
    /// receipt from `auditLog`, or an event that the application logs itself, pass for an entry.
    pub fn is_entry(self) -> bool {
        let seal = (self.0 & SEAL).count_ones();
        let event = (self.0 & EVENT).count_ones();
        if self.is_audit() {
            // Collectors copy `level` into their wrapping and their labels.
            return seal > 0 || event > 2 || (event > 1 && !self.has(CARRIER));
        }
        seal == 3 || (seal == 2 && event > 1) || (self.has(EVENT) && (seal > 0 || self.has(ENTRY_ID)))
    }

    /// For a whole line this is enough to make it an audit line, unless it wraps one.
    pub fn has_audit_level(self) -> bool {
        self.is_audit() && !self.has(CARRIER)
    }

    /// For an object that breaks off. Once keys are sorted, `level` and the hashes come late.
    pub fn begins_sorted_entry(self) -> bool {
        self.has(CHAIN) && (self.0 & EVENT).count_ones() > 1 && !self.has(LEVEL)
    }

    /// A line from the application's own logger, whose fields hold whatever users sent.
    pub fn is_application_line(self) -> bool {
        self.has(PROSE) || self.has(LEVEL | PID)
    }

    /// Some logger's line, though maybe not pino's, so its `message` may be what a user sent.
    pub fn has_other_level(self) -> bool {
        self.has(LEVEL) && !self.is_audit()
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

    /// An application may have a level 90 of its own, but its lines have a message, and entries have none.
    fn is_audit(self) -> bool {
        self.has(AUDIT) || (self.has(NINETY) && !self.has(PROSE))
    }

    fn has(self, keys: u32) -> bool {
        self.0 & keys == keys
    }
}
