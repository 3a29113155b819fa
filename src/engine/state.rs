//! The engine: its settings, its parts, and the way in for every call.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::Value;
use tokio::sync::mpsc::unbounded_channel;

use super::consumers::Consumers;
use super::intake::{Intake, Snapshot};
use super::prepare;
use crate::chain::inbox::{Inbox, Job, Order};
use crate::chain::{Chain, Setup, writer};
use crate::entry::draft::Drafter;
use crate::error::Result;
use crate::format::seal::Tip;
use crate::health::Health;
use crate::history::postgres::copy::Copier;
use crate::output::{Output, Thread};
use crate::recent::Recent;
use crate::runtime::Runtime;
use crate::settings::{ChainSettings, Options, Sources};

/// Up to this size, doing an event's work costs the calling thread less than handing it over.
const INLINE_LIMIT: usize = 8 * 1024;

pub struct Engine {
    pub health: Arc<Health>,
    pub output: Arc<Output>,
    pub copier: Arc<Copier>,
    pub(super) chain: Arc<Chain<Consumers>>,
    intake: Arc<Intake>,
    runtime: Arc<Runtime>,
    config: Mutex<Config>,
}

#[derive(Default)]
struct Config {
    options: Options,
    /// `None` until a call finds logging on, and again after `configure` changes something.
    setup: Option<Arc<Setup>>,
    /// The last setup sent to the engine's thread, once that runs.
    announced: Option<Arc<Setup>>,
}

/// What became of a call. `lib/output/writer.js` knows these by their numbers.
pub enum Submitted {
    /// Call [`Engine::activate`] and try again.
    Inactive,
    Queued,
    /// Its line is in the outbox, and the caller must pump.
    Sealed,
    /// Queued, and the caller should call [`Engine::end_burst`] when it has no more for now.
    InBurst,
}

impl Default for Engine {
    fn default() -> Self {
        let (health, runtime) = (Arc::<Health>::default(), Arc::<Runtime>::default());
        let intake = Arc::<Intake>::default();
        let copier = Arc::new(Copier::new(Arc::clone(&health), Arc::clone(&intake) as _));
        let observer = Arc::clone(&copier);
        let observer = Arc::new(move |lines: &[u8]| observer.accept(lines));
        let output = Arc::new(Output::new(Arc::clone(&health), Arc::clone(&runtime), observer));
        let chain = Arc::new(Chain::new(Consumers::new(Arc::clone(&output)), Arc::clone(&health)));
        Self { health, output, copier, chain, intake, runtime, config: Mutex::default() }
    }
}

impl Engine {
    /// Adds to the options given so far; null unsets one. Nothing changes if one is bad.
    pub fn configure(&self, given: Options) -> Result<()> {
        Sources::check_options(&given)?;
        // Only making a drafter shows whether its rules are good.
        Drafter::new(
            Sources { options: given.clone(), ..Sources::default() }.entry()?,
            "",
            0,
            String::new(),
        )?;
        let mut config = self.config.lock();
        let mut options = config.options.clone();
        options.extend(given);
        options.retain(|_, value| !value.is_null());
        if options != config.options {
            (config.options, config.setup) = (options, None);
            if config.announced.is_some() {
                self.intake.push(Job::Order(Order::Pause), true);
            }
        }
        Ok(())
    }

    pub fn options(&self) -> Options {
        self.config.lock().options.clone()
    }

    /// Puts the settings in force, unless some are. Returns whether logging is on.
    pub fn activate(&self, mut sources: Sources) -> Result<bool> {
        let mut config = self.config.lock();
        if config.setup.is_none() {
            sources.options.clone_from(&config.options);
            let reject = |error: &_| self.health.reject(error);
            let setup = self.set_up(&sources).inspect_err(reject)?.map(Arc::new);
            // Even if every call is sealed on its own thread, the engine's thread is needed for heartbeats,
            // and for the anchors that the database's copy asks for.
            if let Some(setup) = &setup
                && (setup.chain.database.is_some()
                    || setup.drafter.heartbeat_interval().is_some()
                    || config.announced.is_some())
            {
                self.announce(&mut config, Arc::clone(setup)).inspect_err(reject)?;
            }
            config.setup = setup;
        }
        Ok(config.setup.is_some())
    }

    /// The settings in force, if any are.
    pub fn setup(&self) -> Option<Arc<Setup>> {
        self.config.lock().setup.clone()
    }

    pub fn submit(&self, thread: &Thread, call: i64, tape: &[u8]) -> Result<Submitted> {
        let mut config = self.config.lock();
        let Some(setup) = config.setup.clone() else { return Ok(Submitted::Inactive) };
        let is_alone = thread.pending() == 0;
        // With calls pending, the writer makes this check once for them all.
        if is_alone
            && let Some(failure) = self.output.with_outbox(Some(thread), |outbox| outbox.failure().cloned())
        {
            self.health.reject(&failure);
            return Err(failure);
        }
        let ticket =
            self.output.issue(thread, call, tape.len()).inspect_err(|error| self.health.reject(error))?;
        let urgent = is_alone && tape.len() <= INLINE_LIMIT;
        if urgent && setup.chain.redis.is_none() {
            drop(config);
            let calls = prepare::draft(&setup, tape, ticket, &self.health).into_iter().collect();
            self.chain
                .seal_locally(calls, &setup, |batch, tickets| self.chain.sink.accept_quietly(batch, tickets));
            return Ok(Submitted::Sealed);
        }
        if let Err(error) = self.announce(&mut config, setup) {
            ticket.reject(&error);
            return Ok(Submitted::Queued);
        }
        let in_burst = self.intake.push(Job::Call(Snapshot { tape: tape.to_vec(), ticket }), urgent);
        Ok(if in_burst { Submitted::InBurst } else { Submitted::Queued })
    }

    pub fn end_burst(&self) {
        self.intake.wake();
    }

    /// Never fails: bad settings are its last error.
    pub fn report(&self, sources: &Sources) -> Value {
        let report = |enabled, chain: Option<&ChainSettings>| {
            let has_redis = chain.is_some_and(|chain| chain.redis.is_some());
            let mut report = self.health.report(enabled, has_redis, self.output.quota.used());
            if let Some(database) = chain.and_then(|chain| chain.database.as_ref()) {
                report["database"] = self.copier.report(database);
            }
            report
        };
        if let Some(setup) = self.setup() {
            return report(true, Some(&setup.chain));
        }
        let record = |error: &_| self.health.record(error);
        let enabled = sources.enabled().inspect_err(record).unwrap_or(false);
        let chain = enabled.then(|| sources.chain().inspect_err(record).ok()).flatten();
        report(enabled, chain.as_ref())
    }

    pub fn recent(&self) -> &Recent {
        &self.chain.sink.recent
    }

    pub fn local_tip(&self) -> Option<Tip> {
        self.chain.local_tip()
    }

    /// Queues an order behind the calls made so far. It is dropped if the writer has never run.
    pub(super) fn order(&self, order: Order) {
        if self.config.lock().announced.is_some() {
            self.intake.push(Job::Order(order), true);
        }
    }

    /// Sees that the engine's thread runs, and will use `setup` for the next call.
    fn announce(&self, config: &mut Config, setup: Arc<Setup>) -> Result<()> {
        match &config.announced {
            Some(announced) if Arc::ptr_eq(announced, &setup) => return Ok(()),
            Some(_) => _ = self.intake.push(Job::Order(Order::Use(Arc::clone(&setup))), true),
            None => {
                let (runtime, (drafts, inbox)) = (self.runtime.handle()?, unbounded_channel());
                let (intake, health) = (Arc::clone(&self.intake), Arc::clone(&self.health));
                runtime.spawn(prepare::run(intake, drafts, Arc::clone(&setup), health));
                runtime.spawn(writer::supervise(
                    Arc::clone(&self.chain),
                    Inbox::new(inbox),
                    Arc::clone(&setup),
                ));
            }
        }
        config.announced = Some(setup);
        Ok(())
    }

    fn set_up(&self, sources: &Sources) -> Result<Option<Setup>> {
        if !sources.enabled()? {
            return Ok(None);
        }
        let chain = sources.chain()?;
        let hostname = gethostname::gethostname().to_string_lossy().into_owned();
        let drafter = Drafter::new(sources.entry()?, &chain.secrets.current, std::process::id(), hostname)?;
        if chain.redis.is_none() {
            let message = "REDIS_URL is not set, so this process keeps a local chain of its own";
            self.health.say_once("no Redis", message);
        }
        let setup = Setup { drafter, chain };
        self.chain.sink.apply(&setup);
        self.copier.apply(&setup.chain);
        Ok(Some(setup))
    }
}
