//! The shared chain's data in Redis, and the scripts that change it atomically.

mod connection;
mod dial;
pub mod inspect;

use std::time::Duration;

pub use connection::{Connection, Fault};
pub use dial::Dialer;
use once_cell::sync::Lazy;
use redis::{Cmd, FromRedisValue, Script, cmd};
use tokio::time::Instant;
use uuid::Uuid;

use crate::format::hash::Hash;
use crate::settings::RedisSettings;

/// Where Formbricks' own chain kept its head. We only read it.
const OLD_CHAIN_KEY: &str = "audit:lastHash";

macro_rules! script {
    ($file:literal) => {
        Lazy::new(|| Lua::new(concat!(include_str!("common.lua"), include_str!($file))))
    };
}
static HELLO: Lazy<Lua> = script!("hello.lua");
static COMMIT: Lazy<Lua> = script!("commit.lua");
static SWEEP: Lazy<Lua> = script!("sweep.lua");

/// The braces keep one chain's keys on one node of a cluster.
pub struct KeyNames {
    pub state: String,
    pub pending: String,
    pub log: String,
}

/// One writer's access.
pub struct Store {
    dialer: Dialer,
    keys: KeyNames,
    /// The key id, so that others can tell whether they could check our lines, and 16 random digits.
    writer: String,
}

/// What every script reports.
pub struct Seen {
    /// Empty if there is none.
    pub head: Vec<u8>,
    /// The number of our last batch that Redis knows of.
    pub landed: u64,
}

pub struct Hello {
    pub seen: Seen,
    /// The highest batch number that is spent.
    pub fence: u64,
    /// Changes when the server restarts or loses our record. `None` if it will not say.
    pub epoch: Option<String>,
}

pub struct Offer<'a> {
    /// 0 asks for a turn and commits nothing.
    pub number: u64,
    pub expected: &'a [u8],
    pub head: &'a str,
    pub lines: &'a [u8],
    pub cap: usize,
    pub lease: Duration,
}

pub enum Outcome {
    Committed {
        contended: bool,
    },
    YourTurn,
    /// Wait for the turn, and ask again after this long.
    Wait(Duration),
    /// Unwritten lines fill their half of the cap.
    Full,
}

pub struct Sweep<'a> {
    /// Adopt a writer's lines once it has been silent this long. `None` adopts nothing.
    pub silence: Option<Duration>,
    /// The keys that we can check lines with.
    pub key_ids: Vec<&'a str>,
    /// All our batches numbered below this are written.
    pub oldest_held: u64,
}

/// What a sweep found of other writers. Times are by Redis's clock.
pub struct Others {
    pub now: u64,
    /// The last sign of life from the most silent of those with unwritten lines.
    pub last_seen: Option<u64>,
    pub orphans: Vec<(String, Vec<u8>)>,
}

struct Lua {
    source: &'static str,
    sha: String,
}

impl KeyNames {
    pub fn new(chain: &str) -> Self {
        let name = |part| format!("audit:{{{chain}}}:{part}");
        Self { state: name("state"), pending: name("pending"), log: name("log") }
    }
}

impl Store {
    pub fn new(settings: &RedisSettings, key_id: &str) -> Self {
        let (high, low) = Uuid::new_v4().as_u64_pair();
        let writer = format!("{key_id}{:016x}", high ^ low);
        Self { dialer: Dialer::new(settings), keys: KeyNames::new(&settings.chain), writer }
    }

    pub fn timeout(&self) -> Duration {
        self.dialer.settings.timeout
    }

    /// As `commit.lua` spells it.
    pub fn batch_name(&self, number: u64, size: usize) -> String {
        format!("{}:{number}:{size}", self.writer)
    }

    /// Connects. No batch numbered `spent` or lower can land afterwards.
    pub async fn hello(&self, spent: u64) -> Result<(Connection, Hello), Fault> {
        let greet = |mut connection: Connection| async move {
            let began = Instant::now();
            let spent = |command: &mut Cmd| _ = command.arg(spent);
            let (head, landed, fence, epoch, in_cluster): (_, _, _, String, bool) =
                self.run(&mut connection, &HELLO, &[], false, spent).await?;
            connection.round_trip = began.elapsed().min(self.timeout() / 8);
            if in_cluster {
                self.dialer.learn_cluster(&mut connection).await;
            }
            let epoch = Some(epoch).filter(|epoch| !epoch.is_empty());
            Ok((connection, Hello { seen: Seen { head, landed }, fence, epoch }))
        };
        self.dialer.dial(greet).await
    }

    /// As [`Store::hello`] when no call waits for it. The link must then prove quick enough for calls.
    pub async fn hello_patiently(&self, spent: u64) -> Result<(Connection, Hello), Fault> {
        let (mut connection, hello) = self.hello(spent).await?;
        connection.query_within::<u64>(self.timeout(), cmd("HLEN").arg(&self.keys.state)).await?;
        Ok((connection, hello))
    }

    pub async fn commit(
        &self,
        connection: &mut Connection,
        acks: &[String],
        alive: bool,
        offer: &Offer<'_>,
    ) -> Result<(Seen, Outcome), Fault> {
        let arguments = |command: &mut Cmd| {
            command.arg(offer.number).arg(offer.expected).arg(offer.head);
            // The lines go last, or the next argument would have them copied to a larger buffer.
            command.arg(offer.cap).arg(millis(offer.lease)).arg(offer.lines);
        };
        let (head, landed, outcome, detail): (_, _, u8, u64) =
            self.run(connection, &COMMIT, acks, alive, arguments).await?;
        let outcome = match outcome {
            0 => Outcome::Committed { contended: detail > 0 },
            1 => Outcome::YourTurn,
            2 => Outcome::Wait(Duration::from_millis(detail)),
            _ => Outcome::Full,
        };
        Ok((Seen { head, landed }, outcome))
    }

    /// The head, if our turn came within `limit`.
    pub async fn await_turn(
        &self,
        connection: &mut Connection,
        limit: Duration,
    ) -> Result<Option<Vec<u8>>, Fault> {
        let bell = format!("{}:turn:{}", self.keys.state, self.writer);
        // Redis rounds down to milliseconds, and takes 0 to mean for ever.
        let seconds = limit.as_secs_f64() + 0.001;
        let rung: Option<(Vec<u8>, Vec<u8>)> = connection.query(cmd("BLPOP").arg(bell).arg(seconds)).await?;
        Ok(rung.map(|(_, head)| head))
    }

    pub async fn sweep(
        &self,
        connection: &mut Connection,
        acks: &[String],
        alive: bool,
        sweep: &Sweep<'_>,
    ) -> Result<(Seen, Others), Fault> {
        let arguments = |command: &mut Cmd| {
            command.arg(sweep.silence.map_or(0, millis)).arg(sweep.key_ids.join(" ")).arg(sweep.oldest_held);
        };
        let (head, landed, now, last_seen, orphans): (_, _, _, u64, Vec<redis::Value>) =
            self.run(connection, &SWEEP, acks, alive, arguments).await?;
        let orphans =
            orphans.into_iter().filter_map(|orphan| FromRedisValue::from_redis_value(orphan).ok()).collect();
        Ok((Seen { head, landed }, Others { now, last_seen: (last_seen > 0).then_some(last_seen), orphans }))
    }

    /// The head of Formbricks' own chain, if it left one where we may read it.
    pub async fn old_chain(&self, connection: &mut Connection) -> Result<Option<Hash>, Fault> {
        match connection.query::<Option<Vec<u8>>>(cmd("GET").arg(OLD_CHAIN_KEY)).await {
            Ok(hex) => {
                Ok(hex.and_then(|hex| Hash::parse(&String::from_utf8_lossy(&hex).to_ascii_lowercase())))
            }
            Err(Fault::Refused(_) | Fault::Moved(_)) => Ok(None),
            Err(fault) => Err(fault),
        }
    }

    async fn run<T: FromRedisValue>(
        &self,
        connection: &mut Connection,
        lua: &Lua,
        acks: &[String],
        alive: bool,
        arguments: impl Fn(&mut Cmd),
    ) -> Result<T, Fault> {
        let command = |verb, script: &str| {
            let mut command = Cmd::with_capacity(16, 2048);
            command
                .arg(verb)
                .arg(script)
                .arg(3)
                .arg(&self.keys.state)
                .arg(&self.keys.pending)
                .arg(&self.keys.log);
            command.arg(&self.writer).arg(acks.join(" ")).arg(u8::from(alive));
            arguments(&mut command);
            command
        };
        match connection.query(&command("EVALSHA", &lua.sha)).await {
            Err(Fault::Refused(why)) if why.starts_with("NOSCRIPT") => {
                connection.query(&command("EVAL", lua.source)).await
            }
            reply => reply,
        }
    }
}

impl Lua {
    fn new(source: &'static str) -> Self {
        Self { source, sha: Script::new(source).get_hash().to_owned() }
    }
}

fn millis(duration: Duration) -> u64 {
    u64::try_from(duration.as_millis()).unwrap_or(u64::MAX)
}
