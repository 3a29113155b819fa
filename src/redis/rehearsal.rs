//! For `doctor`: two writers do all that writers do, with the real script, on scratch keys.

use std::sync::Arc;
use std::time::Duration;

use redis::{Value, cmd};
use tokio::time::sleep;

use super::connection::Connection;
use super::dial::Dialer;
use super::fault::{Fault, within};
use super::keys::KeyNames;
use super::messages::{Offer, Outcome, Report, Sweep};
use super::script::Script;
use super::writer::Store;
use crate::error::Result;
use crate::runtime::block_on;
use crate::settings::RedisSettings;

const KEY_ID: &str = "00000000";
const LINES: &[u8] = b"a rehearsal by formbricks-audit doctor\n";
const ALIVE: Report<'_> = Report { acks: &[], alive: true };
const CLEAN_UP: &str = "local left = 0 for _, key in ipairs(KEYS) do \
    if type(redis.pcall('del', key)) ~= 'number' and type(redis.pcall('pexpire', key, 1)) ~= 'number' \
    then left = 1 end end return left";

#[derive(Default)]
pub struct Rehearsal {
    /// Why a writer would fail, and why a query would.
    pub write_fault: Option<Fault>,
    pub read_fault: Option<Fault>,
    /// Whether the user may touch only the chain's own keys, so that only a greeting could be tried.
    pub scratch_forbidden: bool,
    /// The commands that writers have to do without.
    pub lacking: Vec<&'static str>,
    /// The pattern of the scratch keys, if they could not be removed.
    pub left_behind: Option<String>,
}

/// Blocks.
pub fn rehearse(settings: &RedisSettings, cap: usize) -> Result<Rehearsal> {
    let suffix = format!(":doctor-{:08x}", uuid::Uuid::new_v4().as_fields().0);
    let (dialer, keys) = (Arc::new(Dialer::new(settings)), KeyNames::with_suffix(&settings.chain, &suffix));
    let store = || Store::on_keys(Arc::clone(&dialer), keys.clone(), Script::new("(doctor)"), KEY_ID);
    let (first, second) = (store(), store());
    block_on(async {
        let mut found = Rehearsal::default();
        found.write_fault = write(&first, &second, cap, &mut found.lacking).await.err();
        if found
            .write_fault
            .as_ref()
            .is_some_and(|fault| fault.has_code("NOPERM") && fault.to_string().contains("key"))
        {
            found.write_fault = Store::new(settings, KEY_ID).hello(None).await.err();
            found.scratch_forbidden = found.write_fault.is_none();
            return Ok(found);
        }
        let Ok(mut reader) = first.reader().await else { return Ok(found) };
        for (verb, from, to) in [("XRANGE", "-", "+"), ("XREVRANGE", "+", "-")] {
            let read = reader.read::<Value>(cmd(verb).arg(&keys.log).arg(from).arg(to)).await;
            found.read_fault = found.read_fault.or(read.err());
        }
        let scratch = [&keys.state, &keys.pending, &keys.log];
        let left = reader.ask(cmd("EVAL").arg(CLEAN_UP).arg(scratch.len()).arg(&scratch)).await;
        // Where no script runs, none has written.
        if left.unwrap_or(found.write_fault.is_none()) {
            found.left_behind = Some(format!("audit:{{{}}}:*{suffix}", settings.chain));
        }
        Ok(found)
    })
}

/// Each request gets the time that a call would give it.
async fn write(
    first: &Store,
    second: &Store,
    cap: usize,
    lacking: &mut Vec<&'static str>,
) -> Result<(), Fault> {
    let limit = first.timeout();
    let (mut one, hello) = first.hello_patiently(0).await?;
    let (mut two, _) = second.hello_patiently(0).await?;
    let pause = Duration::from_millis(1);
    for (store, connection) in [(first, &mut one), (second, &mut two)] {
        if within(limit, store.await_turn(connection, pause, pause)).await.is_err() {
            (*connection, _) = store.hello_patiently(0).await?;
        }
    }
    if !second.can_block() {
        lacking.push("BLPOP");
    }
    if !hello.has_time {
        lacking.push("TIME");
    }
    if !hello.has_info {
        lacking.push("INFO");
    }
    within(limit, first.old_chain(&mut one)).await?;

    // The first takes the turn, the second queues behind it, and each commits.
    offer(first, &mut one, 0, "", cap).await?;
    offer(second, &mut two, 0, "", cap).await?;
    expect(matches!(offer(first, &mut one, 1, "", cap).await?, Outcome::Committed { .. }), "commit")?;
    if second.can_block() {
        within(limit, second.await_turn(&mut two, limit / 4, pause)).await?;
    }
    expect(
        matches!(offer(second, &mut two, 1, "head", cap).await?, Outcome::Committed { .. }),
        "take a turn",
    )?;

    // The first falls silent, and the second recovers its batch.
    sleep(Duration::from_millis(20)).await;
    let sweep = Sweep { silence: Some(pause), key_ids: vec![KEY_ID], oldest_held: 0, fetching: None };
    let (_, others) = within(limit, second.sweep(&mut two, ALIVE, &sweep)).await?;
    expect(others.orphans == [first.batch_name(1, LINES.len())], "find unwritten lines")?;
    let fetched = second.reader().await?.pending(&others.orphans).await?;
    expect(fetched.first().is_some_and(|(_, lines)| lines == LINES), "give back unwritten lines")?;
    let report = Report { acks: &others.orphans, alive: true };
    within(limit, second.sweep(&mut two, report, &sweep)).await.map(drop)
}

async fn offer(
    store: &Store,
    connection: &mut Connection,
    number: u64,
    expected: &str,
    cap: usize,
) -> Result<Outcome, Fault> {
    let (expected, lease) = (expected.as_bytes(), Duration::from_secs(5));
    let offer = Offer { number, expected, head: "head", lines: LINES, cap, lease };
    Ok(within(store.timeout(), store.commit(connection, ALIVE, &offer)).await?.1)
}

fn expect(worked: bool, what: &str) -> Result<(), Fault> {
    if worked { Ok(()) } else { Err(Fault::Refused(format!("the script ran, but did not {what}"))) }
}
