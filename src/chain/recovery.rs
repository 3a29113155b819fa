//! Writes the lines that another process committed and did not live to write.

use super::context::Chain;
use super::ledger::Ledger;
use super::sink::Sink;
use crate::format::batch::Batch;
use crate::format::check::check_stored;

/// Whether this process has an output that could take them.
pub fn is_possible<S: Sink>(chain: &Chain<S>, ledger: &Ledger<S>) -> bool {
    !ledger.is_stuck() && chain.sink.takes_recovered_lines()
}

/// `orphans` are batches by name, as Redis gave them. Only authentic lines get through.
pub fn adopt<S: Sink>(chain: &Chain<S>, ledger: &mut Ledger<S>, orphans: Vec<(String, Vec<u8>)>) {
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
        if !batch.bytes().is_empty() {
            chain.sink.accept(batch, Vec::new());
        }
    }
    if recovered > 0 {
        chain.health.recovered.add(recovered);
        chain.health.say(
            "recovered",
            &format!("writing {recovered} entries that another process committed and left behind"),
        );
    }
    if forged > 0 {
        chain.health.say("forged", &format!("dropped {forged} lines from Redis that are not authentic"));
    }
}
