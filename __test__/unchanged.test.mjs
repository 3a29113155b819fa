// Leaving out what two large objects share must never show in the entry.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import { run } from "./support/process.mjs";

const SEED = process.env.SEED ?? "unchanged";
const url = (path) => JSON.stringify(new URL(path, import.meta.url).href);
const ROUNDS = 300;

// The same seed makes the same object, but for the few choices in which `salt` takes part.
const VERSIONS = `
  import { seeded } from ${url("support/random.mjs")};
  class Point { constructor(x) { this.x = x; } }
  const LEAVES = [
    (n) => n, (n) => "v" + n, (n) => n > 0, (n) => [null, undefined, NaN][n], (n) => new Date(n), (n) => BigInt(n),
    (n) => Buffer.from([n]), (n) => new Map([["k", n]]), (n) => new Set([n, 9]), (n) => new RegExp("a" + n),
    (n) => new Point(n), (n) => new Error("e" + n), (n) => ({ toJSON: () => n }), (n) => ({ password: "p" + n }),
    (n) => Object.create({ get hidden() { return n; } }), (n) => Object.assign(Object.create(null), { n }),
    (n) => JSON.parse('{"__proto__":' + n + "}"), (n) => ({ constructor: n }), (n) => ({ ["k" + n]: undefined, n }),
    (n) => Object.defineProperty({}, "x", { value: 1, enumerable: n > 0 }), (n) => ({ type: "password", value: n + "x" }),
    (n) => ({ get bad() { if (n) throw new Error("no"); return 0; } }), (n, up) => up[n % up.length],
  ];
  function version(seed, salt) {
    const [same, own] = [seeded(seed), seeded(seed + salt)];
    const isEdited = () => own.below(120) === 0;
    function object(depth, up, id) {
      const made = { ...id };
      const inner = [made, ...up];
      for (const key of ["a", "b", "c"]) {
        const leaf = same.below(25) ? same.pick(LEAVES.slice(0, 5)) : same.pick(LEAVES);
        const n = same.below(3);
        if (!isEdited()) made[key] = leaf(isEdited() ? (n + 1) % 3 : n, inner);
      }
      if (depth === 0) return made;
      const name = same.pick(["id", "id", "_id", "teamId", "n"]);
      const repeats = same.below(8) === 0;
      const element = (_, at) => object(depth - 1, inner, { [name]: repeats ? at >> 1 : "e" + at });
      made.list = Array.from({ length: 2 + same.below(4) }, element);
      if (own.below(12) === 0) made.list.splice(own.below(3), 0, ...made.list.splice(own.below(4), 1).slice(own.below(2)));
      made.inner = object(depth - 1, inner);
      return made;
    }
    return object(2, []);
  }`;

test(`large objects give the same entry when compared in place, captured or copied (SEED=${SEED})`, async () => {
  const { entries } = await run(`${VERSIONS}
    import { withAudit } from ${url("../next.js")};
    const act = withAudit({ action: "updated", targetType: "survey" }, async (audit, objects) => Object.assign(audit, objects));
    // An instance of a class is never compared in place.
    class Opaque {}
    for (let round = 0; round < ${ROUNDS}; round++) {
      configure({ includeIds: round % 2 === 0, includePrevious: true });
      const [oldObject, newObject] = ["old", "new"].map((salt) => version("${SEED}" + round, salt));
      await auditLog(event("s1", { oldObject, newObject }));
      await act({ oldObject, newObject });
      for (const object of [oldObject, newObject]) Object.setPrototypeOf(object, Opaque.prototype);
      await auditLog(event("s1", { oldObject, newObject }));
    }`);
  const diffs = entries.map(({ changes, previous }) => JSON.stringify({ changes, previous }));
  assert.equal(diffs.length, 3 * ROUNDS);
  assert.ok(new Set(diffs).size > ROUNDS / 2);
  for (let at = 0; at < diffs.length; at += 3) {
    assert.equal(diffs[at], diffs[at + 2], `in place, round ${at / 3}`);
    assert.equal(diffs[at + 1], diffs[at + 2], `captured, round ${at / 3}`);
  }
});

test("what two large objects share does not cross to the engine", () => {
  const { capture, snapshot } = createRequire(import.meta.url)("../lib/event/event.js");
  const survey = (title) => ({
    title,
    blocks: Array.from({ length: 100 }, (_, id) => ({ id, at: new Date(id), text: "x".repeat(1000) })),
  });
  const fields = { actor: { type: "user" }, action: "updated", target: { type: "survey" } };
  for (const oldObject of [survey("a"), capture(survey("a"))])
    assert.ok(snapshot({ ...fields, oldObject, newObject: survey("b") }).length < 10_000);
});

test("the getters of small objects are read once", async () => {
  const { entries } = await run(`
    let reads = 0;
    const counter = () => ({ inner: { get reads() { return ++reads; } } });
    await auditLog(event("s1", { oldObject: counter(), newObject: counter() }));`);
  assert.deepEqual(entries[0].changes, { inner: { reads: 2 } });
});
