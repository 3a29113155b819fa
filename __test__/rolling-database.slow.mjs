// Run by scripts/rolling-deploy.mjs, which puts a release that has schema 1 in the folder TEST_OLD_RELEASE.
import assert from "node:assert/strict";
import { test } from "node:test";
import { TABLE, helpers, linesOf, verdict } from "./support/database.mjs";
import { file, iso } from "./support/logs.mjs";
import { poller } from "./support/poller.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { ROOT, entriesOf, startNode, until } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { startWriter } from "./support/writer.mjs";

const OLD = process.env.TEST_OLD_RELEASE;
assert.ok(OLD, "run this with `npm run test:rolling`");

test("a table that the release made is migrated under load, and its writers and commands go on working", async (t) => {
  const [redis, owner] = [await startRedis(t), helpers(await startPostgres(t))];
  async function oldCli(...args) {
    const options = { cwd: OLD, env: { AUDIT_LOG_DATABASE_URL: owner.url } };
    const { code, stdout, stderr } = await startNode(["bin/formbricks-audit.js", ...args], options).done;
    assert.equal(code, 0, stdout + stderr);
    return stdout;
  }
  // The app has only the grants that the release asked for.
  const grants = (await oldCli("migrate")).match(/GRANT .*;/g).join("");
  await owner.sql(`CREATE ROLE app LOGIN PASSWORD 'pw'; ${grants}`);
  const url = owner.url.replace("postgres@", "app:pw@");
  const env = { AUDIT_LOG_DATABASE_URL: url, REDIS_URL: redis.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
  const writers = [OLD, OLD, ROOT].map((cwd) => startWriter(t, env, { cwd }));
  for (const writer of writers) {
    await writer.run(`globalThis.lane = (async () => {
      while (!globalThis.stop) await auditLog(event(1, { organizationId: "org" })).then(() => sleep(2));
    })(); 0`);
  }
  const untilAllStoreMore = () =>
    Promise.all(
      writers.map(async (writer) => {
        const stored = async () => (await writer.health()).database.stored;
        const before = await stored();
        await until(async () => (await stored()) > before + 200, "every writer to store more");
      }),
    );
  await untilAllStoreMore();
  const follower = poller(url, "org", 100);
  await assert.rejects(follower.page(), /migrate/);

  const migrated = await owner.cli(["migrate"]);
  assert.equal(migrated.code, 0, migrated.stderr);
  const [stopPolling, migratedAt] = [follower.keepPolling(), Date.now()];
  writers.push(startWriter(t, env, { cwd: OLD }));
  await writers.at(-1).run(`auditLog(event(1, { organizationId: "org" }))`);
  const rolledBack = writers.pop();
  await untilAllStoreMore();
  const page = await rolledBack.run(`audit.queryAuditLog({ organizationId: "org" })`);
  assert.deepEqual([page.entries.length, page.failedChecks], [50, 0]);

  let output = "";
  for (const writer of [...writers, rolledBack]) {
    await writer.run("globalThis.stop = true; globalThis.lane");
    assert.equal((await writer.health()).database.lastError, null);
    output += await writer.end();
  }
  await stopPolling();
  assert.deepEqual(await owner.lines(), linesOf(output));
  const events = (entries) =>
    entries.filter((entry) => entry.organizationId === "org").map((entry) => entry.entryId);
  assert.deepEqual(events(follower.entries).toSorted(), [...new Set(events(entriesOf(output)))].toSorted());
  assert.deepEqual([follower.warnings, follower.errors], [[], []]);
  t.diagnostic(`${follower.entries.length} events`);

  const log = file(output);
  await oldCli("verify", "--database", "--strict", log);
  assert.match(await oldCli("import", log), /Imported 0/);
  const behind = poller(url, "org", 1);
  await behind.page();
  await oldCli("prune", "--before", iso(migratedAt));
  assert.ok(Number(await owner.sql(`SELECT count(*) FROM ${TABLE}`)) < follower.entries.length);
  await Promise.all([behind.page(), follower.page()]);
  assert.deepEqual([behind.warnings, follower.warnings], [["pruned"], []]);
  assert.deepEqual(verdict(await owner.verify(["--strict"])), [0]);
});
