//! Writes the lines that another process committed and did not live to write.

use super::ledger::Ledger;
use crate::format::check::check_stored;
use crate::health::{self, Notice};
use crate::output::batch::Batch;
use crate::output::port;

static RECOVERED: Notice = Notice::new();
static FORGED: Notice = Notice::new();

/// Whether this process has an output that could take them.
pub fn is_possible(ledger: &Ledger) -> bool {
    let works = |port: std::sync::Arc<port::Port>| port.with_outbox(|outbox| outbox.failure().is_none());
    !ledger.is_stuck() && port::for_unclaimed_lines().is_some_and(works)
}

/// `orphans` are batches by name, as Redis gave them. Only authentic lines get through.
pub fn adopt(ledger: &mut Ledger, orphans: Vec<(String, Vec<u8>)>) {
    let keys: Vec<_> = ledger.keyring.iter().map(|keys| keys.chain.clone()).collect();
    let (mut recovered, mut forged) = (0, 0);
    for (name, stored) in orphans {
        if ledger.holds(&name) {
            continue;
        }
        let mut lines = Vec::with_capacity(stored.len());
        for line in stored.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            if check_stored(line, &keys).is_some() {
                lines.extend_from_slice(line);
                lines.push(b'\n');
                recovered += 1;
            } else {
                forged += 1;
            }
        }
        let batch = Batch::recovered(lines);
        ledger.hold(name, None, &batch);
        if !batch.rest().is_empty() {
            port::deliver(batch);
        }
    }
    if recovered > 0 {
        health::RECOVERED.add(recovered);
        RECOVERED.say(&format!("writing {recovered} entries that another process committed and left behind"));
    }
    if forged > 0 {
        FORGED.say(&format!("dropped {forged} lines from Redis that are not authentic"));
    }
}
