//! How long Redis may hold a call up.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until};

use crate::redis::Fault;

/// Caps the Redis timeout while the process is exiting, so that there is time left to write locally.
const AT_EXIT: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Deadline {
    exiting: AtomicBool,
    exit: Notify,
}

impl Deadline {
    /// The process is exiting.
    pub fn shorten(&self) {
        self.exiting.store(true, SeqCst);
        self.exit.notify_waiters();
    }

    pub fn is_exiting(&self) -> bool {
        self.exiting.load(SeqCst)
    }

    pub async fn within<T>(
        &self,
        start: Instant,
        timeout: Duration,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        let exit = async {
            let notified = self.exit.notified();
            if !self.is_exiting() {
                notified.await;
            }
            sleep(AT_EXIT).await;
        };
        tokio::select! {
            biased;
            result = work => result,
            () = sleep_until(start + timeout) => Err(Fault::Timeout(timeout)),
            () = exit, if timeout > AT_EXIT => Err(Fault::Timeout(AT_EXIT)),
        }
    }
}
