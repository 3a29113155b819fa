import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { M, marked } from "./support/corpus-parts.mjs";
import { check, log } from "./support/corpus-run.mjs";
import * as groups from "./support/entry-cases.mjs";
import { ROOT, run, scratch, startNode } from "./support/process.mjs";
import { assertIntact } from "./support/writer.mjs";

const { entries, stdout } = await run(`
  import * as groups from "./__test__/support/entry-cases.mjs";
  for (const { options, event: fields } of Object.values(groups).flat()) {
    configure({ includeIds: null, includePrevious: null, redact: null, ignore: null, ...options });
    await auditLog(event("s1", fields));
  }`);

for (const [group, cases] of Object.entries(groups)) {
  const logged = entries.splice(0, cases.length);
  describe(group, () => {
    for (const [index, { name, entry }] of cases.entries()) {
      test(name, () => {
        for (const field in entry)
          assert.equal(JSON.stringify(logged[index][field]), JSON.stringify(entry[field]));
        assert.equal(logged[index].truncated, undefined);
      });
    }
  });
}

test("all of these verify, with ours and with the verifier in docs/format.md, which covers the context", async () => {
  await assertIntact([stdout], [], ["--strict"]);
  const script = join(scratch(), "verify.mjs");
  writeFileSync(script, readFileSync(join(ROOT, "docs/format.md"), "utf8").match(/```js\n(.*?)```/s)[1]);
  const verify = async (input) => (await startNode([script], { input }).done).code;
  assert.equal(await verify(stdout), 0);
  assert.equal(await verify(stdout.replace("ticket 7", "ticket 8")), 1);
});

test("a field that is not known is named once, and the event is logged", async () => {
  const { entries, stderr } = await run(`
    for (const id of [1, 2]) await auditLog(event(id, { newObjct: {}, "ada@example.com": 1 }));
    await auditLog(event(3, Object.fromEntries(Array.from({ length: 99 }, (_, n) => ["more" + n, 1]))));`);
  assert.equal(entries.length, 3);
  assert.equal(stderr.match(/"newObjct" is not known/g).length, 1);
  assert.equal(stderr.match(/is not known/g).length, 32);
  assert.doesNotMatch(stderr, /ada/);
});

test("a context is cut past 4 KiB, and its small members survive", async () => {
  const context = (length) => ({ agent: "a ".repeat(length), requestId: "r1" });
  const [whole, cut] = await log([{ context: context(2030) }, { context: context(2040) }]);
  assert.deepEqual([whole.actor.context, whole.truncated], [context(2030), undefined]);
  assert.deepEqual([cut.actor.context.requestId, cut.truncated], ["r1", true]);
  assert.ok(JSON.stringify(cut.actor.context).length <= 4096);
});

test("pseudonymize gives what pseudonymize() gives, in place of the mask", async () => {
  const { entries, stderr } = await run(`
    configure({ redact: { pseudonymize: ["email", "to", "attributes.crm"] } });
    const newObject = { email: "Ada@example.com", to: [7, null, { password: "p" }], attributes: { crm: "7", plan: "pro" } };
    await auditLog(event("s1", { newObject }));
    console.error(audit.pseudonymize("ada@example.com"), audit.pseudonymize("7"));`);
  const [ada, seven] = stderr.match(/anon_\w+/g);
  assert.deepEqual(entries[0].changes, {
    email: ada,
    to: [seven, null, { password: M }],
    attributes: { crm: seven, plan: M },
  });
});

test("a bad option names itself", async () => {
  const bad = [
    { ignore: "a" },
    { ignore: ["a..b"] },
    { includeIds: 2 },
    { maxLineKb: 3 },
    { maxLineKb: 257 },
    { redact: { keepNull: 1 } },
    { redact: { pseudonymize: [1] } },
  ];
  const { stdout } = await run(`
    for (const options of ${JSON.stringify(bad)}) try { configure(options); } catch (error) { console.log(error.message); }`);
  assert.deepEqual(stdout.match(/(?<=^the option )\S+/gm), [
    "ignore",
    "ignore[0]",
    "includeIds",
    "maxLineKb",
    "maxLineKb",
    "redact.keepNull",
    "redact.pseudonymize[0]",
  ]);
});

const ECHOED = [
  'Failed query: insert into "t" ("a", "b") values ($1, \'«x»\')\nparams: «two\nlines,7»',
  'Query: select "a" from "t" where "a" = $1 -- params: [«"x", ["y"]»]',
  'query failed: SELECT 1 WHERE a = $1 -- PARAMETERS: [«"x"»]',
  '\nInvalid `prisma.note.create()` invocation:\n\n{\n  data: {\n    body: "«say \\"no\\"»",\n    score: «-3.5»,\n+   id: String\n  }\n}\n\nArgument `id` is missing.',
  "Raw query failed. Code: `23505`. Message: `Key (slug)=(«my (own) words») already exists.`",
  'Key (lower(a::text), b)=(«x, 2») is not present in table "t".',
  "Failing row contains («7, I am ill (very), null»).",
  'invalid input syntax for type uuid: "«a "quoted" word»"',
  'invalid input value for enum "Role": "«boss»"',
  'value "«99999999999»" is out of range for type integer',
  "DETAIL: parameters: $1 = '«x', $2 = 'y»'",
  'Executing (default): INSERT INTO "t" ("a") VALUES ($1); «"x", 2»',
  'Executing (3f2b-1): SELECT "a" FROM "t" WHERE "a" = \'«it\'\'s»\' AND n > «40» LIMIT 1;',
  "insert into `t` (`a`, `n`) values ('«say \\'no\\' - twice»', «5») - Duplicate entry '«say 'no'»' for key 't.a'",
  "update t set n = n - 1, a = '«x»' where id = $1 - deadlock detected",
  "Incorrect integer value: '«many»' for column 'n' at row 1",
  'E11000 duplicate key error collection: db.t index: a_1 dup key: { a: «"x"» }',
  "Cannot insert duplicate key row. The duplicate key value is («x»).",
];
const NOT_ECHOED = [
  "Please select one from the list - it's 'free' (2 minutes)",
  "update your plan, set a goal - 'soon'",
  "SELECT plan FROM accounts WHERE status = 'open'",
  "Key (optional) and params: none",
];

test("the values that ORMs and drivers repeat in their messages are masked, and no other text", () => {
  const cases = [...ECHOED, ...NOT_ECHOED].map((message) => marked({ message }));
  return check(cases);
});

test("they are masked inside JSON in a string too", async () => {
  const message = (text) => JSON.stringify({ error: text.replaceAll("«", "").replaceAll("»", "needle") });
  const quoted = ECHOED.filter((text) => !/«[-\d.]+»/.test(text));
  const logged = await log(quoted.map((text) => ({ newObject: message(text) })));
  assert.deepEqual(
    logged.map(({ changes }) => changes).filter((text) => text.includes("needle")),
    [],
  );
});
