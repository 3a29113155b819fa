//! Looks at the shared chain without adding to it. These functions block.

use std::time::Duration;

use redis::{Cmd, FromRedisValue, Value, cmd};

use super::connection::{Connection, Fault};
use super::{Dialer, KeyNames};
use crate::error::{Code, Error, Result};
use crate::format::head::{self, Head};
use crate::format::keys::Keys;
use crate::runtime::block_on;
use crate::settings::RedisSettings;

/// A reader is not on a request's critical path, and its replies are larger.
const MIN_TIMEOUT: Duration = Duration::from_secs(3);

/// What `doctor` wants to know. `None` means that the server would not say.
#[derive(Default)]
pub struct Survey {
    pub address: String,
    pub version: Option<String>,
    /// The commands that this user may not run on our keys.
    pub denied: Vec<String>,
    /// Why the server refuses writes, if it does: it is a replica, or full.
    pub unwritable: Option<String>,
    pub append_only: Option<bool>,
    pub snapshots: Option<bool>,
    pub eviction_policy: Option<String>,
    pub used_memory: Option<u64>,
    /// 0 for no limit.
    pub max_memory: Option<u64>,
}

/// A connection to the server that holds the chain.
pub struct Reader {
    pub keys: KeyNames,
    connection: Connection,
    timeout: Duration,
}

/// `None` if the chain has no entry yet.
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

pub fn survey(settings: &RedisSettings) -> Result<Survey> {
    block_on(async {
        let mut reader = Reader::open(settings).await?;
        let info: String = reader.query(&cmd("INFO")).await.unwrap_or_default();
        let field = |name: &str| info.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        let number = |name| field(name).and_then(|value| value.parse().ok());
        let save: Option<(String, String)> = reader.query(cmd("CONFIG").arg("GET").arg("save")).await.ok();
        let mut survey = Survey {
            address: reader.connection.address.to_string(),
            version: field("valkey_version").or_else(|| field("redis_version")).map(str::to_owned),
            append_only: field("aof_enabled").map(|enabled| enabled == "1"),
            snapshots: save.map(|(_, rules)| !rules.is_empty()),
            eviction_policy: field("maxmemory_policy").map(str::to_owned),
            used_memory: number("used_memory"),
            max_memory: number("maxmemory"),
            ..Survey::default()
        };
        for (name, command) in probes(&settings.chain) {
            match reader.connection.query_within::<Value>(reader.timeout, &command).await {
                Err(Fault::Refused(why)) if why.starts_with("NOPERM") || why.contains("unknown command") => {
                    survey.denied.push(name.to_owned());
                }
                Err(Fault::Refused(why))
                    if ["READONLY", "OOM", "MISCONF", "NOREPLICAS"]
                        .iter()
                        .any(|code| why.starts_with(code)) =>
                {
                    survey.unwritable = Some(why);
                }
                Err(fault @ Fault::Lost(_)) => return Err(Error::from(&fault)),
                _ => {}
            }
        }
        Ok(survey)
    })
}

impl Reader {
    pub async fn open(settings: &RedisSettings) -> Result<Self> {
        let keys = KeyNames::new(&settings.chain);
        let locate = |mut connection: Connection| async {
            match connection.query::<u64>(cmd("HLEN").arg(&keys.state)).await {
                Err(Fault::Refused(why)) if why.starts_with("NOPERM") || why.starts_with("WRONGTYPE") => {
                    Ok(connection)
                }
                reply => reply.map(|_| connection),
            }
        };
        let connection = Dialer::new(settings).dial(locate).await.map_err(|fault| Error::from(&fault))?;
        Ok(Self { keys, connection, timeout: settings.timeout.max(MIN_TIMEOUT) })
    }

    /// A key of the wrong type reads as an empty one, which is what the next commit makes of it.
    pub async fn query<T: FromRedisValue + Default>(&mut self, command: &Cmd) -> Result<T> {
        match self.connection.query_within(self.timeout, command).await {
            Err(Fault::Refused(why)) if why.starts_with("WRONGTYPE") => Ok(T::default()),
            reply => reply.map_err(|fault| Error::from(&fault)),
        }
    }
}

/// Each command once, on a key beside the chain's that the last of them deletes. Redis checks
/// permission before it finds that the key has the wrong type.
fn probes(chain: &str) -> Vec<(&'static str, Cmd)> {
    let key = format!("audit:{{{chain}}}:doctor");
    let lines = "eval return 1 @,evalsha 0 1 @,time,info server,hset @ a b,pexpire @ 5000,hget @ a,hmget @ a,\
        hkeys @,hlen @,hstrlen @ a,get @,xadd @ * a b,xrange @ - +,xrevrange @ + -,rpush @ a,blpop @ 0.01,hdel @ a,del @";
    let probe = |line: &'static str| {
        let mut command = Cmd::new();
        for word in line.split(' ') {
            command.arg(if word == "@" { &key } else { word });
        }
        (line.split(' ').next().unwrap_or(line), command)
    };
    lines.split(',').map(probe).collect()
}
