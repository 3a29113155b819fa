//! Looks at the shared chain without adding to it.

use std::sync::Arc;
use std::time::Duration;

use redis::{Arg, Cmd, FromRedisValue, cmd};

use super::connection::Connection;
use super::dial::Dialer;
use super::fault::{Fault, within};
use super::keys::KeyNames;
use crate::error::{Code, Error, Result};
use crate::format::head::{self, Head};
use crate::format::keys::Keys;
use crate::runtime::block_on;
use crate::settings::RedisSettings;

/// The least timeout for a reader. It is not on a request's critical path, and its replies are larger.
const MIN_TIMEOUT: Duration = Duration::from_secs(3);
/// Runs one command. The first key is the state, by which a proxy routes the writers' script too.
const RELAY: &str = "return redis.pcall(ARGV[1], KEYS[2], unpack(ARGV, 2))";

/// What `doctor` wants to know. `None` means that the server would not say.
pub struct Survey {
    pub address: String,
    pub version: Option<String>,
    pub append_only: Option<bool>,
    pub snapshots: Option<bool>,
    pub eviction_policy: Option<String>,
    pub used_memory: Option<u64>,
    /// 0 for no limit.
    pub max_memory: Option<u64>,
    /// What the chain's unwritten lines count against the cap.
    pub unwritten: Option<u64>,
}

/// A connection to the server that holds the chain.
pub struct Reader {
    pub keys: KeyNames,
    dialer: Arc<Dialer>,
    connection: Connection,
    timeout: Duration,
    /// Whether commands go inside a script, because a proxy does not know them.
    relays: bool,
}

/// `None` if the chain has no entry yet. Blocks.
pub fn head(settings: &RedisSettings, keyring: &[Keys]) -> Result<Option<Head>> {
    block_on(async {
        let mut reader = Reader::open(settings).await?;
        let stored: Option<Vec<u8>> = reader.query(cmd("HGET").arg(&reader.keys.state).arg("head")).await?;
        let Some(stored) = stored.filter(|stored| !stored.is_empty()) else { return Ok(None) };
        let head = head::parse(&stored, &settings.chain, keyring);
        head.map(Some)
            .ok_or_else(|| Error::new(Code::RedisUnavailable, "the head in Redis has been overwritten"))
    })
}

/// Blocks.
pub fn survey(settings: &RedisSettings) -> Result<Survey> {
    block_on(async {
        let mut reader = Reader::open(settings).await?;
        let unwritten = reader.ask(cmd("HGET").arg(&reader.keys.state).arg("held")).await.ok();
        // A script reaches the server behind a proxy, and some hosts allow INFO only outside one.
        let in_script = cmd("EVAL").arg("return redis.call('info')").arg(1).arg(&reader.keys.state).clone();
        let info: String = match reader.ask(&in_script).await {
            Ok(info) => info,
            Err(_) => reader.ask(&cmd("INFO")).await.unwrap_or_default(),
        };
        let field = |name: &str| info.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        let number = |name| field(name).and_then(|value| value.parse().ok());
        // Last, as a proxy may hang up on it.
        let save: Option<(String, String)> = reader.ask(cmd("CONFIG").arg("GET").arg("save")).await.ok();
        Ok(Survey {
            address: reader.connection.address.to_string(),
            version: field("valkey_version").or_else(|| field("redis_version")).map(str::to_owned),
            append_only: field("aof_enabled").map(|enabled| enabled == "1"),
            snapshots: save.map(|(_, rules)| !rules.is_empty()),
            eviction_policy: field("maxmemory_policy").map(str::to_owned),
            used_memory: number("used_memory"),
            max_memory: number("maxmemory"),
            unwritten,
        })
    })
}

impl Reader {
    pub async fn open(settings: &RedisSettings) -> Result<Self> {
        let (dialer, keys) = (Arc::new(Dialer::new(settings)), KeyNames::new(&settings.chain));
        Self::connect(dialer, keys, settings.timeout.max(MIN_TIMEOUT))
            .await
            .map_err(|fault| Error::from(&fault))
    }

    /// Runs a command that changes nothing, and whose first argument is one of the chain's keys.
    /// A key of the wrong type reads as an empty one, which is what the next commit makes of it.
    pub async fn query<T: FromRedisValue + Default>(&mut self, command: &Cmd) -> Result<T> {
        match self.read(command).await {
            Err(fault) if fault.has_code("WRONGTYPE") => Ok(T::default()),
            reply => reply.map_err(|fault| Error::from(&fault)),
        }
    }

    /// The lines of those of these batches that are still pending.
    pub async fn pending(&mut self, names: &[String]) -> Result<Vec<(String, Vec<u8>)>, Fault> {
        let found: Vec<Option<Vec<u8>>> = self.read(cmd("HMGET").arg(&self.keys.pending).arg(names)).await?;
        Ok(names.iter().zip(found).filter_map(|(name, lines)| Some((name.clone(), lines?))).collect())
    }

    pub(super) async fn connect(
        dialer: Arc<Dialer>,
        keys: KeyNames,
        timeout: Duration,
    ) -> Result<Self, Fault> {
        let connection = locate(&dialer, &keys).await?;
        Ok(Self { keys, dialer, connection, timeout, relays: false })
    }

    pub(super) async fn read<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T, Fault> {
        let relayed = relayed(&self.keys, command);
        let fault = match self.ask(if self.relays { &relayed } else { command }).await {
            Ok(reply) => return Ok(reply),
            Err(fault) => fault,
        };
        // A proxy answers a command that it does not know with an error, or hangs up as twemproxy does.
        match &fault {
            Fault::Refused(_) if !fault.says_not_run() && !fault.has_code("WRONGTYPE") => {}
            Fault::Lost(_) | Fault::Moved(_) => {
                self.connection = locate(&self.dialer, &self.keys).await?;
                match self.ask(command).await {
                    Err(Fault::Lost(_)) => {}
                    reply => return reply,
                }
                self.connection = locate(&self.dialer, &self.keys).await?;
            }
            _ => return Err(fault),
        }
        let reply = self.ask(&relayed).await;
        self.relays = reply.is_ok();
        reply
    }

    pub(super) async fn ask<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T, Fault> {
        within(self.timeout, self.connection.query_settled(command)).await
    }
}

async fn locate(dialer: &Dialer, keys: &KeyNames) -> Result<Connection, Fault> {
    let greet = |mut connection: Connection| async move {
        let found = match connection.query_settled::<u64>(cmd("HLEN").arg(&keys.state)).await {
            Err(fault) if fault.has_code("NOPERM") || fault.has_code("WRONGTYPE") => Ok(()),
            reply => reply.map(drop),
        };
        (connection, found)
    };
    Ok(dialer.dial(greet).await?.0)
}

fn relayed(keys: &KeyNames, command: &Cmd) -> Cmd {
    let mut words = command.args_iter().filter_map(|word| match word {
        Arg::Simple(word) => Some(word),
        _ => None,
    });
    let (verb, key) = (words.next(), words.next());
    let mut relayed = cmd("EVAL");
    relayed.arg(RELAY).arg(2).arg(&keys.state).arg(key).arg(verb).arg(words.collect::<Vec<_>>());
    relayed
}
