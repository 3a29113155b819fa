//! What the process tells its operator: counters for `health()`, and notices on stderr.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::error::Error;
use crate::format::time;
use crate::os;

/// Each topic earns one notice in this time, and can save up five.
const NOTICE_COST: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Health {
    pub written: Counter,
    pub rejected: Counter,
    pub invalid: Counter,
    pub local: Counter,
    pub anchors: Counter,
    pub recovered: Counter,
    pub truncated: Counter,
    pub outages: Counter,
    pub redis_down: AtomicBool,
    last_error: Mutex<Option<(Error, i64)>>,
    topics: Mutex<HashMap<&'static str, Allowance>>,
}

#[derive(Default)]
pub struct Counter(AtomicU64);

#[derive(Default)]
struct Allowance {
    /// When the topic's allowance will be full again.
    settled: Option<Instant>,
    skipped: u64,
}

impl Health {
    /// Prints a notice. Those of one topic may appear five times in a row, and from then on once a minute.
    pub fn say(&self, topic: &'static str, message: &str) {
        let Some(skipped) = self.topics.lock().entry(topic).or_default().spend(Instant::now()) else {
            return;
        };
        let message = message.replace(char::is_control, " ");
        os::write_stderr(&match skipped {
            0 => format!("formbricks-audit-log: {message}\n"),
            _ => format!("formbricks-audit-log: {message} ({skipped} like it were not shown)\n"),
        });
    }

    /// Prints a notice unless one of that topic has been printed.
    pub fn say_once(&self, topic: &'static str, message: &str) {
        if !self.topics.lock().contains_key(topic) {
            self.say(topic, message);
        }
    }

    pub fn record(&self, error: &Error) {
        *self.last_error.lock() = Some((error.clone(), os::now()));
    }

    /// A call was rejected.
    pub fn reject(&self, error: &Error) {
        self.rejected.add(1);
        self.record(error);
    }

    /// `queued` is the calls not yet settled, and their bytes.
    pub fn report(&self, enabled: bool, has_redis: bool, queued: (usize, usize)) -> Value {
        json!({
            "enabled": enabled,
            "mode": if has_redis && !self.redis_down.load(Relaxed) { "redis" } else { "local" },
            "queued": queued.0,
            "queuedBytes": queued.1,
            "counters": {
                "written": self.written.get(),
                "rejected": self.rejected.get(),
                "invalid": self.invalid.get(),
                "local": self.local.get(),
                "anchors": self.anchors.get(),
                "recovered": self.recovered.get(),
                "truncated": self.truncated.get(),
                "outages": self.outages.get(),
            },
            "lastError": self.last_error.lock().as_ref().map(|(error, at)| describe(error, *at)),
        })
    }
}

/// An error as `health()` gives it.
pub fn describe(error: &Error, at: i64) -> Value {
    json!({ "code": error.code.as_str(), "message": error.message, "timestamp": time::format(at) })
}

impl Counter {
    pub fn add(&self, count: usize) {
        self.0.fetch_add(count as u64, Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Allowance {
    /// If there is enough left for a notice, how many were skipped before it.
    fn spend(&mut self, now: Instant) -> Option<u64> {
        let settled = self.settled.map_or(now, |settled| settled.max(now));
        if settled - now > 4 * NOTICE_COST {
            self.skipped += 1;
            return None;
        }
        self.settled = Some(settled + NOTICE_COST);
        Some(std::mem::take(&mut self.skipped))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_topic_gets_five_notices_and_then_one_a_minute() {
        let (mut allowance, start) = (Allowance::default(), Instant::now());
        assert_eq!((0..8).filter_map(|_| allowance.spend(start)).count(), 5);
        assert_eq!(allowance.spend(start + NOTICE_COST), Some(3));
        assert_eq!(allowance.spend(start + NOTICE_COST), None);
    }
}
