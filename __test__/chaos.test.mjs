// `npm run chaos` runs this file with --full, or with seeds of your choice.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertSurvived, wreakHavoc } from "./support/chaos.mjs";

const full = process.argv.includes("--full");
const named = process.argv.slice(2).filter((word) => word !== "--full");
const seeds = named.length > 0 ? named : full ? [..."12345678"] : ["1", "2"];
const faults = full ? 30 : 10;

const runs = seeds.map((seed) => ({ seed }));
// The quick run has time for two, so there the narrow ACL takes the place of the second.
runs.splice(full || named.length > 0 ? runs.length : 1, 1, { seed: seeds.at(-1), acl: "-info -blpop" });
if (full) runs.push({ seed: seeds[0], acl: "-info -blpop -time" });

for (const { seed, acl } of runs) {
  const under = acl ? ` under ${acl}` : "";
  test(`seed ${seed}${under}: ${faults} faults lose nothing, raise no alarm and hide no deletion`, async (t) => {
    const havoc = await wreakHavoc(t, seed, faults, { acl });
    const counts = await assertSurvived(havoc, full ? Infinity : 50);
    assert.ok(counts.resolved > 100 && counts.anchors > 0);
    t.diagnostic(JSON.stringify({ ...counts, ...havoc.struck }));
  });
}
