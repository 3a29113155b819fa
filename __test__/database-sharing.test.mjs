// Two deployments that were given the same database.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { TABLE, linesOf, sharedPostgres } from "./support/database.mjs";
import { T0, chain, iso, legacyChain, lines } from "./support/logs.mjs";
import { scratch, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const postgres = await sharedPostgres();
const entriesIn = async (db) => (await db.lines()).filter((line) => !line.includes("historyPruned"));
const doctor = async (db, env) => (await db.cli(["doctor"], env)).stdout.replaceAll(/\s+/g, " ");

test("prune drops no row that is under another key, and doctor says that the table is shared", async () => {
  const db = await postgres.fresh();
  const staging = {
    ENCRYPTION_KEY: "the-staging-sample-key",
    AUDIT_LOG_DATABASE_URL: `${db.url}?schema=staging`,
  };
  const own = chain(30, () => ({ secret: staging.ENCRYPTION_KEY }));
  await db.import([...legacyChain(3), ...chain(20)]);
  const production = await db.lines();
  assert.doesNotMatch(await doctor(db), /deployment/);
  await db.import(own, staging);

  const { code, stderr } = await db.cli(["prune", "--before", iso(T0 + 25_000)], staging);
  assert.match(stderr, /dropped 25 entries.*\n.*kept 23 entries that no key given can check/);
  assert.deepEqual([code, await entriesIn(db)], [1, linesOf(lines([...production, ...own.slice(25)]))]);
  for (const env of [{}, staging])
    assert.match(await doctor(db, env), /warning [^.]* keys?\. .*another deployment/);
  assert.match(await doctor(db, staging), /warning [^.]*schema=staging/);
});

test("doctor says when the table cannot tell deployments apart, and prune still works there", async () => {
  const db = await postgres.fresh();
  await db.import(chain(5));
  await db.sql(`ALTER TABLE ${TABLE} DROP COLUMN deployment`);
  assert.match(await doctor(db), /warning The table lacks what telling deployments apart needs.*migrate/);
  assert.match((await db.cli(["prune", "--before", iso(T0 + 2000)])).stderr, /dropped 2 entries/);
});

test("with one key and two chain names, neither anchors or prunes the other's entries", async (t) => {
  const [db, redis] = [await postgres.fresh(), await startRedis(t)];
  const envs = [
    { REDIS_URL: redis.url },
    { REDIS_URL: redis.url, AUDIT_LOG_CHAIN: "staging" },
    { AUDIT_LOG_CHAIN: "without-redis" },
  ];
  const logs = envs.map(() => "");
  for (let round = 0; round < 2; round++) {
    for (const [index, env] of envs.entries())
      logs[index] += (await db.run("await auditLog(event())", env)).stdout;
  }
  for (const log of logs) assert.equal((await verify(log, ["--strict"])).code, 0, log);
  assert.match(logs[2], /chainAnchored/, "its own chains are still anchored");
  assert.match(await doctor(db, envs[1]), /warning [^.]*AUDIT_LOG_CHAIN.*"default"/);

  const prune = (env, ...flags) => db.cli(["prune", "--before", "0d", ...flags], env);
  const stranger = await prune({ AUDIT_LOG_CHAIN: "preview" });
  assert.deepEqual([stranger.code, await db.lines()], [2, linesOf(...logs)]);
  assert.match(stranger.stderr, /nothing was dropped.*AUDIT_LOG_CHAIN/);

  // As a writer of the release before this one leaves them.
  await db.sql(`UPDATE ${TABLE} SET deployment = NULL WHERE deployment = 'without-redis'`);
  const { code, stderr } = await prune(envs[1]);
  assert.deepEqual([code, await entriesIn(db)], [0, linesOf(logs[0], logs[2])]);
  assert.match(stderr, /kept 5 entries as old, which may belong to .*"default"/);
  assert.deepEqual([(await prune({}, "--all-deployments")).code, await entriesIn(db)], [0, []]);
});

test("one deployment's prune does not excuse rows that were deleted from the other's chain", async () => {
  const [db, log] = [await postgres.fresh(), join(scratch(), "both.log")];
  const [production, staging, env] = [chain(20), chain(20), { AUDIT_LOG_CHAIN: "staging" }];
  writeFileSync(log, lines([...production, ...staging]));
  await db.import(production);
  await db.import(staging, env);
  await db.cli(["prune", "--before", iso(T0 + 15_000)], env);
  const lacks = async () => JSON.stringify(await db.verify([log])).match(/lacks (their first )?\d+/g);
  assert.equal(await lacks(), null);
  await db.sql(`DELETE FROM ${TABLE} WHERE deployment = 'default' AND seq <= 10`);
  assert.match(String(await lacks()), /^lacks (their first )?10$/);
});
