//! What the process tells its operator: counters for `health()`, and notices on stderr.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::error::Error;
use crate::format::time;
use crate::output::{os, ticket};

pub static WRITTEN: Counter = Counter::new();
pub static REJECTED: Counter = Counter::new();
pub static LOCAL: Counter = Counter::new();
pub static ANCHORS: Counter = Counter::new();
pub static RECOVERED: Counter = Counter::new();
pub static TRUNCATED: Counter = Counter::new();
pub static OUTAGES: Counter = Counter::new();
pub static REDIS_DOWN: AtomicBool = AtomicBool::new(false);

static LAST_ERROR: Mutex<Option<(Error, i64)>> = Mutex::new(None);

pub struct Counter(AtomicU64);

/// One kind of line on stderr. It may appear five times in a row, and from then on once a minute.
pub struct Notice(Mutex<Allowance>);

struct Allowance {
    /// When the lines printed so far will have been paid for.
    settled: Option<Instant>,
    skipped: u64,
}

pub fn report(enabled: bool, has_redis: bool) -> Value {
    let (queued, queued_bytes) = ticket::queued();
    let describe = |(error, at): &(Error, i64)| json!({ "code": error.code.as_str(), "message": error.message, "timestamp": time::format(*at) });
    json!({
        "enabled": enabled,
        "mode": if has_redis && !REDIS_DOWN.load(Relaxed) { "redis" } else { "local" },
        "queued": queued,
        "queuedBytes": queued_bytes,
        "counters": {
            "written": WRITTEN.get(),
            "rejected": REJECTED.get(),
            "local": LOCAL.get(),
            "anchors": ANCHORS.get(),
            "recovered": RECOVERED.get(),
            "truncated": TRUNCATED.get(),
            "outages": OUTAGES.get(),
        },
        "lastError": LAST_ERROR.lock().as_ref().map(describe),
    })
}

pub fn record(error: &Error) {
    *LAST_ERROR.lock() = Some((error.clone(), now()));
}

/// Unix milliseconds.
pub fn now() -> i64 {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    i64::try_from(since_epoch.as_millis()).unwrap_or_default()
}

impl Counter {
    const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    pub fn add(&self, count: usize) {
        self.0.fetch_add(count as u64, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Notice {
    #[expect(clippy::new_without_default, reason = "only ever a static")]
    pub const fn new() -> Self {
        Self(Mutex::new(Allowance { settled: None, skipped: 0 }))
    }

    pub fn say(&self, message: &str) {
        const PRICE: Duration = Duration::from_secs(60);
        let now = Instant::now();
        let mut allowance = self.0.lock();
        let settled = allowance.settled.map_or(now, |settled| settled.max(now));
        if settled - now > 4 * PRICE {
            allowance.skipped += 1;
            return;
        }
        allowance.settled = Some(settled + PRICE);
        let message = message.replace(char::is_control, " ");
        os::write_stderr(&match std::mem::take(&mut allowance.skipped) {
            0 => format!("formbricks-audit-log: {message}\n"),
            skipped => format!("formbricks-audit-log: {message} ({skipped} like it were not shown)\n"),
        });
    }
}
