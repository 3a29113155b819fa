import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { apply, isGroups } from "./support/changes.mjs";
import { cases } from "./support/diff-cases.mjs";
import { run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { LOG_STDIN, randomText, randomValue } from "./support/values.mjs";

const { entries } = await run(`
  import { cases } from "./__test__/support/diff-cases.mjs";
  for (const { oldObject, newObject, own } of cases) await auditLog(event("s1", { oldObject, newObject, changes: own }));`);

for (const [index, { name, changes }] of cases.entries()) {
  test(name, () => {
    assert.deepEqual(entries[index].changes, changes);
    assert.equal(entries[index].truncated, undefined);
  });
}

const isContainer = (value) => typeof value === "object" && value !== null;

function mutate(random, value) {
  if (!isContainer(value) || random.below(6) === 0) return random.below(2) ? randomValue(random, 2) : value;
  const kept = Object.entries(value).filter(() => random.below(8) > 0);
  const members = kept.map(([key, child]) => [key, random.below(2) ? mutate(random, child) : child]);
  if (random.below(5) === 0) members.push([randomText(random), randomValue(random, 1)]);
  return Array.isArray(value) ? members.map(([, child]) => child) : Object.fromEntries(members);
}

/** Follows every difference down to where `changes` must show its new value, and allows nothing else. */
function assertReported(before, after, changes) {
  if (isDeepStrictEqual(before, after)) return assert.equal(changes, undefined);
  const alike = isContainer(before) && isContainer(after) && Array.isArray(before) === Array.isArray(after);
  const plainArrays = alike && Array.isArray(after) && ![...before, ...after].some(isContainer);
  if (!alike || plainArrays) return assert.deepEqual(changes, after ?? null);
  // These lists have no identity, so no element is given in part.
  if (Array.isArray(before) && isGroups(changes)) return assert.deepEqual(apply(before, changes), after);
  for (const key of Object.keys({ ...before, ...after, ...changes }))
    assertReported(before[key], after[key], changes[key]);
}

test("no difference between two objects goes unreported, in changes or in previous", async () => {
  const random = seeded("diff");
  const events = Array.from({ length: 2000 }, () => {
    const value = randomValue(random, 4);
    return { oldObject: { value }, newObject: { value: mutate(random, value) } };
  });
  const logged = await run(`configure({ includePrevious: true }); ${LOG_STDIN}`, {
    input: JSON.stringify(events),
  });
  assert.ok(logged.entries.filter((entry) => entry.changes).length > 1000);
  for (const [index, { oldObject, newObject }] of events.entries()) {
    assertReported(oldObject, newObject, logged.entries[index].changes);
    assertReported(newObject, oldObject, logged.entries[index].previous);
  }
});
