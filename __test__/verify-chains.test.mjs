// What counts as missing: across files, anchors, forks, keys, windows and Formbricks' old chain.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import {
  T0,
  anchoring,
  chain,
  check,
  file,
  found,
  legacyChain,
  next,
  shuffled,
  warned,
  without,
} from "./support/logs.mjs";
import { KEY, ROOT } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const second = (count) => T0 + count * 1000;
const kinds = (report) => report.findings.map(({ kind }) => kind);

test("order, files and repeats make no difference", async () => {
  const entries = chain(1500);
  const mixed = shuffled([...entries, ...entries.slice(200, 900)], seeded(1));
  const files = [mixed.slice(0, 700), mixed.slice(700)].map((part) => file(part));
  for (const report of [
    await check(entries.toReversed()),
    await verifyAuditLog(files, { encryptionKey: KEY }),
  ]) {
    assert.deepEqual([report.ok, report.entries, report.warnings], [true, 1500, []]);
    const [{ id, firstSeq, lastSeq, firstTime }] = report.chains;
    assert.deepEqual(
      [id, firstSeq, lastSeq, firstTime],
      [entries[0].chain.id, 1, 1500, entries[0].timestamp],
    );
  }
  const [gap, ...others] = (await check(mixed.filter((entry) => entry !== entries[255]))).findings;
  assert.deepEqual([gap.kind, gap.seq, others], ["missing", 256, []]);
});

test("a beginning may expire, but not while older entries are there", async () => {
  const entries = chain(5);
  const expired = await check(entries.slice(2));
  assert.deepEqual([expired.ok, warned(expired)], [true, ["expired"]]);
  assert.deepEqual(found(await check([...entries.slice(2), next(undefined, { time: second(-5) })])), [
    "missing:1",
  ]);
});

test("links are followed by hash, so an entry from another branch fills no gap", async () => {
  const entries = chain(5);
  assert.deepEqual(found(await check(entries.with(2, next(entries[1], { action: "deleted" })))), [
    "missing:4",
  ]);
});

test("a chain that nothing anchors beside another is named", async () => {
  const local = chain(2, (index) => ({ time: second(20 + index) }));
  const report = await check([...chain(5), ...local]);
  assert.deepEqual(
    report.warnings.map(({ kind, chainId }) => [kind, chainId]),
    [["unanchored", local[0].chain.id]],
  );
  assert.ok(report.unvouched.join().includes(local[0].chain.id));
});

/** What writers leave after outages, flushes and rollbacks, with times a little out of order. */
function eventful(random) {
  const all = [];
  let [clock, secret, shared] = [T0, "former", []];
  const add = (previous, fields) => {
    const time = all.length === 0 ? T0 : (clock += 100) + random.below(2000);
    all.push(next(previous, { time, secret, ...fields }));
    return all.at(-1);
  };
  const commit = (fields) => shared.push(add(shared.at(-1), fields));
  for (let step = 0; step < 25; step++) {
    commit();
    if (step === 12) secret = KEY;
    const fault = random.below(8);
    if (fault === 0) commit(anchoring(add(add(undefined))));
    if (fault === 1 || fault === 2) {
      const lost = shared.splice(fault === 1 ? 0 : random.below(shared.length));
      for (const tip of [lost.at(-1), random.pick(lost)]) commit(anchoring(tip));
    }
  }
  return all;
}

test("property: faults raise no alarm, and deleting what anything follows or anchors does", async () => {
  const options = { previousKeys: ["former"] };
  for (let seed = 0; seed < 20; seed++) {
    const random = seeded(seed);
    const log = shuffled(eventful(random), random);
    const report = await check(log, options);
    assert.deepEqual([found(report), report.entries], [[], log.length], `seed ${seed}`);
    assert.ok(warned(report).every((kind) => kind === "fork"));
    const named = new Set(log.flatMap((entry) => [entry.previousHash, entry.changes.integrityHash]));
    for (const [at, entry] of log.entries()) {
      if (entry.time === T0 || !named.has(entry.integrityHash)) continue;
      const { findings } = await check(without(log, at), options);
      const where = findings.map(({ kind, chainId, seq }) => [kind, chainId, seq]);
      assert.deepEqual(where, [["missing", entry.chain.id, entry.chain.seq]], `seed ${seed}`);
    }
  }
});

test("an anchored tip from before the input has expired", async () => {
  const local = chain(2);
  const report = await check([next(undefined, { time: second(60), ...anchoring(local[1]) })]);
  assert.deepEqual([report.ok, warned(report)], [true, ["expired"]]);
});

test("an export may begin in a branch that was later rolled back", async () => {
  const first = chain(6);
  const again = chain(
    4,
    (index) => ({ time: second(10 + index), ...(index === 0 && anchoring(first[5])) }),
    first[1],
  );
  const report = await check([...first.slice(4), ...again]);
  assert.deepEqual([found(report), warned(report)], [[], ["expired", "fork"]]);
});

test("entries under a former key need that key", async () => {
  const entries = chain(4, (index) => ({ secret: index < 2 ? "former" : KEY }));
  assert.deepEqual(found(await check(entries)), ["unknownKey:1", "unknownKey:2"]);
  assert.equal((await check(entries, { previousKeys: ["other", "former"], strict: true })).ok, true);
});

const pair = chain(30, (index) => ({ hostname: `web-${index % 2}` }));
const ragged = pair.filter((_, index) => index % 2 === 0 || (index > 10 && index < 20));

test("ragged edges pass inside a window, wherever between two entries it starts", async () => {
  assert.equal((await check(ragged)).ok, false);
  assert.equal((await check(ragged, { since: second(11) })).ok, false);
  for (const [since, until] of [
    [11, 19],
    [10, 20],
    [9.5, 20.5],
    [12, 18],
  ]) {
    const report = await check(ragged, { since: second(since), until: new Date(second(until)) });
    assert.deepEqual([found(report), warned(report), report.entries], [[], ["outsideWindow"], 20]);
  }
});

test("a window hides no deletion inside it, even at its edges", async () => {
  const window = { since: second(12), until: second(18) };
  for (let index = 12; index <= 18; index++) {
    assert.deepEqual(
      kinds(
        await check(
          ragged.filter((entry) => entry !== pair[index]),
          window,
        ),
      ),
      ["missing"],
    );
  }
  const emptied = pair.filter((_, index) => index < 12 || index > 18);
  assert.deepEqual(kinds(await check([...emptied, next(pair[29], { hostname: "new" })], window)), [
    "missing",
  ]);
});

test("a window may be exactly as long as the shorter log, though times are out of order", async () => {
  // Calls wait for their commits: web-1's for 2.5 s, and in the second half web-0's for 5 s.
  const late = (index) => (index % 2 ? -2.5 : index > 15 ? -5 : 0);
  const all = chain(30, (index) => ({ hostname: `web-${index % 2}`, time: second(index + late(index)) }));
  const log = all.filter((_, index) => index % 2 === 0 || (index > 12 && index < 20));
  const window = { since: all[13].time, until: all[19].time };
  assert.deepEqual(found(await check(log, window)), []);
  assert.deepEqual(
    kinds(
      await check(
        log.filter((entry) => entry !== all[14]),
        window,
      ),
    ),
    ["missing"],
  );
});

test("one entry from a slow clock opens no hole in a window", async () => {
  const entries = chain(9, (index) => ({ time: index === 5 ? second(-60) : second(index) }));
  for (const at of [4, 6])
    assert.deepEqual(kinds(await check(without(entries, at), { since: second(1) })), ["missing"]);
});

test("Formbricks' old entries: altered, deleted, expired and sorted", async () => {
  const old = legacyChain(6);
  assert.deepEqual(found(await check(old.with(5, { ...old[5], status: "failure" }))), ["modified:6"]);
  assert.deepEqual(found(await check(without(old, 3))), ["missing:4"]);
  assert.deepEqual(found(await check(without(old, 0, 2))), ["missing:2"]);
  assert.deepEqual(found(await check(old.with(5, { ...old[5], changes: { a: "é", b: 1 } }))), ["modified:6"]);
  const expired = await check(old.slice(2).toReversed());
  assert.deepEqual([expired.ok, warned(expired), expired.chains[0].id], [true, ["expired"], "legacy"]);
  assert.match(expired.unvouched.join(), /deleted unseen.*sorted their keys/);
  assert.equal((await check(legacyChain(2, { cut: "\ud83d" }))).entries, 2);
});

test("Formbricks' forked chain may be cut at any line", async () => {
  const text = readFileSync(join(ROOT, "__test__/fixtures/collectors/formbricks-3.15-forked.jsonl"), "utf8");
  const all = text.trim().split("\n");
  for (let from = 0; from < all.length; from++)
    assert.deepEqual(found(await check(all.slice(from))), [], `${from}`);
  assert.deepEqual(kinds(await check(without(all, 5))), ["missing"]);
});

test("a new chain holds on to the end of the old one", async () => {
  const old = legacyChain(3);
  const entries = chain(2, () => ({ continues: old[2].integrityHash }));
  for (const log of [[...old, ...entries], entries])
    assert.equal((await check(log, { strict: true })).ok, true);
  assert.deepEqual(found(await check([...old.slice(0, 2), ...entries])), ["missing:3"]);
});

test("verifyAuditLog names the argument at fault", async () => {
  const path = file(pair);
  for (const [files, options, message] of [
    [[], {}, /needs a path/],
    [path, { checkpoints: "x" }, /no option "checkpoints"/],
    [path, { strict: "yes" }, /strict to be true or false/],
    [path, { since: new Date("never") }, /since to be a Date/],
    [path, { until: "01/03/2026" }, /until must be a time/],
    [path, { since: second(2), until: second(1) }, /since is later than until/],
  ]) {
    await assert.rejects(verifyAuditLog(files, { encryptionKey: KEY, ...options }), {
      code: "AUDIT_INVALID_CONFIG",
      message,
    });
  }
});
