//! The exports behind `auditLog`.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::{Function, Unknown};
use napi::threadsafe_function::ThreadsafeFunctionCallMode;
use napi_derive::napi;

use super::guard::guard;
use super::instance::ENGINE;
use crate::engine::Exit;
use crate::error::{Code, Error};
use crate::output::{Access, Outbox, Stream, Thread};
use crate::panics;

/// One JavaScript thread's handle on the engine.
#[napi]
pub struct EngineHandle {
    thread: Arc<Thread>,
    exit: Option<Exit<'static>>,
}

#[napi]
impl EngineHandle {
    /// `wake` is called on this thread whenever it should pump, and does not keep the thread alive.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: Env, is_main: bool, wake: Function<'_, (), Unknown<'static>>) -> napi::Result<Self> {
        panics::install_hook(Arc::clone(&ENGINE.health));
        let wake = wake.build_threadsafe_function::<()>().weak::<true>().build()?;
        let wake = move || _ = wake.call((), ThreadsafeFunctionCallMode::NonBlocking);
        let thread = ENGINE.output.add_thread(is_main, wake);
        // Hooks run last to first, so this one lets go of `wake` before Node frees it.
        env.add_env_cleanup_hook(Arc::clone(&thread), |thread| {
            drop(guard(|| {
                Exit::without_javascript(&ENGINE, &thread);
                Ok(())
            }));
        })?;
        Ok(Self { thread, exit: None })
    }

    #[napi]
    pub fn submit(&self, call: i64, tape: &[u8], length: u32) -> napi::Result<u32, Code> {
        guard(|| {
            let tape = tape.get(..length as usize).ok_or_else(Error::internal)?;
            #[cfg(feature = "test-panics")]
            panics::provoke("export", tape);
            ENGINE.submit(&self.thread, call, tape).map(|submitted| submitted as u32)
        })
    }

    #[napi(catch_unwind)]
    #[allow(clippy::unused_self, reason = "it belongs with `submit`")]
    pub fn end_burst(&self) {
        ENGINE.end_burst();
    }

    #[napi]
    pub fn pump(&self, access: u32) -> napi::Result<String, Code> {
        guard(|| {
            let access = [Access::Free, Access::RestOfLine, Access::None, Access::Replaced][access as usize];
            String::from_utf8(ENGINE.output.pump(&self.thread, access)).map_err(|_| Error::internal())
        })
    }

    /// How long this thread's lines have waited with its output taking nothing.
    #[napi(catch_unwind)]
    pub fn stalled_seconds(&self) -> f64 {
        let stalled_for = ENGINE.output.with_outbox(Some(&self.thread), |outbox| outbox.stalled_for());
        stalled_for.unwrap_or_default().as_secs_f64()
    }

    #[napi(catch_unwind)]
    pub fn redirect(&self, to_stdout: bool) {
        ENGINE.output.redirect(&self.thread, stream(to_stdout));
    }

    /// The next lines for stdout or for the destination. They stay in the outbox until `confirm`.
    #[napi(catch_unwind)]
    pub fn borrow_lines(&self, for_stdout: bool) -> Option<String> {
        let lend = |outbox: &mut Outbox| Some(String::from_utf8_lossy(outbox.lend()?).into_owned());
        ENGINE.output.with_stream(&self.thread, stream(for_stdout), lend)?
    }

    /// Says how writing the borrowed lines went.
    #[napi(catch_unwind)]
    pub fn confirm(&self, for_stdout: bool, failure: Option<String>) {
        // Someone else's error message may hold anything.
        let mut failure = failure.map(Into::into);
        if let Some(cause) = &mut failure
            && let Some(setup) = ENGINE.setup()
        {
            setup.drafter.masker.text(cause);
        }
        ENGINE
            .output
            .with_stream(&self.thread, stream(for_stdout), |outbox| outbox.confirm(failure.as_deref()));
    }

    /// `torn` says that the host has written part of a line to stdout, and will never write the rest.
    #[napi(catch_unwind)]
    pub fn begin_exit(&mut self, torn: bool) {
        if torn {
            ENGINE.output.with_outbox(None, Outbox::start_afresh);
        }
        self.exit = Some(Exit::begin(&ENGINE, &self.thread));
    }

    /// Pump for as long as this returns true.
    #[napi(catch_unwind)]
    pub fn wait_to_exit(&self) -> bool {
        self.exit.as_ref().is_some_and(Exit::wait)
    }
}

fn stream(is_stdout: bool) -> Stream {
    if is_stdout { Stream::Stdout } else { Stream::Destination }
}
