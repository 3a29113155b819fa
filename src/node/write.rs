//! The exports behind `auditLog`, `configure`, `health` and `pseudonymize`.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::{Function, Unknown};
use napi::threadsafe_function::ThreadsafeFunctionCallMode;
use napi_derive::napi;

use super::guard::guard;
use crate::engine::exit::{self, Exit};
use crate::error::{Code, Error};
use crate::format::keys::Keys;
use crate::output::outbox::STDOUT;
use crate::output::port;
use crate::output::stdout::Turn;
use crate::settings::Sources;
use crate::{engine, panics};

/// One JavaScript thread's handle on the engine.
#[napi]
pub struct Port {
    port: Arc<port::Port>,
    exit: Option<Exit>,
}

#[napi]
impl Port {
    /// `wake` is called on this thread whenever it should pump, and does not keep the thread alive.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: Env, is_main: bool, wake: Function<'_, (), Unknown<'static>>) -> napi::Result<Self> {
        panics::install_hook();
        let wake = wake.build_threadsafe_function::<()>().weak::<true>().build()?;
        let port =
            port::Port::open(is_main, move || _ = wake.call((), ThreadsafeFunctionCallMode::NonBlocking));
        // Hooks run last to first, so this one lets go of `wake` before Node frees it.
        env.add_env_cleanup_hook(Arc::clone(&port), |port| {
            drop(guard(|| {
                exit::thread_ended(&port);
                Ok(())
            }));
        })?;
        Ok(Self { port, exit: None })
    }

    #[napi]
    pub fn submit(&self, call: i64, tape: &[u8], length: u32) -> napi::Result<u32, Code> {
        guard(|| {
            let tape = tape.get(..length as usize).ok_or_else(Error::internal)?;
            #[cfg(feature = "test-panics")]
            panics::provoke("export", tape);
            engine::submit(&self.port, call, tape).map(|submitted| submitted as u32)
        })
    }

    #[napi]
    pub fn pump(&self, turn: u32) -> napi::Result<String, Code> {
        let turn = [Turn::Ours, Turn::RestOfLine].get(turn as usize).copied().unwrap_or(Turn::Hosts);
        guard(|| String::from_utf8(self.port.pump(turn)).map_err(|_| Error::internal()))
    }

    #[napi(catch_unwind)]
    #[allow(clippy::unused_self, reason = "it belongs with `submit`")]
    pub fn ring(&self) {
        engine::intake::ring();
    }

    /// How long this thread's lines have waited with its output taking nothing.
    #[napi(catch_unwind)]
    pub fn stalled_seconds(&self) -> f64 {
        self.port.with_outbox(|outbox| outbox.stalled_for().as_secs_f64())
    }

    #[napi(catch_unwind)]
    pub fn redirect(&self, to_destination: bool) {
        self.port.redirect(to_destination);
    }

    /// The next lines for the destination. They stay until `confirm`.
    #[napi(catch_unwind)]
    pub fn peek(&self) -> Option<String> {
        let destination = self.port.destination.lock();
        Some(String::from_utf8_lossy(destination.as_ref()?.front()?).into_owned())
    }

    /// Says how writing the lines from `peek` went.
    #[napi(catch_unwind)]
    pub fn confirm(&self, failure: Option<String>) {
        // Someone else's error message may hold anything.
        let mut failure = failure.map(Into::into);
        if let (Some(cause), Some(setup)) = (&mut failure, engine::setup()) {
            setup.drafter.masker.text(cause);
        }
        match (&mut *self.port.destination.lock(), failure) {
            (Some(outbox), None) => outbox.advance(outbox.front().map_or(0, <[u8]>::len)),
            (Some(outbox), Some(cause)) => outbox.fail(&cause),
            (None, _) => {}
        }
    }

    /// `torn` says that the host has written part of a line to stdout, and will never write the rest.
    #[napi(catch_unwind)]
    pub fn begin_exit(&mut self, torn: bool) {
        if torn {
            STDOUT.lock().start_afresh();
        }
        self.exit = Some(Exit::begin(&self.port));
    }

    /// Pump for as long as this returns true.
    #[napi(catch_unwind)]
    pub fn wait_to_exit(&self) -> bool {
        self.exit.as_ref().is_some_and(Exit::wait)
    }
}

#[napi]
pub fn configure(options: String) -> napi::Result<(), Code> {
    let unreadable = |_| Error::config("an option holds text that is not valid Unicode");
    guard(|| engine::configure(serde_json::from_str(&options).map_err(unreadable)?))
}

/// The options given so far, as JSON.
#[napi(catch_unwind)]
pub fn options() -> String {
    serde_json::Value::Object(engine::options()).to_string()
}

#[napi]
pub fn activate(sources: String) -> napi::Result<bool, Code> {
    guard(|| engine::activate(Sources::from_json(&sources)?))
}

#[napi]
pub fn health(sources: String) -> napi::Result<String, Code> {
    guard(|| Ok(engine::health(&Sources::from_json(&sources)?).to_string()))
}

/// `sources` is asked for only while no settings are in force.
#[napi]
pub fn pseudonymize(value: String, sources: Option<String>) -> napi::Result<Option<String>, Code> {
    guard(|| match (engine::setup(), sources) {
        (Some(setup), _) => Ok(Some(setup.drafter.keys.pseudonym(&value))),
        (None, Some(sources)) => {
            Ok(Some(Keys::new(&Sources::from_json(&sources)?.secrets()?.current).pseudonym(&value)))
        }
        (None, None) => Ok(None),
    })
}

#[napi]
pub fn create_checkpoint(sources: String) -> napi::bindgen_prelude::AsyncTask<super::work::Work> {
    super::work::promise(move || engine::checkpoint::create(&super::instance::settings(&sources)?))
}
