//! One writer's requests to Redis.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use redis::{Cmd, FromRedisValue, Value, cmd};
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::clock::Clock;
use super::connection::{Connection, MIGRATION_PAUSE};
use super::dial::Dialer;
use super::fault::{Fault, within};
use super::inspect::Reader;
use super::keys::{self, KeyNames};
use super::messages::{Hello, Offer, Others, Outcome, Report, Seen, Sweep, parse_batch_name};
use super::script::Script;
use crate::format::hash::Hash;
use crate::settings::RedisSettings;

/// How long a writer does without `BLPOP` after one has failed.
const WITHOUT_BLOCKING: Duration = Duration::from_secs(60);
/// How many other writers' turn keys a commit declares, in case it has to wake one of them.
const MAX_PEERS: usize = 8;
/// The timeout for fetching orphans. No call waits for them, so it can be long enough for a slow link.
const FETCH_TIMEOUT: Duration = Duration::from_secs(60);

pub struct Store {
    dialer: Arc<Dialer>,
    pub(super) keys: KeyNames,
    script: Script,
    /// The key id, so that others can tell whether they could check our lines, and 16 random digits.
    writer: String,
    turn_key: String,
    learned: Mutex<Learned>,
}

#[derive(Default)]
struct Learned {
    clock: Clock,
    /// The turn keys of the writers that we had to wake lately.
    peers: VecDeque<String>,
    /// Whether a `BLPOP` has worked on this connection. Until then turn keys may be forbidden to us.
    has_blocked: bool,
    /// When a `BLPOP` was sent that has not succeeded.
    blocking_failed: Option<Instant>,
}

impl Store {
    pub fn new(settings: &RedisSettings, key_id: &str) -> Self {
        let script = Script::new(&settings.chain);
        Self::on_keys(Arc::new(Dialer::new(settings)), KeyNames::new(&settings.chain), script, key_id)
    }

    pub(super) fn on_keys(dialer: Arc<Dialer>, keys: KeyNames, script: Script, key_id: &str) -> Self {
        let (high, low) = Uuid::new_v4().as_u64_pair();
        let writer = format!("{key_id}{:016x}", high ^ low);
        Self { dialer, turn_key: keys.turn(&writer), keys, script, writer, learned: Mutex::default() }
    }

    pub fn timeout(&self) -> Duration {
        self.dialer.settings.timeout
    }

    /// As `commit.lua` spells it.
    pub fn batch_name(&self, number: u64, size: usize) -> String {
        format!("{}:{number}:{size}", self.writer)
    }

    /// Connects. No batch numbered `spent` or lower can land afterwards. With `None` it writes nothing.
    pub async fn hello(&self, spent: Option<u64>) -> Result<(Connection, Hello), Fault> {
        let greet = |mut connection| async move {
            let hello = self.greet(&mut connection, spent).await;
            (connection, hello)
        };
        self.dialer.dial(greet).await
    }

    /// As [`Store::hello`] when no call waits for it. The link must then prove quick enough for calls.
    pub async fn hello_patiently(&self, spent: u64) -> Result<(Connection, Hello), Fault> {
        let (mut connection, hello) = self.hello(Some(spent)).await?;
        within(self.timeout(), connection.query::<u64>(cmd("HLEN").arg(&self.keys.state))).await?;
        Ok((connection, hello))
    }

    pub async fn commit(
        &self,
        connection: &mut Connection,
        report: Report<'_>,
        offer: &Offer<'_>,
    ) -> Result<(Seen, Outcome), Fault> {
        // A leading zero tells the others that we poll, and need no waking.
        let lease = format!("{}{}", if self.can_block() { "" } else { "0" }, millis(offer.lease));
        let arguments = |command: &mut Cmd| {
            command.arg(offer.number).arg(offer.expected).arg(offer.head);
            // The lines go last, or the next argument would have them copied to a larger buffer.
            command.arg(offer.cap).arg(&lease).arg(offer.lines);
        };
        let (seen, _, (outcome, detail, to_wake)): (_, _, (u8, u64, String)) =
            self.run_settled(connection, "commit", report, arguments).await?;
        if !to_wake.is_empty() {
            self.wake(connection, &to_wake);
        }
        let outcome = match outcome {
            0 => Outcome::Committed { contended: detail > 0 },
            1 => Outcome::YourTurn,
            2 => Outcome::Wait(Duration::from_millis(detail)),
            _ => Outcome::Full,
        };
        Ok((seen, outcome))
    }

    /// Reads the head with a plain command, which costs Redis far less than the script. `None` if that did
    /// not work, and the next commit will then find out why.
    pub async fn peek(&self, connection: &mut Connection) -> Result<Option<Vec<u8>>, Fault> {
        match connection.query(cmd("HGET").arg(&self.keys.state).arg("head")).await {
            Err(Fault::Refused(_) | Fault::Migrating) => Ok(None),
            head => head,
        }
    }

    /// The head, if our turn came within `limit`. Without `BLPOP` it only sleeps, for a time that grows with
    /// `waited`. An error means that the connection is gone: some proxies hang up on `BLPOP`.
    pub async fn await_turn(
        &self,
        connection: &mut Connection,
        limit: Duration,
        waited: Duration,
    ) -> Result<Option<Vec<u8>>, Fault> {
        if !self.can_block() {
            sleep((waited / 4).min(Duration::from_millis(15)).min(limit)).await;
            return Ok(None);
        }
        // Set beforehand, since a proxy may also never answer.
        self.learned.lock().blocking_failed = Some(Instant::now());
        // Redis rounds down to milliseconds, and takes 0 to mean for ever.
        let seconds = limit.as_secs_f64() + 0.001;
        match connection
            .query::<Option<(Vec<u8>, Vec<u8>)>>(cmd("BLPOP").arg(&self.turn_key).arg(seconds))
            .await
        {
            Ok(woken) => {
                let learned = &mut *self.learned.lock();
                (learned.blocking_failed, learned.has_blocked) = (None, true);
                Ok(woken.map(|(_, head)| head))
            }
            Err(Fault::Refused(_) | Fault::Migrating) => Ok(None),
            Err(fault) => Err(fault),
        }
    }

    pub(super) fn can_block(&self) -> bool {
        self.learned.lock().blocking_failed.is_none_or(|at| at.elapsed() > WITHOUT_BLOCKING)
    }

    pub async fn sweep(
        &self,
        connection: &mut Connection,
        report: Report<'_>,
        sweep: &Sweep<'_>,
    ) -> Result<(Seen, Others), Fault> {
        let arguments = |command: &mut Cmd| {
            command.arg(sweep.silence.map_or(0, millis)).arg(sweep.key_ids.join(" "));
            command.arg(sweep.oldest_held).arg(sweep.fetching.unwrap_or_default());
        };
        let (seen, now, (last_seen, orphans)): (_, _, (u64, String)) =
            self.run(connection, "sweep", report, &arguments).await?;
        let mut orphans: Vec<_> = orphans.split_whitespace().map(str::to_owned).collect();
        orphans.sort_by_key(|name| parse_batch_name(name).map(|(_, number, _)| number));
        Ok((seen, Others { now, last_seen: (last_seen > 0).then_some(last_seen), orphans }))
    }

    /// A connection of its own for fetching orphans, so that no commit queues behind them.
    pub async fn reader(&self) -> Result<Reader, Fault> {
        Reader::connect(Arc::clone(&self.dialer), self.keys.clone(), FETCH_TIMEOUT).await
    }

    /// The head of Formbricks' own chain, if it left one where we may read it.
    pub async fn old_chain(&self, connection: &mut Connection) -> Result<Option<Hash>, Fault> {
        match connection.query::<Option<Vec<u8>>>(cmd("GET").arg(keys::OLD_CHAIN)).await {
            Ok(hex) => {
                Ok(hex.and_then(|hex| Hash::parse(&String::from_utf8_lossy(&hex).to_ascii_lowercase())))
            }
            Err(Fault::Refused(_) | Fault::Moved(_) | Fault::Migrating) => Ok(None),
            Err(fault) => Err(fault),
        }
    }

    async fn greet(&self, connection: &mut Connection, spent: Option<u64>) -> Result<Hello, Fault> {
        let began = Instant::now();
        self.learned.lock().has_blocked = false;
        let spent = spent.map(|spent| spent.to_string()).unwrap_or_default();
        let (seen, _, (spent, has_time, has_info, in_cluster)): (_, _, (_, _, _, bool)) = self
            .run_settled(connection, "hello", Report::default(), |command| _ = command.arg(&spent))
            .await?;
        connection.round_trip = began.elapsed().min(self.timeout() / 8);
        self.learned.lock().clock.redis_has_one = has_time;
        if in_cluster || self.dialer.knows_cluster() {
            self.dialer.learn_cluster(connection).await;
        }
        Ok(Hello { seen, spent, has_time, has_info })
    }

    /// A script may touch only the keys that it declares, so the first time that a writer is next after us,
    /// waking it takes a request of its own.
    fn wake(&self, connection: &Connection, writer: &str) {
        {
            let peers = &mut self.learned.lock().peers;
            let key = self.keys.turn(writer);
            peers.retain(|peer| *peer != key);
            peers.push_front(key);
            peers.truncate(MAX_PEERS);
        }
        let mut command = self.command("wake", Report::default(), false);
        command.arg(writer);
        connection.send(command);
    }

    /// As `run`, but waits for a cluster to finish moving the keys.
    async fn run_settled<T: FromRedisValue>(
        &self,
        connection: &mut Connection,
        action: &str,
        report: Report<'_>,
        arguments: impl Fn(&mut Cmd),
    ) -> Result<(Seen, u64, T), Fault> {
        loop {
            match self.run(connection, action, report, &arguments).await {
                Err(Fault::Migrating) => {}
                reply => return reply,
            }
            sleep(MIGRATION_PAUSE).await;
        }
    }

    /// Gives what every reply says, the time, and the rest.
    async fn run<T: FromRedisValue>(
        &self,
        connection: &mut Connection,
        action: &str,
        report: Report<'_>,
        arguments: &impl Fn(&mut Cmd),
    ) -> Result<(Seen, u64, T), Fault> {
        let command = |load| {
            let mut command = self.command(action, report, load);
            arguments(&mut command);
            command
        };
        let mut reply: Vec<Value> = match connection.query(&command(false)).await {
            Err(fault) if fault.has_code("NOSCRIPT") => connection.query(&command(true)).await?,
            reply => reply?,
        };
        let rest = reply.split_off(reply.len().min(4));
        let nonsense = |_| Fault::Lost("its reply made no sense".to_owned());
        let (head, landed, epoch, now) = redis::from_redis_value(Value::Array(reply)).map_err(nonsense)?;
        let rest = redis::from_redis_value(Value::Array(rest)).map_err(nonsense)?;
        self.learned.lock().clock.set(now);
        Ok((Seen { head, landed, epoch }, now, rest))
    }

    /// The keys and arguments that `common.lua` reads.
    fn command(&self, action: &str, report: Report<'_>, load: bool) -> Cmd {
        let Learned { clock, peers, has_blocked, .. } = &*self.learned.lock();
        let turn_keys =
            if action == "wake" || action == "commit" && *has_blocked { 1 + peers.len() } else { 0 };
        let mut command = Cmd::with_capacity(32, 2048);
        let (verb, script) = if load { ("EVAL", &self.script.source) } else { ("EVALSHA", &self.script.sha) };
        command.arg(verb).arg(script);
        command.arg(3 + turn_keys).arg(&self.keys.state).arg(&self.keys.pending).arg(&self.keys.log);
        for key in std::iter::once(&self.turn_key).chain(peers).take(turn_keys) {
            command.arg(key);
        }
        let time = if clock.redis_has_one && action != "hello" { String::new() } else { clock.reading() };
        command.arg(action).arg(&self.writer).arg(report.acks.join(" "));
        command.arg(u8::from(report.alive)).arg(time).arg(u8::from(load));
        command
    }
}

fn millis(duration: Duration) -> u64 {
    u64::try_from(duration.as_millis()).unwrap_or(u64::MAX)
}
