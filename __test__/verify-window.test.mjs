// --since and --until excuse only what is outside the window, however the log is split or its writers restart.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import { T0, anchoring, chain, check, file, iso, legacyChain, next, warned } from "./support/logs.mjs";
import { KEY, cli } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const hour = (count) => T0 + count * 3_600_000;
const hourly = (pid = () => 7) => chain(100, (index) => ({ time: hour(index), pid: pid(index) }));
const kinds = (report) => report.findings.map(({ kind }) => kind);
const inFiles = (parts, options) =>
  verifyAuditLog(
    parts.map((part) => file(part)),
    { encryptionKey: KEY, ...options },
  );

test("a deletion up to an edge is a finding that names the window which leaves it out", async () => {
  for (const log of [hourly(), hourly((index) => (index < 50 ? 7 : 8))]) {
    const [before, after] = [log.slice(0, 30), log.slice(70)];
    for (const parts of [[[...before, ...after]], [before, after]]) {
      for (const [name, edge, enough] of [
        ["since", hour(29.5), hour(70)],
        ["until", hour(69.5), hour(29)],
      ]) {
        const report = await inFiles(parts, { [name]: edge });
        assert.deepEqual(kinds(report), ["missing"]);
        assert.ok(report.findings[0].message.includes(`; --${name} ${iso(enough)} would leave it out`));
        const narrowed = await inFiles(parts, { [name]: enough });
        assert.deepEqual([narrowed.ok, warned(narrowed)], [true, ["outsideWindow"]]);
      }
    }
  }
});

test("the report for people names that window too", async () => {
  const { stdout } = await cli(["verify", "--since", iso(hour(30)), file(hourly().toSpliced(30, 40))]);
  assert.ok(stdout.includes(`--since ${iso(hour(70))} would leave it out`), stdout);
});

test("an anchor from after the window excuses no entries inside it", async () => {
  const local = hourly();
  const shared = next(undefined, { time: hour(100), ...anchoring(local[99]) });
  assert.deepEqual(kinds(await check([...local.slice(0, 30), shared], { until: hour(70) })), ["missing"]);
  assert.deepEqual(kinds(await check([...local.slice(0, 30), shared], { until: hour(29) })), []);
  assert.deepEqual(kinds(await check([...local.slice(0, 99), shared], { until: hour(98.5) })), []);
});

test("Formbricks' old entries are held to the same rule", async () => {
  const old = legacyChain(100);
  const log = old.toSpliced(30, 40);
  const time = (index) => old[index].timestamp;
  for (const window of [{ since: time(30) }, { until: time(69) }])
    assert.deepEqual(kinds(await check(log, window)), ["missing"]);
  for (const window of [{ since: time(70) }, { until: time(29) }])
    assert.deepEqual(kinds(await check(log, window)), []);
});

test("property: a log that passes has every entry of the window, give or take five seconds", async () => {
  let passed = 0;
  for (let seed = 0; seed < 80; seed++) {
    const random = seeded(seed);
    let time = T0;
    const log = chain(30, (index) => ({
      time: (time += random.pick([1, 900, 4000, 60_000])),
      pid: random.below(2) + 2 * Math.floor(index / 10),
    }));
    const gone = log.splice(1 + random.below(20), 1 + random.below(8));
    const edge = random.pick(gone).time + random.pick([-70_000, -4000, 0, 4000, 70_000]);
    const window = random.pick([{ since: edge }, { until: edge }]);
    const cut = random.below(log.length);
    const [one, two] = [await check(log, window), await inFiles([log.slice(cut), log.slice(0, cut)], window)];
    assert.equal(one.ok, two.ok, `seed ${seed}`);
    if (!one.ok) continue;
    passed++;
    const isOutside = (entry) => (window.since ? entry.time <= edge + 5000 : entry.time >= edge - 5000);
    assert.ok(gone.every(isOutside), `seed ${seed}`);
  }
  assert.ok(passed > 5);
});
