// Log stores take `timestamp` out, rename it and respell dates. LOG_STORES may name a folder of real outputs.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import { T0, chain, check, file, found, iso, legacyChain, omit, warned } from "./support/logs.mjs";
import { cli, entriesOf } from "./support/process.mjs";

const CHANGES = [
  { closeOn: "2026-02-03T04:05:06.700Z", runs: [{ at: "2026-02-03T04:05:06.000Z" }] },
  { day: "2026-02-03" },
  { seen: "2026-02-03T04:05:06Z", at: "2026-02-04T04:05:06.120Z", exact: "2026-02-03T04:05:06.123456Z" },
  { note: "until 2026-02-03T04:05:06.700Z" },
];
const entries = chain(4, (index) => ({ time: T0 + index * 1410, changes: CHANGES[index] }));

const respell = (spell) => (entry) =>
  JSON.parse(JSON.stringify(entry), (_, value) =>
    /^\d{4}-\d\d-\d\d(T|$)/.test(value) ? spell(value) : value,
  );
const padded = (date) => `${iso(date).slice(0, 20)}${(/\.(\d+)/.exec(date)?.[1] ?? "").padEnd(7, "0")}Z`;
const rename =
  (name, spell = (date) => date) =>
  (entry) => ({ ...omit(entry, "timestamp"), [name]: spell(entry.timestamp) });

const STORES = {
  "takes timestamp out": (entry) => omit(entry, "timestamp"),
  "renames it": rename("@timestamp"),
  "renames it and pads it": rename("TimeGenerated", padded),
  "renames it and gives it in seconds": rename("_time", (date) => Date.parse(date) / 1000),
  "gives it in nanoseconds": rename("timestamp", (date) => `${Date.parse(date)}000000`),
  "gives it in another zone": rename("timestamp", (date) =>
    iso(Date.parse(date) + 7_200_000).replace("Z", "+02:00"),
  ),
  "pads every date": respell(padded),
  "trims every date": respell((date) => date.replace(/\.?0*Z$/, (end) => (date.includes(".") ? "Z" : end))),
  "writes dates as SQL does": respell((date) => padded(date).replace("T", " ").replace("Z", "00")),
  "pads every date and takes timestamp out": (entry) => omit(respell(padded)(entry), "timestamp"),
};

for (const [name, store] of Object.entries(STORES)) {
  test(`a store that ${name}`, async () => {
    const report = await check(entries.map(store), { strict: true });
    assert.deepEqual([found(report), warned(report), report.entries], [[], [], 4]);
    assert.ok(report.restored > 0);
    for (const edit of [
      { actor: { id: "mallory", type: "user" } },
      { changes: { ...CHANGES[0], closeOn: "2026-02-03T04:05:06.701Z" } },
      { changes: { ...CHANGES[0], closeOn: "2026-02-03T04:05:06.7000001Z" } },
      { time: T0 + 1, timestamp: iso(T0 + 1) },
    ]) {
      const log = entries.with(0, { ...entries[0], ...edit }).map(store);
      assert.deepEqual(found(await check(log)), ["modified:1"], JSON.stringify(edit));
    }
  });
}

test("a time that differs from the true one is never put right in silence", async () => {
  const [first, ...rest] = entries;
  for (const timestamp of [iso(T0 + 1), "2026-03-01T00:00:00.0000001Z", "2026-03-01", "soon", null, 0])
    assert.deepEqual(found(await check([{ ...first, timestamp }, ...rest])), ["modified:1"], `${timestamp}`);
  const report = await check([{ ...omit(first, "timestamp"), "@timestamp": iso(0) }, ...rest]);
  assert.deepEqual([found(report), warned(report)], [[], ["extraFields"]]);
});

test("a time that is not a number is a warning", async () => {
  for (const log of [entries, legacyChain(2)]) {
    for (const time of ["yesterday", log[0].timestamp, null, { at: 1 }, undefined]) {
      const report = await check(log.with(0, { ...log[0], time }), { strict: true });
      assert.deepEqual([report.ok, found(report), warned(report)], [false, [], ["time"]]);
    }
  }
  const bare = await check(entries.map((entry) => omit(entry, "time", "timestamp")));
  assert.deepEqual([bare.ok, bare.entries, warned(bare)], [true, 4, ["time"]]);
});

test("Formbricks' old entries are restored too", async () => {
  const report = await check(legacyChain(3).map(rename("@timestamp", padded)), { strict: true });
  assert.deepEqual([report.ok, report.entries], [true, 3]);
});

test("search shows the entries as they were written", async () => {
  const stored = file(entries.map(STORES["pads every date and takes timestamp out"]));
  const shown = entriesOf((await cli(["search", "--json", stored])).stdout);
  assert.deepEqual(
    shown,
    entries.map((entry) => ({ ...entry, integrity: "authentic" })),
  );
});

const real = process.env.LOG_STORES;
for (const store of real ? readdirSync(real).filter((name) => !name.endsWith(".md")) : []) {
  test(`what ${store} made of a log`, async () => {
    for (const name of readdirSync(join(real, store))) {
      const report = await verifyAuditLog(join(real, store, name), { encryptionKey: "collector-test-key" });
      assert.deepEqual([report.ok, report.error], [name.startsWith("honest"), undefined], name);
    }
  });
}
