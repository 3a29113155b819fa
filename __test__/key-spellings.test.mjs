// Tools read a line of an env file differently. Any one spelling may be the key, but not two.
import assert from "node:assert/strict";
import { test } from "node:test";
import { sharedPostgres, verdict } from "./support/database.mjs";
import { chain, file, legacyChain, lines, next } from "./support/logs.mjs";
import { KEY, cli, verify } from "./support/process.mjs";

const WHOLE = "q#Zr8-and-the-rest-of-it";
const NO_KEY = { ENCRYPTION_KEY: undefined };
const withFile = (...settings) => ["--env-file", file(settings)];
const FLAGS = withFile(`ENCRYPTION_KEY=${WHOLE}`);
const sealedBy = (...secrets) => chain(secrets.length, (index) => ({ secret: secrets[index] }));
const mixed = sealedBy(WHOLE, WHOLE, "q");
const postgres = await sharedPostgres();

test("either spelling passes alone, and both together are a finding at the rarer", async () => {
  for (const secret of [WHOLE, "q"])
    assert.equal((await verify(lines(sealedBy(secret, secret)), FLAGS, NO_KEY)).code, 0);
  const { code, findings } = await verify(lines(mixed), FLAGS, NO_KEY);
  assert.deepEqual([code, findings.map(({ kind, line }) => [kind, line])], [1, [["keySpelling", 3]]]);
  assert.doesNotMatch(findings[0].message, /Zr8/);
});

test("a log that has only the few characters before a # for its key fails --strict", async () => {
  const strictly = (secret, flags = FLAGS) => verify(lines(sealedBy(secret)), ["--strict", ...flags], NO_KEY);
  const { code, warnings } = await strictly("q");
  assert.deepEqual([code, warnings.map(({ kind }) => kind)], [1, ["guessableKey"]]);
  assert.equal((await strictly(WHOLE)).code, 0);
  const long = "ab".repeat(32);
  assert.equal((await strictly(long, withFile(`ENCRYPTION_KEY=${long}#note`))).code, 0);
});

test("the rule holds for former keys and Formbricks' old entries, and a rotation is no clash", async () => {
  const rotated = withFile('ENCRYPTION_KEY="new"', `AUDIT_LOG_PREVIOUS_KEYS=older,${WHOLE}`);
  for (const [log, flags, expected] of [
    [sealedBy("older", WHOLE, '"new"'), rotated, [0]],
    [sealedBy("older", "q", "new"), rotated, [0]],
    [sealedBy(WHOLE, "q", "new"), rotated, [1, "keySpelling"]],
    [sealedBy('"new"', "new"), rotated, [1, "keySpelling"]],
    [sealedBy('"new"', "new"), withFile('ENCRYPTION_KEY="new"', "AUDIT_LOG_PREVIOUS_KEYS=new"), [0]],
    [
      [...legacyChain(1), next(undefined, { secret: `${KEY}#x` })],
      withFile(`ENCRYPTION_KEY=${KEY}#x`),
      [1, "keySpelling"],
    ],
    [sealedBy('"a'), withFile('ENCRYPTION_KEY="a #b"'), [1, "unknownKey"]],
  ])
    assert.deepEqual(verdict(await verify(lines(log), flags, NO_KEY)), expected);
});

test("the keys that are handed out leave out a spelling that is cut short", async () => {
  for (const command of ["auditor-key", "public-key"]) {
    const { stdout, stderr } = await cli([command, ...FLAGS], { env: NO_KEY });
    assert.equal(stdout, (await cli([command], { env: { ENCRYPTION_KEY: WHOLE } })).stdout);
    assert.match(stderr, /taken whole/);
  }
});

test("search says so, and exits 1", async () => {
  const { code, stderr } = await cli(["search", ...FLAGS, file(mixed)], { env: NO_KEY });
  assert.deepEqual([code, /different spellings/.test(stderr)], [1, true]);
});

test("import stores nothing under a second spelling, and verify --database finds what is there", async () => {
  const db = await postgres.fresh();
  await db.cli(["migrate"]);
  const refused = await db.cli(["import", ...FLAGS, file(mixed)], NO_KEY);
  assert.deepEqual([refused.code, await db.lines()], [1, []]);
  assert.match(refused.stderr, /different spellings/);
  const env = { ...NO_KEY, AUDIT_LOG_DATABASE_URL: db.url };
  assert.equal((await cli(["import", ...FLAGS], { input: lines(mixed), env })).code, 1);
  assert.equal((await db.lines()).length, 2);
  assert.deepEqual(verdict(await db.verify(FLAGS, NO_KEY)), [0]);
  await db.import(mixed.slice(2), { ENCRYPTION_KEY: "q" });
  assert.deepEqual(verdict(await db.verify(FLAGS, NO_KEY)), [1, "keySpelling"]);
});
