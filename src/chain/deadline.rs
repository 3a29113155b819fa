//! How long Redis may hold a call up.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until};

use crate::store::Fault;

/// The timeout at most once the process is exiting, which must leave time to write locally.
const AT_EXIT: Duration = Duration::from_secs(2);

static EXITING: AtomicBool = AtomicBool::new(false);
static EXIT: Notify = Notify::const_new();

/// The process is exiting.
pub fn hurry() {
    EXITING.store(true, SeqCst);
    EXIT.notify_waiters();
}

pub fn is_exiting() -> bool {
    EXITING.load(SeqCst)
}

pub async fn within<T>(
    start: Instant,
    timeout: Duration,
    work: impl Future<Output = Result<T, Fault>>,
) -> Result<T, Fault> {
    let exit = async {
        let notified = EXIT.notified();
        if !is_exiting() {
            notified.await;
        }
        sleep(AT_EXIT).await;
    };
    tokio::select! {
        biased;
        result = work => result,
        () = sleep_until(start + timeout) => Err(Fault::timeout(timeout)),
        () = exit, if timeout > AT_EXIT => Err(Fault::timeout(AT_EXIT)),
    }
}
