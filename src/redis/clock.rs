//! The clock by which writers time turns and notice a dead writer: Redis's own. Where scripts may not call
//! `TIME`, writers share a clock through Redis (`common.lua`), so their system clocks need not agree.

use std::time::{Instant, SystemTime};

#[derive(Default)]
pub struct Clock {
    pub redis_has_one: bool,
    /// The time in a reply, and when that came.
    last: Option<(u64, Instant)>,
}

impl Clock {
    /// Takes the time from a reply. The shared clock only moves forward: a reply is already old when it
    /// comes, so adopting every one would make the clock run slow.
    pub fn set(&mut self, now: u64) {
        if self.redis_has_one || self.estimate().is_none_or(|estimate| estimate < u128::from(now)) {
            self.last = Some((now, Instant::now()));
        }
    }

    fn estimate(&self) -> Option<u128> {
        self.last.map(|(told, at)| u128::from(told) + at.elapsed().as_millis())
    }

    /// In milliseconds. Before any reply it is the wall clock, marked as a guess.
    pub fn reading(&self) -> String {
        if let Some(estimate) = self.estimate() {
            return estimate.to_string();
        }
        // The script takes a time to have 13 digits.
        let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
        format!("?{}", wall.clamp(1_000_000_000_000, 7_000_000_000_000))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_reply_does_not_set_it_back() {
        let mut clock = Clock::default();
        assert!(clock.reading().starts_with('?'));
        clock.set(5000);
        clock.set(4000);
        assert!(clock.estimate() >= Some(5000));
        clock.set(900_000);
        assert!(clock.estimate() >= Some(900_000));
    }
}
