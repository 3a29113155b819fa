// --max-silence finds stretches with no authentic entry, and the report says up to when the log is whole.
import assert from "node:assert/strict";
import { test } from "node:test";
import { sharedPostgres, verdict } from "./support/database.mjs";
import { T0, anchoring, chain, check, file, found, iso, next, shuffled, without } from "./support/logs.mjs";
import { cli } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const hour = (count) => T0 + count * 3_600_000;
const at = (...hours) => chain(hours.length, (index) => ({ time: hour(hours[index]) }));
const silences = async (log, options) =>
  found(await check(log, { maxSilence: "2h", until: hour(8), ...options }));
const postgres = await sharedPostgres();

test("a longer stretch is a finding at the entry that ends it, or at the last entry", async () => {
  assert.deepEqual(await silences(at(0, 2, 4, 6)), []);
  assert.deepEqual(await silences(at(0, 1, 4, 6)), ["silent:3"]);
  assert.deepEqual(await silences(at(0, 2, 4, 6), { until: hour(8) + 1 }), ["silent:4"]);
  const { findings } = await check(at(0, 1, 4, 6), { maxSilence: "2h", until: hour(6) });
  assert.ok(findings[0].message.includes(`${iso(hour(1))} to ${iso(hour(4))}`));
});

test("with no --until the log must reach the present, and it need not reach beyond", async () => {
  assert.deepEqual(await silences(at(0), { until: undefined }), ["silent:1"]);
  const recent = chain(1, () => ({ time: Date.now() - 3_600_000 }));
  for (const until of [undefined, "2999-01-01"]) assert.deepEqual(await silences(recent, { until }), []);
  const ahead = chain(2, (index) => ({ time: index ? Date.now() + 86_400_000 : T0 }));
  assert.equal((await silences(ahead, { until: undefined })).length, 1);
});

test("only what is inside the window counts, from its very start", async () => {
  assert.deepEqual(await silences(at(0, 5, 7, 30), { since: hour(3) }), []);
  assert.deepEqual(await silences(at(0, 5, 7), { since: hour(2) }), ["silent:2"]);
  assert.deepEqual(await silences(at(5, 7), { since: hour(2) }), ["silent:1"]);
  assert.equal((await silences(at(0, 30), { since: hour(3) })).length, 1);
});

test("any chain's entry ends a silence, and a forged one does not", async () => {
  assert.deepEqual(await silences([...at(0, 4, 8), ...at(2, 6)]), []);
  const log = at(0, 2, 4, 6);
  assert.deepEqual(await silences(log.with(3, { ...log[3], action: "heartbeat" })), [
    "modified:4",
    "silent:3",
  ]);
});

test("property: the findings are the stretches that sorting the times shows", async () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = seeded(seed);
    const log = chain(12, () => ({ time: T0 + random.below(8 * 60) * 60_000 }));
    const times = [...log.map(({ time }) => time).toSorted((a, b) => a - b), hour(8)];
    const expected = times.filter((time, index) => time - times[index - 1] > 3_600_000).length;
    assert.equal(
      (await silences(shuffled(log, random), { maxSilence: "1h" })).length,
      expected,
      `seed ${seed}`,
    );
  }
});

test("an age that is none is refused", async () => {
  for (const maxSilence of ["soon", "0s", "60", 60])
    await assert.rejects(check(at(0), { maxSilence }), { code: "AUDIT_INVALID_CONFIG", message: /silence/i });
});

test("the report says up to when the log is proven whole", async () => {
  const wholeUntil = async (log, options) => (await check(log, options)).wholeUntil;
  const [shared, local] = [at(0, 2, 4), at(1)];
  assert.equal(await wholeUntil(shared), iso(hour(4)));
  assert.equal(await wholeUntil(shared, { until: hour(3) }), iso(hour(3)));
  assert.equal(await wholeUntil(without(shared, 1)), undefined);
  assert.equal(await wholeUntil([...shared, ...local]), iso(hour(1)), "that chain may have gone on");
  const anchor = next(shared[2], { time: hour(5), ...anchoring(local[0]) });
  assert.equal(await wholeUntil([...shared, ...local, anchor]), iso(hour(5)));
  const { stdout } = await cli(["verify", "--max-silence", "2h", "--until", iso(hour(5)), file(shared)]);
  assert.match(stdout, new RegExp(`proven whole up to ${iso(hour(4))}[^]*--max-silence 2h`));
});

test("in the database, what was pruned is no silence", async () => {
  const db = await postgres.fresh();
  await db.import(at(0, 2, 4, 6, 8));
  assert.equal((await db.cli(["prune", "--before", iso(hour(5))])).code, 0);
  const flags = ["--max-silence", "2h", "--since", iso(T0)];
  assert.deepEqual(verdict(await db.verify([...flags, "--until", iso(hour(9))])), [0]);
  assert.deepEqual(verdict(await db.verify(flags)), [1, "silent"]);
});

test("a prune hides no silence in the logs that are given beside the database", async () => {
  const db = await postgres.fresh();
  const log = at(0, 1, 4, 6, 8);
  await db.import(log);
  assert.equal((await db.cli(["prune", "--before", iso(hour(5))])).code, 0);
  const flags = ["--until", iso(hour(9)), file(log), "--max-silence"];
  assert.deepEqual(verdict(await db.verify([...flags, "2h"])), [1, "silent"]);
  assert.deepEqual(verdict(await db.verify([...flags, "3h"])), [0]);
});

test("no time is proven whole that the input does not reach", async () => {
  assert.equal((await check(at(2, 4), { until: hour(1) })).wholeUntil, undefined);
  const db = await postgres.fresh();
  await db.import(at(0, 2, 4));
  for (const [before, flags] of [
    [3, ["--until", iso(hour(2))]],
    [5, []],
  ]) {
    assert.equal((await db.cli(["prune", "--before", iso(hour(before))])).code, 0);
    const { code, stdout } = await db.cli(["verify", "--database", ...flags]);
    assert.equal(code, 0);
    assert.doesNotMatch(stdout, /proven whole/);
  }
});

test("a --since in the future is refused, since no silence could be found", async () => {
  await assert.rejects(check(at(0), { maxSilence: "2h", since: Date.now() + 3_600_000 }), /in the future/);
});
