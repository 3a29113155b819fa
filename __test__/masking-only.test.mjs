// `redact.only`: what it does not list is masked, whichever way it would reach the line.
import assert from "node:assert/strict";
import { test } from "node:test";
import { M, marked, words } from "./support/corpus-parts.mjs";
import { check, log } from "./support/corpus-run.mjs";
import { run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const under = (redact, ...cases) => check(cases, { options: JSON.stringify({ redact }) });
const on = (type, one) => ({ ...one, target: { id: "t1", type } });

test("each value that is not listed is masked by itself, whatever its type", () =>
  under(
    { only: ["status"] },
    {
      newObject: { status: "open", n: 1, on: true, no: null, a: { b: "x", c: [1, { d: "y" }] }, e: {} },
      changes: { status: "open", n: M, on: M, no: M, a: { b: M, c: [M, { d: M }] }, e: {} },
    },
  ));

test("an empty list allows nothing, and null is no list", async () => {
  await under({ only: [] }, marked({ status: "«open»" }));
  await under({ only: null }, marked({ status: "open" }));
});

test("a path lists its own value and a named list's plain elements, and ** all that is inside", () =>
  under(
    { only: ["a", "tags", "b.**", "c.*", "rows[*].n"] },
    marked({ a: { x: "«1»", 0: "«2»" }, tags: ["t", { x: "«3»" }, ["«4»"]], b: { x: [{ y: "5" }] } }),
    marked({ c: { x: "1", y: { z: "«2»" }, list: ["«3»"] }, rows: [{ id: "«r»", n: "4", m: "«5»" }] }),
  ));

test("a rule for one target type closes the other types too, and does not list the context", async () => {
  const redact = { only: [{ path: "plan", targetType: "team" }, "via"] };
  const fields = { newObject: { plan: "pro" }, context: { plan: "pro", via: "cli" } };
  const entries = await log([on("team", fields), on("user", fields)], {
    options: JSON.stringify({ redact }),
  });
  assert.deepEqual(
    entries.map(({ changes, actor }) => [changes.plan, actor.context]),
    ["pro", M].map((plan) => [plan, { plan: M, via: "cli" }]),
  );
});

test("the other rules still apply to what is listed, and keep lifts them there alone", () =>
  under(
    {
      only: ["prefs.*", "name", "auth.**"],
      keys: ["salary"],
      paths: ["prefs.note"],
      keep: ["name", "locale", "credentials.region"],
      pseudonymize: ["email"],
    },
    marked({ prefs: { theme: "dark", password: "«p»", salary: "«1»", note: "«n»", cc: "to «a@b.example»" } }),
    marked({ name: "NPS", locale: "«de»", email: "«a@b.example»", credentials: { region: "«eu»" } }),
  ));

test("keep alone still lifts the rules for all that a wildcard matches", () =>
  under({ keep: ["prefs.*"] }, marked({ prefs: { password: "p" } })));

test("a removal is masked too, unless keepNull is set", async () => {
  const removal = { oldObject: { a: "x", b: "y" }, newObject: { b: "z" } };
  await under({ only: [] }, { ...removal, changes: { b: M, a: M } });
  await under({ only: [], keepNull: true }, { ...removal, changes: { b: M, a: null } });
});

test("a list's identity stays in a diff, unless another rule masks it", () => {
  const row = (id, note = "n") => ({ id, note, team: { id: "t" }, teamId: "t" });
  const shown = (id) => ({ id, note: M, team: { id: M }, teamId: M });
  return under(
    { only: [] },
    {
      oldObject: { m: [row("a"), row("b"), row("c"), row("d")] },
      newObject: { m: [row("d"), row("b", "new"), row("c"), row("e")] },
      changes: {
        m: {
          removed: { 0: shown("a") },
          added: { 3: shown("e") },
          moved: { 0: { id: "d", from: 3 } },
          changed: { 1: { id: "b", note: M } },
        },
      },
    },
    {
      oldObject: { m: [row("a")] },
      newObject: { m: [row("a"), row("b")] },
      changes: { m: { 1: shown("b") } },
    },
    {
      oldObject: { m: [{ userId: "a" }, { userId: "b" }] },
      newObject: { m: [{ userId: "b" }] },
      changes: { m: { removed: { 0: { userId: M } } } },
    },
    // A tag input gives what was typed as the id.
    { oldObject: { m: [] }, newObject: { m: [row("in debt")] }, changes: { m: { 0: shown(M) } } },
    // An id that two elements share is no identity.
    { oldObject: { m: [row("a")] }, newObject: { m: [row("a"), row("a")] }, changes: { m: { 1: shown(M) } } },
  );
});

test("Maps, Sets, errors, dates, binary data and the caller's own changes are masked alike", async () => {
  const { entries } = await run(`
    configure({ redact: { only: ["map.plan"] } });
    const map = new Map([["plan", "pro"], ["why", "typed"]]);
    const values = { map, set: new Set(["typed"]), error: new Error("typed"), at: new Date(), big: 1n };
    await auditLog(event("s1", { changes: { ...values, file: Buffer.from("typed"), url: new URL("x:typed") } }));
  `);
  assert.deepEqual(entries[0].changes, {
    map: { plan: "pro", why: M },
    set: [M],
    error: { type: M, message: M },
    at: M,
    big: M,
    file: M,
    url: M,
  });
});

test("partial objects are masked alike, and targetName is only searched", async () => {
  const objects = { oldObject: { a: "x", b: "y" }, newObject: { a: "z", c: "w" } };
  const [{ changes, previous, target }] = await log([{ ...objects, partial: true, targetName: "NPS" }], {
    options: "{ includePrevious: true, redact: { only: [] } }",
  });
  assert.deepEqual([changes, previous, target.name], [{ a: M, c: M }, { a: M }, "NPS"]);
});

test("a bad allow-list fails in configure", async () => {
  const { stdout } = await run(`
    for (const only of ["a", {}, ["a..b"], [{ path: "a", builtInOnly: true }]]) {
      try { configure({ redact: { only } }); } catch (error) { console.log(error.code, error.message); }
    }
  `);
  assert.equal(stdout.match(/^AUDIT_INVALID_CONFIG the option redact\.only/gm).length, 4);
});

const SEED = process.env.SEED ?? "only";
const ROUNDS = Number(process.env.ROUNDS ?? 250);
const ONLY = ["a", "b.*", "c.**", "m[*].a", "m[1].b", "**.from.b", { path: "d", targetType: "team" }];
/** The same list, written again for paths such as `.m.[1].b`. */
const LISTED =
  /^\.(a(\.\[\d+\])?|b\.[^.]+|c\..+|m\.[^.]+\.a(\.\[\d+\])?|m\.(1|\[1\])\.b(\.\[\d+\])?)$|\.from\.b(\.\[\d+\])?$/;
const KEYS = words("a b c d e m m added removed moved changed from 1 value data");

/** Makes objects in which no value comes twice, so that a value in a line tells where it came from. */
function objects(seed) {
  const { below, pick } = seeded(seed);
  let serial = 1e6;
  const leaf = () => (below(4) ? `v${serial++}${below(30) ? "" : " and more".repeat(600)}` : serial++);
  const object = (depth) =>
    Object.fromEntries(Array.from({ length: 1 + below(3) }, () => [pick(KEYS), value(depth - 1)]));
  const list = (depth) => {
    const hasIds = below(2);
    const element = () => (hasIds ? { id: `id${serial++}`, ...object(depth) } : value(depth - 1));
    // A long list is compared in place first, and may not fit on the line.
    return Array.from({ length: depth < 3 && !below(12) ? 40 : below(5) }, element);
  };
  const value = (depth) => (depth > 0 ? pick([leaf, leaf, object, list]) : leaf)(depth);
  const edit = (old) => {
    if (typeof old !== "object") return String(old).startsWith("id") || below(4) ? old : value(1);
    if (!Array.isArray(old)) {
      const members = Object.entries(old).filter(([key]) => key === "id" || below(12));
      return Object.fromEntries(members.map(([key, one]) => [key, edit(one)]));
    }
    const now = old.map(edit);
    if (below(2)) now.splice(below(now.length + 1), 0, ...now.splice(below(now.length), 1).slice(below(2)));
    return now;
  };
  return () => {
    const oldObject = { m: list(3), ...object(3), ...object(3) };
    const target = { id: "t", type: pick(["team", "survey"]) };
    return { target, oldObject, newObject: edit(oldObject), context: object(3) };
  };
}

function leaves(value, path = "") {
  if (typeof value !== "object" || value === null) return [[path, value]];
  return Object.entries(value).flatMap(([key, one]) =>
    leaves(one, `${path}.${Array.isArray(value) ? `[${key}]` : key}`),
  );
}

const serials = (value) => JSON.stringify(value ?? null).match(/(?<!id|\d)1\d{6}(?!\d)/g) ?? [];

function listedIn(object, hasD) {
  const isListed = ([path]) => LISTED.test(path) || (hasD && /^\.d(\.\[\d+\])?$/.test(path));
  return serials(leaves(object).filter(isListed));
}

for (const includeIds of [false, true]) {
  const options = (more) => ({ options: JSON.stringify({ includeIds, includePrevious: true, ...more }) });

  test(`no value outside the list is written, includeIds ${includeIds} (SEED=${SEED})`, async () => {
    const updates = Array.from({ length: ROUNDS }, objects(`${SEED}${includeIds}`));
    const events = updates.flatMap((update) => [update, { ...update, oldObject: undefined }]);
    const entries = await log(events, options({ redact: { only: ONLY }, maxLineKb: 4 }));
    let [shown, truncated] = [0, 0];
    for (const [index, { target, oldObject, newObject, context }] of events.entries()) {
      const { changes, previous, actor } = entries[index];
      const hasD = target.type === "team";
      const listed = [
        ...listedIn(oldObject, hasD),
        ...listedIn(newObject, hasD),
        ...listedIn(context, false),
      ];
      const written = serials([changes, previous, actor.context]);
      assert.deepEqual(
        written.filter((one) => !listed.includes(one)),
        [],
        JSON.stringify(events[index]),
      );
      shown += written.length;
      truncated += entries[index].truncated === true;
    }
    assert.ok(shown > ROUNDS && truncated > ROUNDS / 50, `${shown} shown, ${truncated} truncated`);
  });

  test(`the same fields show as changed as with no list, includeIds ${includeIds} (SEED=${SEED})`, async () => {
    const events = Array.from({ length: ROUNDS }, objects(`${SEED}${includeIds}`));
    const fields = async (redact) => {
      const entries = await log(events, options({ redact }));
      return entries.map(({ changes, previous }) => leaves({ changes, previous }).map(([path]) => path));
    };
    const [closed, open] = await Promise.all([fields({ only: ONLY }), fields({})]);
    assert.deepEqual(closed, open);
    assert.ok(open.flat().length > 5 * ROUNDS);
  });
}
