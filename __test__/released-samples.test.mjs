// An export and a pruned table that version 0.1.0 wrote. They are frozen: never make them again.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { TABLE, sharedPostgres, verdict } from "./support/database.mjs";
import { chain, file } from "./support/logs.mjs";
import { ROOT, cli, verify } from "./support/process.mjs";

const sample = (name) => readFileSync(join(ROOT, "__test__/fixtures", name), "utf8");
const EXPORT = sample("export-1/export.jsonl");
const PUBLIC = sample("export-1/public-key.txt");
const CUSTOMER = { ENCRYPTION_KEY: undefined, AUDIT_LOG_PUBLIC_KEY: PUBLIC };
const ALTERED = EXPORT.replace('"updated"', '"created"');
const postgres = await sharedPostgres();

test("the released export verifies, with the public key that the same secret still gives", async () => {
  assert.equal((await cli(["public-key"])).stdout, PUBLIC);
  const { code, statement } = await verify("", ["--strict", "--export", file(EXPORT)], CUSTOMER);
  assert.deepEqual([code, statement.v, statement.count], [0, 1, 3]);
  assert.equal((await verify("", ["--export", file(ALTERED)], CUSTOMER)).code, 1);
});

test("a final newline more or less is a warning, and anything else after the statement is a finding", async () => {
  const windows = EXPORT.replaceAll("\n", "\r\n");
  for (const text of [
    EXPORT.trimEnd(),
    `${EXPORT}\n`,
    `${EXPORT}\r\n`,
    windows.trimEnd(),
    `${windows}\r\n`,
  ]) {
    const { code, warnings } = await verify("", ["--export", file(text)], CUSTOMER);
    assert.equal(code, 0);
    assert.match(warnings.at(-1), /final newline/);
  }
  assert.equal((await verify("", ["--strict", "--export", file(EXPORT.trimEnd())], CUSTOMER)).code, 1);
  for (const text of [`${EXPORT}\nx`, `${EXPORT}${"\n".repeat(5000)}{}`, EXPORT.slice(0, -2)])
    assert.equal((await verify("", ["--export", file(text)], CUSTOMER)).code, 1);
});

test("an export that is given without --export is checked as one", async () => {
  for (const env of [{}, CUSTOMER]) {
    for (const content of [EXPORT, gzipSync(EXPORT)]) {
      const { code, entries, findings, warnings } = await verify("", [file(content)], env);
      assert.deepEqual([code, entries, findings, warnings.map(({ kind }) => kind)], [0, 3, [], ["export"]]);
    }
    const { code, stdout } = await cli(["verify", file(ALTERED)], { env });
    assert.equal(code, 1);
    assert.match(stdout, /^NOT INTACT: a line was altered.*--export/);
  }
  assert.equal((await verify(EXPORT, [], CUSTOMER)).code, 0);
});

test("an export does not pass for the whole log", async () => {
  assert.equal((await verify("", ["--strict", file(EXPORT)])).code, 1);
  for (const [input, args] of [
    ["", ["--since", "2026-01-01", file(EXPORT)]],
    [EXPORT, []],
  ]) {
    const { code, error } = await verify(input, args);
    assert.deepEqual([code, /signed export.*--export/.test(error)], [2, true]);
  }
  const { code, causes } = await verify("", [file(EXPORT), file(chain(2))]);
  assert.deepEqual([code, /signed export.*--export/.test(causes)], [1, true]);
  assert.equal((await verify("", [file(chain(2))], CUSTOMER)).code, 2);
});

test("the released prune record excuses what it dropped, and nothing more", async () => {
  const db = await postgres.fresh();
  await db.import(sample("prune-1/rows.jsonl"));
  const { code, entries } = await db.verify(["--strict"]);
  assert.deepEqual([code, entries], [0, 4]);
  await db.sql(`DELETE FROM ${TABLE} WHERE seq = 4`);
  assert.deepEqual(verdict(await db.verify()), [1, "missing"]);
});
