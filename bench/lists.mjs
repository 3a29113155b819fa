// `node bench/lists.mjs [size]`: how the diff of a hostile list grows from that size to ten times it.
// The time is the CPU's, in all threads, which a busy machine disturbs less than the clock's.
import { auditLog, configure } from "../index.js";

const size = Number(process.argv[2] ?? 10_000);

/** @type {(length: number, make: (index: number) => object) => object[]} */
const rows = (length, make) => Array.from({ length }, (_, index) => make(index));
const withId = (/** @type {number} */ index) => ({ id: `row${index}`, done: false });
const withoutId = (/** @type {number} */ index) => ({ label: `row${index}`, done: false });

/** @param {object[]} list */
function shuffled(list) {
  let state = 1;
  for (let index = list.length - 1; index > 0; index--) {
    const other = (state = (state * 48_271) % 2_147_483_647) % (index + 1);
    [list[index], list[other]] = [list[other], list[index]];
  }
  return list;
}

/** @type {Record<string, (length: number) => object[][]>} */
const CASES = {
  reversed: (n) => [rows(n, withId), rows(n, withId).toReversed()],
  shuffled: (n) => [rows(n, withId), shuffled(rows(n, withId))],
  "all equal, one inserted": (n) => [rows(n, () => withId(0)), [withId(1), ...rows(n, () => withId(0))]],
  "no identity, reversed": (n) => [rows(n, withoutId), rows(n, withoutId).toReversed()],
  "no identity, shuffled": (n) => [rows(n, withoutId), shuffled(rows(n, withoutId))],
  "two kinds, shuffled": (n) => [
    rows(n, (at) => withoutId(at % 2)),
    shuffled(rows(n, (at) => withoutId(at % 2))),
  ],
};

let line = "";
const destination = { write: (/** @type {string} */ text) => (line = text) };
configure({
  enabled: true,
  encryptionKey: "a key for the benchmark",
  redisUrl: "",
  databaseUrl: "",
  includePrevious: true,
  destination,
});

/** @param {object[][]} lists */
async function milliseconds([oldObject, newObject]) {
  const times = [];
  while (times.length < 5) {
    const before = process.cpuUsage();
    await auditLog({
      actor: { id: "u1", type: "user" },
      action: "updated",
      target: { type: "list" },
      oldObject,
      newObject,
    });
    const { user, system } = process.cpuUsage(before);
    if (!/"changes":{"(moved|added)"/.test(line)) throw new Error("the entry does not have the change");
    line = "";
    times.push((user + system) / 1000);
  }
  return Math.round(times.toSorted((a, b) => a - b)[2] * 10) / 10;
}

/** @type {Record<string, object>} */
const table = {};
for (const [name, make] of Object.entries(CASES)) {
  const [small, large] = [await milliseconds(make(size)), await milliseconds(make(10 * size))];
  table[name] = {
    [`${size}, ms`]: small,
    [`${10 * size}, ms`]: large,
    growth: Number((large / small).toFixed(1)),
  };
}
console.table(table);
console.log(`n log n grows by ${((10 * Math.log(10 * size)) / Math.log(size)).toFixed(1)}, and n² by 100.`);
