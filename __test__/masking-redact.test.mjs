import assert from "node:assert/strict";
import { test } from "node:test";
import { M, marked } from "./support/corpus-parts.mjs";
import { check } from "./support/corpus-run.mjs";
import { run } from "./support/process.mjs";

const withRules = (redact, ...cases) => check(cases, { options: `{ redact: ${redact} }` });
const on = (type, one) => ({ ...one, target: { id: "t1", type } });

test("keys are masked in any spelling, at any depth and inside strings", () =>
  withRules(
    `{ keys: ["salary_band", /^internal/i] }`,
    marked({ a: [{ SalaryBand: "«b»", InternalNote: "«n»", salary: "s" }], url: "/x?salary-band=«b»&p=1" }),
    { newObject: { salaryBand: true, password: "p" }, changes: { salaryBand: M, password: M } },
  ));

test("paths take wildcards, indexes and quoted keys", () =>
  withRules(
    `{ paths: ["a.*.b", "list[*].t", "list[1].u", "**.deep", 'h["x.y"]', "n.*Note", "all.**"] }`,
    marked({ a: { x: { b: "«1»", c: "2" }, b: "3" }, other: { a: { x: { b: "4" } } } }),
    marked({
      list: [
        { t: "«1»", u: "2" },
        { t: "«3»", u: "«4»" },
      ],
    }),
    marked({ deep: "«1»", x: [{ y: { deep: "«2»", deeper: "3" } }] }),
    marked({ h: { "x.y": "«1»", x: { y: "2" } }, n: { hrNote: "«3»", notes: "4" }, all: { p: "«5»" } }),
  ));

test("an array is a list of paths, which mean the same in a diff", () =>
  withRules(`["list[*].t", "list[1].u"]`, {
    oldObject: {
      list: [
        { t: 1, u: 1 },
        { t: 1, u: 1 },
      ],
    },
    newObject: {
      list: [
        { t: 2, u: 2 },
        { t: 1, u: 2 },
      ],
    },
    changes: { list: { 0: { t: M, u: 2 }, 1: { u: M } } },
  }));

test("a path can be limited to target types", () =>
  withRules(
    `{ paths: [{ path: "note", targetType: "team" }], keep: [{ path: "name", targetType: ["survey", "tag"] }] }`,
    on("team", marked({ note: "«n»", name: "«Sales»" })),
    on("survey", marked({ note: "n", name: "NPS" })),
  ));

test("patterns mask each match, with JavaScript's meaning, through escapes too", () =>
  withRules(
    String.raw`{ patterns: [/\bemp-\d{3}\b/gi, "zz[a-z]+", /{[\w[]+}/, /a\/b/] }`,
    marked({
      t: "«EMP-123», é«emp-456», emp-١٢٣, temp-789",
      id: "«zztop»",
      u: "?x=«emp%2D123»",
      b: "«{a[}» «a/b»",
    }),
  ));

test("keep lifts the rule at its place only", () =>
  withRules(
    `{ paths: ["meta.*"], keep: ["name", "attributes", "meta.source", "credentials.region", "data.nps", "**.absent"] }`,
    marked({
      name: "Ask «ada@example.com»",
      user: { name: "«Ada»" },
      attributes: { plan: "pro", phone: "«1»" },
    }),
    marked({ meta: { source: "link", url: "«u»" }, credentials: { region: "eu", user: "«ada»" } }),
    { newObject: { credentials: { user: "ada" } }, changes: { credentials: M } },
    on("response", marked({ data: { nps: 9, why: "«because»" } })),
  ));

test("a bad rule fails in configure, named and not quoted", async () => {
  const bad = {
    [`"hush"`]: "redact",
    [`/hush/`]: "redact",
    [`{ censor: "hush" }`]: "redact.censor",
    [`{ keys: "hush" }`]: "redact.keys",
    [`{ keys: ["a", "--"] }`]: "redact.keys[1]",
    [`{ keys: ["hush*"] }`]: "redact.keys[0]",
    [`{ keys: [7] }`]: "redact.keys[0]",
    [`["a", "hush..b"]`]: "redact[1]",
    [`{ paths: [""] }`]: "redact.paths[0]",
    [`{ paths: ["hush[0"] }`]: "redact.paths[0]",
    [`{ paths: ["a[0]hush"] }`]: "redact.paths[0]",
    [`{ paths: ["a[hush]"] }`]: "redact.paths[0]",
    [`{ paths: [{ path: "hush", target: "survey" }] }`]: "redact.paths[0]",
    [`{ keep: [{ path: "hush", targetType: [] }] }`]: "redact.keep[0]",
    [`{ patterns: [/a/, /b/, "(hush"] }`]: "redact.patterns[2]",
    [`{ patterns: [/hush(?=x)/] }`]: "redact.patterns[0]",
    [`{ patterns: [/(hush)*/] }`]: "redact.patterns[0]",
    [`{ patterns: [/(hush.{999}){999}/] }`]: "redact.patterns[0]",
  };
  const { stdout } = await run(`
    for (const redact of [${Object.keys(bad)}]) {
      try { configure({ redact }); } catch (error) { console.log(error.code, error.message); }
    }
  `);
  assert.deepEqual(
    stdout.match(/^\S+ the option \S+/gm),
    Object.values(bad).map((name) => `AUDIT_INVALID_CONFIG the option ${name}`),
  );
  assert.doesNotMatch(stdout, /hush/);
});
