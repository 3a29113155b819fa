//! Adds an entry to a chain that has had none for a while, so that silence in a log means that something is wrong.

use std::time::Duration;

use super::context::Chain;
use super::setup::Setup;
use super::shared::Shared;
use super::sink::Sink;
use crate::format::seal::Tip;
use crate::os;

/// How soon to try again when no entry could be written, in milliseconds.
const RETRY: i64 = 5000;
/// The longest sleep. Timers stand still while a machine is suspended, and the time of day does not.
const LONGEST_WAIT: i64 = 60_000;
/// Each writer adds a random delay of up to the interval divided by this, so that they do not all ask Redis
/// for a turn at once.
const SPREAD: i64 = 20;
const MAX_SPREAD: i64 = 2000;

/// What one writer knows of when the log last had an entry.
#[derive(Default)]
pub struct Heartbeat {
    /// In Unix milliseconds. `None` before the first look.
    last: Option<i64>,
    /// The local and the shared chain's tips at the last look.
    seen: [Option<Tip>; 2],
}

impl Heartbeat {
    /// Writes a heartbeat if one is due. Returns how long to wait before the next call.
    pub async fn tick<S: Sink>(
        &mut self,
        chain: &Chain<S>,
        mut shared: Option<&mut Shared<S>>,
        setup: &Setup,
    ) -> Option<Duration> {
        let interval = setup.drafter.heartbeat_interval().filter(|_| !chain.deadline.is_exiting())?;
        // Only Redis knows of the other writers' entries. At the start, the chain may already be overdue.
        if let Some(shared) = &mut shared
            && (self.last.is_none() || self.left([chain.local_tip(), shared.tip()], interval, os::now()) <= 0)
        {
            shared.refresh().await;
        }
        let tips = [chain.local_tip(), shared.as_ref().and_then(|shared| shared.tip())];
        let mut left = self.left(tips, interval, os::now());
        if left <= 0 && beat(chain, shared, setup).await {
            (self.last, left) = (Some(os::now()), interval);
        } else if left <= 0 {
            left = RETRY.min(interval);
        }
        let spread =
            i64::from(uuid::Uuid::new_v4().as_bytes()[0]) * (interval / SPREAD).min(MAX_SPREAD) / 256;
        Some(Duration::from_millis((left + spread).min(LONGEST_WAIT).unsigned_abs()))
    }

    /// The milliseconds until a heartbeat is due. With no entry to go by, the wait starts at the first look.
    fn left(&mut self, tips: [Option<Tip>; 2], interval: i64, now: i64) -> i64 {
        let new = tips.iter().flatten().filter(|tip| !self.seen.contains(&Some(**tip)));
        // A time in the future is from a fast clock, and must not put heartbeats off until then.
        let last = new.map(|tip| tip.time).chain(self.last).max().unwrap_or(now).min(now);
        (self.last, self.seen) = (Some(last), tips);
        last + interval - now
    }
}

/// Returns whether the log now has a new entry.
async fn beat<S: Sink>(chain: &Chain<S>, shared: Option<&mut Shared<S>>, setup: &Setup) -> bool {
    if !chain.sink.takes_recovered_lines() {
        return false;
    }
    if let Some(shared) = shared {
        if let Some(was_added) = shared.beat().await {
            return was_added;
        }
        // Calls are being refused, so a heartbeat would vouch for logging that is not going on.
        if setup.chain.reject_when_down {
            return false;
        }
    }
    chain.add_locally(setup.drafter.heartbeat(os::now()), setup);
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::hash::Hash;
    use crate::format::seal::uuid_at;

    #[test]
    fn a_tip_from_a_fast_clock_puts_the_heartbeat_off_only_once() {
        let tips = [None, Some(Tip { chain: uuid_at(0), seq: 1, hash: Hash::of(b""), time: 900_000 })];
        let mut heartbeat = Heartbeat::default();
        assert_eq!(heartbeat.left(tips, 1000, 5000), 1000);
        assert_eq!(heartbeat.left(tips, 1000, 6000), 0);
    }
}
