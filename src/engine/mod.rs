//! The process-wide engine: its settings, and the way in for every call.

pub mod checkpoint;
pub mod exit;
pub mod intake;
mod prepare;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use once_cell::sync::Lazy;
use parking_lot::Mutex;
use serde_json::Value;
use tokio::sync::mpsc::unbounded_channel;

use self::prepare::Snapshot;
use crate::chain::inbox::{Inbox, Job};
use crate::chain::{Setup, local, writer};
use crate::entry::draft::Drafter;
use crate::error::{Error, Result};
use crate::health::{self, Notice};
use crate::output::port::{self, Port};
use crate::output::ticket::Ticket;
use crate::runtime;
use crate::settings::{Options, Sources};

/// Up to this size, doing an event's work costs the calling thread less than handing it over.
const INLINE_LIMIT: usize = 8 * 1024;

static ENGINE: Lazy<Mutex<Engine>> = Lazy::new(Mutex::default);
static NO_REDIS: std::sync::Once = std::sync::Once::new();

#[derive(Default)]
struct Engine {
    options: Options,
    /// `None` until a call finds logging on, and again after `configure` changes something.
    setup: Option<Arc<Setup>>,
    /// The last setup sent to the engine's thread, once that runs.
    announced: Option<Arc<Setup>>,
}

/// What became of a call. `lib/output/writer.js` knows these by their numbers.
pub enum Submitted {
    /// Call [`activate`] and try again.
    Inactive,
    Queued,
    /// Its line is in the outbox, and the caller must pump.
    Sealed,
    /// Queued, and the caller should call [`intake::ring`] when it has no more for now.
    Unrung,
}

/// Adds to the options given so far; null unsets one. Nothing changes if one is bad.
pub fn configure(given: Options) -> Result<()> {
    Sources::check_options(&given)?;
    // Only making a drafter shows whether its rules are good.
    Drafter::new(Sources { options: given.clone(), ..Sources::default() }.entry()?, "", 0, String::new())?;
    let mut engine = ENGINE.lock();
    let mut options = engine.options.clone();
    options.extend(given);
    options.retain(|_, value| !value.is_null());
    if options != engine.options {
        (engine.options, engine.setup) = (options, None);
    }
    Ok(())
}

pub fn options() -> Options {
    ENGINE.lock().options.clone()
}

/// Puts the settings in force, unless some are. Returns whether logging is on.
pub fn activate(mut sources: Sources) -> Result<bool> {
    let mut engine = ENGINE.lock();
    if engine.setup.is_none() {
        sources.options.clone_from(&engine.options);
        engine.setup = set_up(&sources).inspect_err(refuse)?.map(Arc::new);
    }
    Ok(engine.setup.is_some())
}

/// The settings in force, if any are.
pub fn setup() -> Option<Arc<Setup>> {
    ENGINE.lock().setup.clone()
}

pub fn submit(port: &Arc<Port>, call: i64, tape: &[u8]) -> Result<Submitted> {
    let mut engine = ENGINE.lock();
    let Some(setup) = engine.setup.clone() else { return Ok(Submitted::Inactive) };
    let is_alone = port.pending.load(Relaxed) == 0;
    // With calls pending, the writer makes this check once for them all.
    if is_alone && let Some(failure) = port.with_outbox(|outbox| outbox.failure().cloned()) {
        refuse(&failure);
        return Err(failure);
    }
    let ticket = Ticket::issue(port, call, tape.len()).inspect_err(refuse)?;
    if is_alone && setup.chain.redis.is_none() && tape.len() <= INLINE_LIMIT {
        drop(engine);
        local::write(prepare::draft(&setup, tape, ticket).into_iter().collect(), &setup, port::post);
        return Ok(Submitted::Sealed);
    }
    if let Err(error) = engine.announce(setup) {
        ticket.reject(&error);
        return Ok(Submitted::Queued);
    }
    let urgent = is_alone && tape.len() <= INLINE_LIMIT;
    let unrung = intake::push(Job::Call(Snapshot { tape: tape.to_vec(), ticket }), urgent);
    Ok(if unrung { Submitted::Unrung } else { Submitted::Queued })
}

/// Never fails: bad settings are its last error.
pub fn health(sources: &Sources) -> Value {
    if let Some(setup) = setup() {
        return health::report(true, setup.chain.redis.is_some());
    }
    let enabled = sources.enabled().inspect_err(health::record).unwrap_or(false);
    let chain = enabled.then(|| sources.chain().inspect_err(health::record).ok()).flatten();
    health::report(enabled, chain.is_some_and(|chain| chain.redis.is_some()))
}

impl Engine {
    /// Sees that the engine's thread runs, and will use `setup` for the next call.
    fn announce(&mut self, setup: Arc<Setup>) -> Result<()> {
        match &self.announced {
            Some(announced) if Arc::ptr_eq(announced, &setup) => return Ok(()),
            Some(_) => _ = intake::push(Job::Use(Arc::clone(&setup)), true),
            None => {
                let (runtime, (drafts, inbox)) = (runtime::handle()?, unbounded_channel());
                runtime.spawn(prepare::run(drafts, Arc::clone(&setup)));
                runtime.spawn(writer::supervise(Inbox::new(inbox), Arc::clone(&setup)));
            }
        }
        self.announced = Some(setup);
        Ok(())
    }
}

fn set_up(sources: &Sources) -> Result<Option<Setup>> {
    if !sources.enabled()? {
        return Ok(None);
    }
    let chain = sources.chain()?;
    let hostname = gethostname::gethostname().to_string_lossy().into_owned();
    let drafter = Drafter::new(sources.entry()?, &chain.secrets.current, std::process::id(), hostname)?;
    if chain.redis.is_none() {
        NO_REDIS.call_once(|| {
            Notice::new().say("REDIS_URL is not set, so this process keeps a local chain of its own");
        });
    }
    Ok(Some(Setup { drafter, chain }))
}

fn refuse(error: &Error) {
    health::REJECTED.add(1);
    health::record(error);
}
