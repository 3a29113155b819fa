// Under `partial`, an entry claims only what the two objects prove.
import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { isContainer } from "./support/changes.mjs";
import { run, verify } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { randomText, randomValue } from "./support/values.mjs";

const SEED = process.env.SEED ?? "partial";
const M = "********";

/** Name, old and new object as source, `changes`, `previous`. */
const CASES = [
  [
    "a record and a patch",
    `{ title: "A", role: "admin", members: [1], note: "x" }`,
    `{ title: "B", role: undefined, archivedAt: null, note: null, count: 3 }`,
    { title: "B", note: null, count: 3 },
    { title: "A", note: "x" },
  ],
  ["a relation on one side", `{ id: 1, teams: [{ id: 2 }] }`, `{ id: 1 }`, undefined, undefined],
  ["nothing in common", `{ a: 1 }`, `{ b: { c: null } }`, { b: { c: null } }, undefined],
  ["a null is a known old value", `{ a: null, b: undefined }`, `{ a: 1, b: 2 }`, { a: 1, b: 2 }, { a: null }],
  ["null against absent, inside", `{ o: { a: null } }`, `{ o: { b: null } }`, undefined, undefined],
  [
    "inside a value that both have, keys do come and go",
    `{ o: { a: 1 } }`,
    `{ o: { b: 2 } }`,
    { o: { b: 2, a: null } },
    { o: { a: 1, b: null } },
  ],
  [
    "elements with no id are matched whatever their nulls",
    `{ l: [{ t: "a" }, { t: "b", n: null }] }`,
    `{ l: [{ t: "b" }] }`,
    { l: { removed: { 0: { t: "a" } } } },
    { l: { added: { 0: { t: "a" } } } },
  ],
  ["a null element is an element", `{ l: [1] }`, `{ l: [1, null] }`, { l: [1, null] }, { l: [1] }],
  ["a list has no keys to lack", `[{ a: 1 }, { a: 2 }]`, `[{ a: 1 }]`, { 1: null }, { 1: { a: 2 } }],
  [
    "a patch is masked by the name that only the record has",
    `{ name: "DB_PASSWORD", value: "hunter" }`,
    `{ value: "swordfish" }`,
    { value: M },
    { value: M },
  ],
  [
    "and the old value by the name that only the new object has",
    `{ value: "hunter" }`,
    `{ type: "password", value: "swordfish" }`,
    { type: "password", value: M },
    { value: M },
  ],
  ["a Map is an object", `new Map([["a", 1], ["b", 1]])`, `{ a: 2 }`, { a: 2 }, { a: 1 }],
];

const { entries } = await run(`
  configure({ includePrevious: true });
  for (const [oldObject, newObject] of [${CASES.map(([, older, newer]) => `[${older}, ${newer}]`)}])
    await auditLog(event("s1", { oldObject, newObject, partial: true }));`);

for (const [index, [name, , , changes, previous]] of CASES.entries()) {
  test(name, () => assert.deepEqual([entries[index].changes, entries[index].previous], [changes, previous]));
}

test("partial changes nothing for one object or the caller's own diff, and must be a boolean", async () => {
  const { entries, stderr } = await run(`
    for (const field of ["oldObject", "newObject", "changes"]) await auditLog(event("s1", { [field]: { a: null }, partial: true }));
    for (const partial of [false, null, "true"]) await auditLog(event("s1", { oldObject: { a: 1 }, newObject: {}, partial }));`);
  assert.deepEqual(
    entries.map((entry) => entry.changes),
    Array.from({ length: 6 }, () => ({ a: null })),
  );
  assert.match(stderr, /partial must be true or false/);
  assert.doesNotMatch(stderr, /is not known/);
});

test("what a limit left out of either object still shows", async () => {
  const { entries } = await run(`
    const wide = Object.fromEntries(Array.from({ length: 70_000 }, (_, at) => ["k" + at, "x".repeat(250)]));
    await auditLog(event("s1", { oldObject: wide, newObject: { k0: 1 }, partial: true }));`);
  assert.deepEqual(
    [entries[0].changes, entries[0].truncated],
    [{ k0: 1, "[truncated]": "[truncated]" }, true],
  );
});

function mutate(random, value) {
  if (!isContainer(value)) return random.below(4) ? value : randomValue(random, 1);
  const kept = Object.entries(value).filter(([, child]) => random.below(child === null ? 2 : 8) > 0);
  const members = kept.map(([key, child]) => [key, random.below(2) ? mutate(random, child) : child]);
  if (random.below(4) === 0)
    members.push([randomText(random), random.below(2) ? null : randomValue(random, 1)]);
  return Array.isArray(value) ? members.map(([, child]) => child) : Object.fromEntries(members);
}

function withoutNulls(value) {
  if (!isContainer(value)) return value;
  if (Array.isArray(value)) return value.map(withoutNulls);
  const given = Object.entries(value).filter(([, child]) => child !== null);
  return Object.fromEntries(given.map(([key, child]) => [key, withoutNulls(child)]));
}

const isRecord = (value) => isContainer(value) && !Array.isArray(value);
const bare = (value) => withoutNulls(value ?? null);

/** `change` must be there exactly if the values differ, and say what `after` is. */
function assertProven(before, after, change) {
  if (isDeepStrictEqual(bare(before), bare(after))) return assert.equal(change, undefined);
  if (isRecord(before) && isRecord(after)) {
    for (const key of Object.keys({ ...before, ...after, ...change }))
      assertProven(before[key], after[key], change[key]);
  } else if (Array.isArray(before) && Array.isArray(after) && !Array.isArray(change)) {
    assertListProven(before, after, change);
  } else {
    assert.deepEqual(change, after ?? null);
  }
}

function assertListProven(before, after, change) {
  if (Object.keys(change).every((key) => /^\d+$/.test(key))) {
    for (const at of Object.keys({ ...before, ...after, ...change })) {
      if (at in before && at in after) assertProven(before[at], after[at], change[at]);
      else assert.deepEqual(change[at], after[at] ?? null);
    }
    return;
  }
  const { removed = {}, added = {}, moved = {}, changed = {} } = change;
  const movedFrom = Object.values(moved).map(({ from }) => from);
  const stayed = before.filter((_, at) => !(at in removed) && !movedFrom.includes(at));
  for (const [at, element] of after.entries()) {
    if (at in added) assert.deepEqual(added[at], element);
    else {
      const { id: _, ...edit } = changed[at] ?? {};
      assertProven(at in moved ? before[moved[at].from] : stayed.shift(), element, changed[at] && edit);
    }
  }
  assert.deepEqual(stayed, []);
  for (const [at, element] of Object.entries(removed)) {
    assert.deepEqual(element, before[at]);
    assert.ok(!Object.values(added).some((other) => isDeepStrictEqual(bare(other), bare(element))));
  }
}

test(`nothing is claimed without proof or left unreported, small, in place or captured (SEED=${SEED})`, async () => {
  const random = seeded(SEED);
  const pairs = Array.from({ length: 500 }, () => {
    const rows = Array.from({ length: 4 }, (_, id) => ({ id, a: randomValue(random, 1), b: null }));
    const record = Object.fromEntries(["a", "b", "c", "d"].map((key) => [key, randomValue(random, 3)]));
    const edited = rows
      .filter(() => random.below(6))
      .map(({ id, ...row }) => ({ id, ...mutate(random, row) }));
    return [
      { ...record, rows },
      { ...mutate(random, record), ...(random.below(4) ? { rows: edited } : {}) },
    ];
  });
  const { entries, stdout } = await run(
    `import { json } from "node:stream/consumers";
    import { withAudit } from "formbricks-audit-log/next";
    configure({ includePrevious: true });
    const act = withAudit({ action: "updated", targetType: "survey" }, (audit, fields) => Object.assign(audit, fields));
    // Enough to be compared in place.
    const large = () => ({ same: Array.from({ length: 200 }, (_, at) => at) });
    for (const [older, newer] of await json(process.stdin)) {
      const absent = { a: undefined, b: undefined, rows: undefined };
      const padded = { oldObject: { ...older, ...large() }, newObject: { ...absent, ...newer, ...large() }, partial: true };
      await auditLog(event("s1", { oldObject: older, newObject: newer, partial: true }));
      await auditLog(event("s1", padded));
      await act(padded);
    }`,
    { input: JSON.stringify(pairs) },
  );
  assert.equal(entries.length, 3 * pairs.length);
  assert.ok(entries.filter((entry) => entry.previous).length > entries.length / 2);
  for (const [index, { changes = {}, previous = {} }] of entries.entries()) {
    const [before, after] = pairs[Math.floor(index / 3)];
    for (const key of Object.keys({ ...before, ...after, ...changes, ...previous })) {
      const inBoth = key in before && key in after;
      if (key in after) assertProven(before[key], after[key], changes[key]);
      else assert.equal(changes[key], undefined);
      if (inBoth) assertProven(after[key], before[key], previous[key]);
      else assert.equal(previous[key], undefined);
    }
  }
  assert.equal((await verify(stdout)).code, 0);
});
