//! What a writer tells Redis, and what it hears.

use std::time::Duration;

/// What goes with every commit and sweep.
#[derive(Clone, Copy, Default)]
pub struct Report<'a> {
    /// The names of the batches that are written, and that Redis may let go.
    pub acks: &'a [String],
    /// Whether this counts as a sign of life, which keeps others from writing our lines.
    pub alive: bool,
}

/// What every reply says.
pub struct Seen {
    /// Empty if there is none.
    pub head: Vec<u8>,
    /// The number of our last batch that landed, or 0.
    pub landed: u64,
    pub epoch: Vec<u8>,
}

pub struct Hello {
    pub seen: Seen,
    /// The highest batch number that is spent.
    pub spent: u64,
    /// Whether scripts may call `TIME` and `INFO`.
    pub has_time: bool,
    pub has_info: bool,
}

pub struct Offer<'a> {
    /// 0 asks for a turn and commits nothing.
    pub number: u64,
    pub expected: &'a [u8],
    pub head: &'a str,
    pub lines: &'a [u8],
    pub cap: usize,
    pub lease: Duration,
}

pub enum Outcome {
    Committed {
        contended: bool,
    },
    YourTurn,
    /// Wait for the turn, and ask again after this long at most.
    Wait(Duration),
    /// Unwritten lines fill their half of the cap.
    Full,
}

pub struct Sweep<'a> {
    /// A writer's batches are orphans once it has been silent this long. `None` looks for none.
    pub silence: Option<Duration>,
    /// The keys that we can check lines with.
    pub key_ids: Vec<&'a str>,
    /// All our batches numbered below this are written.
    pub oldest_held: u64,
    /// The writer whose orphans we are still fetching, so that others leave them to us.
    pub fetching: Option<&'a str>,
}

/// What a sweep found of other writers. Times are by the clock that all writers share.
pub struct Others {
    pub now: u64,
    /// The last sign of life from the most silent of those with unwritten lines.
    pub last_seen: Option<u64>,
    /// The batches of one dead writer, oldest first.
    pub orphans: Vec<String>,
}

/// The writer, number and size in a batch's name.
pub fn parse_batch_name(name: &str) -> Option<(&str, u64, usize)> {
    let (writer, rest) = name.split_once(':')?;
    let (number, size) = rest.split_once(':')?;
    Some((writer, number.parse().ok()?, size.parse().ok()?))
}
