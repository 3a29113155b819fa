//! The time by which writers judge turns and silence. It is Redis's. Where scripts may not call `TIME`,
//! the writers keep it between them (`common.lua`), since their wall clocks may disagree.

use std::time::{Instant, SystemTime};

#[derive(Default)]
pub struct Clock {
    pub redis_has_one: bool,
    /// The time in the last reply, and when that came.
    last: Option<(u64, Instant)>,
}

impl Clock {
    pub fn set(&mut self, now: u64) {
        self.last = Some((now, Instant::now()));
    }

    /// In milliseconds. Before any reply it is the wall clock, marked as a guess.
    pub fn reading(&self) -> String {
        if let Some((told, at)) = self.last {
            return (u128::from(told) + at.elapsed().as_millis()).to_string();
        }
        // The script takes a time to have 13 digits.
        let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
        format!("?{}", wall.clamp(1_000_000_000_000, 7_000_000_000_000))
    }
}
