//! The writer against a sink of its own. Tests that need a Redis that works are in `__test__`.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;
use tokio::sync::mpsc::unbounded_channel;
use tokio::time::Instant;

use super::context::Chain;
use super::inbox::{Call, Inbox, Job, Order};
use super::setup::Setup;
use super::sink::Sink;
use super::writer::supervise;
use crate::batch::Batch;
use crate::entry::draft::Drafter;
use crate::entry::tape::Event;
use crate::error::{Code, Error};
use crate::format::check::check_stored;
use crate::format::hash::Hash;
use crate::format::keys::Keys;
use crate::format::seal::{Tip, uuid_at};
use crate::runtime::block_on;
use crate::settings::Sources;

const SECRET: &str = "a key for tests";

/// A caller is a letter. Capitals share one output and small letters another; `!` has a broken one,
/// and `z` is going away.
#[derive(Default)]
struct Recorder {
    batches: Mutex<Vec<(Batch, String)>>,
    rejected: Mutex<Vec<(char, Code)>>,
}

impl Sink for Recorder {
    type Caller = char;

    fn accept(&self, batch: Batch, callers: Vec<char>) {
        self.batches.lock().push((batch, callers.into_iter().collect()));
    }

    fn reject(&self, caller: char, error: &Error) {
        self.rejected.lock().push((caller, error.code));
    }

    fn hears_rejection(&self, caller: &char) -> bool {
        *caller != 'z'
    }

    fn failure(&self, caller: &char) -> Option<Error> {
        (*caller == '!').then(|| Error::new(Code::WriteFailed, "broken"))
    }

    fn takes_recovered_lines(&self) -> bool {
        true
    }

    fn go_together(one: &char, other: &char) -> bool {
        (one.is_uppercase(), one.is_lowercase()) == (other.is_uppercase(), other.is_lowercase())
    }
}

/// Runs a writer to its end over `callers`, and then over `last`.
fn write(options: &serde_json::Value, callers: &str, last: Option<Order>) -> Arc<Chain<Recorder>> {
    let sources = json!({ "env": { "ENCRYPTION_KEY": SECRET }, "options": options });
    let sources = Sources::from_json(&sources.to_string()).unwrap();
    let drafter = Drafter::new(sources.entry().unwrap(), SECRET, 1, "host".to_owned()).unwrap();
    let setup = Arc::new(Setup { drafter, chain: sources.chain().unwrap() });
    let chain = Arc::new(Chain::new(Recorder::default(), Arc::default()));
    let (jobs, inbox) = unbounded_channel();
    let call = |caller| Call { draft: setup.drafter.draft(Event::default()), caller, ready: Instant::now() };
    for job in callers.chars().map(call).map(Job::Call).chain(last.map(Job::Order)) {
        assert!(jobs.send(job).is_ok());
    }
    drop(jobs);
    let writer = supervise(Arc::clone(&chain), Inbox::new(inbox), setup);
    block_on(async {
        writer.await;
        Ok(())
    })
    .unwrap();
    chain
}

/// Each batch's callers, after checking that all the lines are authentic and form one chain.
fn batches(chain: &Chain<Recorder>) -> Vec<String> {
    let (batches, keys) = (chain.sink.batches.lock(), [Keys::new(SECRET).chain]);
    let lines = batches.iter().flat_map(|(batch, _)| batch.bytes().trim_ascii_end().split(|&c| c == b'\n'));
    let mut before: Option<Tip> = None;
    for (line, seq) in lines.zip(1..) {
        let (entry, tip) = check_stored(line, &keys).unwrap();
        assert_eq!(tip.seq, seq);
        assert_eq!(
            entry.get("previousHash").unwrap().as_str().and_then(Hash::parse),
            before.map(|tip| tip.hash)
        );
        before = Some(tip);
    }
    assert_eq!(chain.local_tip(), before);
    batches.iter().map(|(_, callers)| callers.clone()).collect()
}

/// No server can be listening on a socket below a device.
fn redis_down(mode: &str) -> serde_json::Value {
    json!({ "redisUrl": "unix:///dev/null/redis.sock", "onRedisDown": mode })
}

#[test]
fn waiting_calls_share_a_batch_if_they_share_an_output() {
    assert_eq!(batches(&write(&json!({}), "abcDEf", None)), ["abc", "DE", "f"]);
}

#[test]
fn a_call_whose_output_is_broken_takes_no_place_in_the_chain() {
    let chain = write(&json!({}), "a!b", None);
    assert_eq!(batches(&chain), ["a", "b"]);
    assert_eq!(*chain.sink.rejected.lock(), [('!', Code::WriteFailed)]);
}

#[test]
fn another_chains_tip_is_anchored_by_a_line_with_no_caller() {
    let tip = Tip { chain: uuid_at(5), seq: 9, hash: Hash::of(b"x"), time: 5 };
    let chain = write(&json!({}), "a", Some(Order::Anchor(tip)));
    assert_eq!(batches(&chain), ["a", ""]);
    assert!(String::from_utf8_lossy(chain.sink.batches.lock()[1].0.bytes()).contains(&tip.hash.to_string()));
}

#[test]
fn the_local_chain_stands_in_for_redis() {
    let chain = write(&redis_down("local"), "abC", None);
    assert_eq!(batches(&chain), ["ab", "C"]);
    assert_eq!((chain.health.outages.get(), chain.health.local.get()), (1, 3));
}

#[test]
fn reject_mode_spares_only_a_caller_who_would_not_hear_of_it() {
    let chain = write(&redis_down("reject"), "azb", None);
    assert_eq!(batches(&chain), ["z"]);
    assert_eq!(*chain.sink.rejected.lock(), [('a', Code::RedisUnavailable), ('b', Code::RedisUnavailable)]);
}
