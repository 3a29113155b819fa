//! The engine's one thread. It starts on first need and sleeps when there is nothing to do.

use once_cell::sync::OnceCell;
use tokio::runtime::{Builder, Handle};

use crate::error::{Code, Error, Result};

#[derive(Default)]
pub struct Runtime(OnceCell<Handle>);

impl Runtime {
    pub fn handle(&self) -> Result<&Handle> {
        self.0.get_or_try_init(|| start().map_err(|error| cannot_start(&error)))
    }
}

/// Runs a reader's I/O on the calling thread, where it cannot delay the writer.
pub fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = Builder::new_current_thread().enable_all().build().map_err(|error| cannot_start(&error))?;
    let result = runtime.block_on(work);
    // Dropping it would wait for a name lookup that hangs.
    runtime.shutdown_background();
    result
}

fn start() -> std::io::Result<Handle> {
    let runtime = Builder::new_current_thread().enable_all().thread_name("audit-log-aide").build()?;
    let handle = runtime.handle().clone();
    let thread = std::thread::Builder::new().name("audit-log".to_owned());
    thread.spawn(move || runtime.block_on(std::future::pending::<()>()))?;
    Ok(handle)
}

fn cannot_start(error: &std::io::Error) -> Error {
    Error::new(Code::WriteFailed, format!("the audit log cannot start its thread: {error}"))
}
