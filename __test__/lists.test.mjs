// Seeded properties of the diff of lists.
import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { apply, isContainer, itemsOf } from "./support/changes.mjs";
import { log } from "./support/corpus-run.mjs";
import { run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { block, surveys } from "./support/surveys.mjs";

const SEED = process.env.SEED ?? "lists";
const { below, pick } = seeded(SEED);
const KEYS = ["t", "n", "added", "removed", "moved", "changed", "from"];
let serial = 0;

/** An object whose key says what it holds, so that no list becomes an object. Some are large. */
function record(depth, identity) {
  const members = Array.from({ length: 1 + below(3) }, () => [pick(KEYS), pick([1, 2, "x", true])]);
  if (identity) members.splice(below(2), 0, [identity, identity === "uuid" ? serial++ : `e${serial++}`]);
  if (depth > 0) {
    const name = pick(["id", "id", "_id", "uuid", "teamId", ""]);
    members.push([
      `list ${name}`,
      Array.from({ length: below(7) }, () => record(depth - 1 - below(2), name)),
    ]);
    if (below(2)) members.push(["inner", record(depth - 1)], ["tags", ["p", "q"].slice(below(3))]);
  }
  return Object.fromEntries(members);
}

function edit(object, mayShift) {
  const edited = Object.entries(object).flatMap(([key, value]) => {
    if (key.startsWith("list ")) return [[key, editList(value, key.slice(5), mayShift)]];
    if (key === "inner") return [[key, edit(value, mayShift)]];
    if (key === "tags") return [[key, below(4) ? value : ["q"]]];
    if (!KEYS.includes(key) || below(8)) return [[key, value]];
    return below(2) ? [] : [[key, `v${serial++}`]];
  });
  // Without an identity, an edit must not make an element equal to another.
  if (!mayShift && !isDeepStrictEqual(Object.fromEntries(edited), object)) edited.push(["edit", serial++]);
  return Object.fromEntries(below(6) ? edited : edited.toReversed());
}

function editList(list, identity, mayShift) {
  const edited = list.map((element) => (below(3) ? element : edit(element, mayShift)));
  if (!mayShift) return below(3) ? edited : below(2) ? edited.slice(0, -1) : [...edited, record(0, identity)];
  for (let steps = below(3); steps > 0; steps--) {
    const taken = below(2) ? edited.splice(below(edited.length), 1) : [record(1, identity)];
    if (below(3)) edited.splice(below(edited.length + 1), 0, ...taken);
  }
  return edited;
}

function updates(count, mayShift) {
  return Array.from({ length: count }, () => {
    const oldObject = record(3);
    return { oldObject, newObject: edit(oldObject, mayShift) };
  });
}

for (const includeIds of [false, true]) {
  test(`changes lead from old to new and previous back, includeIds ${includeIds} (SEED=${SEED})`, async () => {
    const events = updates(500, true);
    const entries = await log(events, { options: `{ includeIds: ${includeIds}, includePrevious: true }` });
    assert.ok(entries.filter(({ changes }) => /"moved":{"\d/.test(JSON.stringify(changes))).length > 50);
    for (const [index, { oldObject, newObject }] of events.entries()) {
      assert.deepEqual(apply(oldObject, entries[index].changes), newObject);
      assert.deepEqual(apply(newObject, entries[index].previous), oldObject);
    }
  });
}

/** The diff by key and index, which is all that there was before lists had groups. */
function byIndex(old, now) {
  if (isDeepStrictEqual(old, now)) return undefined;
  if (!isContainer(old) || !isContainer(now)) return now ?? null;
  if (Array.isArray(now) && ![...old, ...now].some(isContainer)) return now;
  const members = Object.keys({ ...now, ...old }).map((key) => [key, byIndex(old[key], now[key])]);
  return Object.fromEntries(members.filter(([, change]) => change !== undefined));
}

test(`where nothing shifts, a list is given by index, byte for byte (SEED=${SEED})`, async () => {
  const events = updates(500, false);
  const entries = await log(events);
  assert.deepEqual(
    entries.map(({ changes }) => JSON.stringify(changes)),
    events.map(({ oldObject, newObject }) => JSON.stringify(byIndex(oldObject, newObject))),
  );
});

function longestCommon(a, b) {
  let row = Array(b.length + 1).fill(0);
  for (const x of a) {
    const next = [0];
    b.forEach((y, at) => next.push(x === y ? row[at] + 1 : Math.max(row[at + 1], next[at])));
    row = next;
  }
  return row[b.length];
}

test(`moved is as small as it can be, with an identity and with equal elements (SEED=${SEED})`, async () => {
  const shuffled = () =>
    Array.from({ length: below(40) }, (_, n) => [below(n + 8), n])
      .sort((a, b) => a[0] - b[0])
      .map(([, n]) => n);
  const repeats = (kinds) => Array.from({ length: below(40) }, () => below(kinds));
  const cases = Array.from({ length: 600 }, (_, n) =>
    n % 2 ? ["id", shuffled(), shuffled()] : ["t", repeats(2 + (n % 7)), repeats(2 + (n % 7))],
  );
  const events = cases.map(([key, ...lists]) => {
    const [oldObject, newObject] = lists.map((list) => list.map((n) => ({ [key]: n })));
    return { oldObject, newObject };
  });
  const entries = await log(events, { options: "{ includeIds: true }" });
  for (const [index, [, old, now]] of cases.entries()) {
    const { changes } = entries[index];
    const left = [...old];
    const common = now.filter((n) => left.includes(n) && left.splice(left.indexOf(n), 1)).length;
    const count = (group) => Object.keys(changes?.[group] ?? {}).length;
    assert.deepEqual(
      [count("moved"), count("added"), count("removed")],
      [common - longestCommon(old, now), now.length - common, old.length - common],
    );
    assert.deepEqual(apply(events[index].oldObject, changes), events[index].newObject);
  }
});

test("inserting, removing or moving one block of a survey gives one item, which names it", async (t) => {
  const cases = surveys
    .filter(({ blocks }) => blocks.length >= 3)
    .flatMap((survey) =>
      survey.blocks.flatMap((one, from) => {
        const rest = survey.blocks.toSpliced(from, 1);
        const fresh = block(99);
        const moves = [...survey.blocks.keys()]
          .filter((to) => to !== from)
          .map((to) => ({
            blocks: rest.toSpliced(to, 0, one),
            // When neighbours swap, either may be the one that moved.
            items: [
              ["moved", to, { id: one.id, from }],
              ...(Math.abs(to - from) === 1 ? [["moved", from, { id: survey.blocks[to].id, from: to }]] : []),
            ],
          }));
        const insert = (at) => ({
          blocks: survey.blocks.toSpliced(at, 0, fresh),
          items: [["added", at, fresh]],
        });
        const all = [
          ...moves,
          insert(from),
          insert(from + 1),
          { blocks: rest, items: [["removed", from, one]] },
        ];
        return all.map(({ blocks, items }) => ({
          oldObject: survey,
          newObject: { ...survey, blocks },
          items,
        }));
      }),
    );
  const events = cases.map(({ oldObject, newObject }) => ({ oldObject, newObject }));
  const entries = await log(events, { options: "{ includeIds: true }" });
  const brief = ([group, at, { id, from }]) => [group, at, id, from].join();
  for (const [index, { changes }] of entries.entries()) {
    const items = itemsOf(changes.blocks);
    assert.deepEqual([Object.keys(changes), items.length], [["blocks"], 1]);
    assert.ok(cases[index].items.map(brief).includes(brief(items[0])));
  }
  // Without the option it is the same, but at the end of the list, where nothing shifts.
  for (const [index, { changes }] of (await log(events)).entries()) {
    const [[group, at, item]] = itemsOf(entries[index].changes.blocks);
    const isLast = group !== "moved" && at === cases[index].oldObject.blocks.length - (group === "removed");
    assert.deepEqual(
      changes,
      isLast ? { blocks: { [at]: group === "added" ? item : null } } : entries[index].changes,
    );
  }
  t.diagnostic(`${cases.length} edits of ${new Set(cases.map((one) => one.oldObject)).size} surveys`);
});

test("long lists are logged, and past the limits claim nothing about what was not read", async () => {
  const { entries } = await run(`
    const rows = (length, key) => Array.from({ length }, (_, n) => ({ [key]: n }));
    const update = (oldObject, newObject) => auditLog(event("s1", { oldObject, newObject }));
    for (const key of ["id", "t"]) await update(rows(20_000, key), rows(20_000, key).reverse());
    await update(Array(20_000).fill({ t: 1 }), [{ t: 2 }, ...Array(20_000).fill({ t: 1 })]);
    await update(rows(600_000, "id"), rows(600_000, "id").slice(1));`);
  const [byId, byContent, equal, huge] = entries;
  for (const { truncated, changes } of [byId, byContent]) {
    assert.deepEqual(
      [truncated, Object.keys(changes), changes.moved["[truncated]"]],
      [true, ["moved"], "[truncated]"],
    );
  }
  assert.deepEqual([equal.truncated, equal.changes], [undefined, { added: { 0: { t: 2 } } }]);
  assert.deepEqual(
    [huge.truncated, huge.changes],
    [true, { removed: { 0: { id: 0 } }, "[truncated]": "[truncated]" }],
  );
});

test("ids that differ only in lone surrogates hide nothing", async () => {
  const padding = Array(70).fill(0);
  const rows = (...ids) => ids.map((id) => ({ id, padding }));
  const [{ changes }] = await log([
    { oldObject: rows("\ud800", "\ud801", "c"), newObject: rows("\ud801", "c") },
  ]);
  assert.deepEqual(
    itemsOf(changes).map(([group, , item]) => [group, item]),
    [["removed", { id: "\ufffd", padding }]],
  );
});
