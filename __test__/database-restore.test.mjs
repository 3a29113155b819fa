// Runs the recipe in docs/database.md as it is written.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { TABLE, helpers, linesOf } from "./support/database.mjs";
import { poller } from "./support/poller.mjs";
import { BIN, startPostgres } from "./support/postgres.mjs";
import { KEY, ROOT, scratch } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const section = readFileSync(join(ROOT, "docs/database.md"), "utf8").split("## Backup and restore")[1];
const [backUp, replace, complete] = [...section.matchAll(/```sh\n([^]*?)```/g)].map(([, code]) => code);
const store = (count) =>
  `for (let id = 0; id < ${count}; id++) auditLog(event(id, { organizationId: "org" })); flush({ database: true })`;
const ids = (entries) => entries.map((entry) => entry.entryId);

test("a dump is restored on another server while the app runs, and cursors survive it", async (t) => {
  const [first, second] = (await Promise.all([startPostgres(t), startPostgres(t)])).map(helpers);
  const [dir, redis] = [scratch(), await startRedis(t)];
  function shell(script, url) {
    const command = `"${process.execPath}" "${join(ROOT, "bin/formbricks-audit.js")}"`;
    const code = script.replaceAll("npx formbricks-audit", command).replaceAll("/var/log/app/", "logs/");
    const env = {
      PATH: BIN + delimiter + process.env.PATH,
      NAPI_RS_NATIVE_LIBRARY_PATH: process.env.NAPI_RS_NATIVE_LIBRARY_PATH,
      ENCRYPTION_KEY: KEY,
      AUDIT_LOG_DATABASE_URL: url,
    };
    return promisify(execFile)("sh", ["-ec", code], { cwd: dir, env });
  }
  for (const db of [first, second]) {
    await db.cli(["migrate"]);
    await db.sql(`CREATE ROLE app LOGIN PASSWORD 'pw';
      GRANT USAGE ON SCHEMA formbricks_audit TO app; GRANT INSERT, SELECT ON ${TABLE} TO app`);
  }
  const asApp = (db) => db.url.replace("postgres@", "app:pw@");
  const writer = helpers({ url: asApp(first) }).writer(t, { REDIS_URL: redis.url });
  const [early, late] = [poller(asApp(first), "org", 20), poller(asApp(first), "org")];
  await writer.run(store(30));
  await early.page();
  // The app's role can make a dump too.
  await shell(backUp, asApp(first));
  await shell(backUp, first.url);
  await writer.run(store(10));
  await late.drain();

  // The first server is lost, and the app begins to fill an empty one.
  await first.stop();
  await writer.run(`configure({ databaseUrl: "${asApp(second)}" }); ${store(5)}`);
  await second.untilRows(45);
  await writer.run(`globalThis.lane = (async () => {
    while (!globalThis.stop) await auditLog(event(1, { organizationId: "org" })).then(() => sleep(20));
  })(); 0`);
  await shell(replace, second.url);
  await writer.run("globalThis.stop = true; lane");
  await writer.run(store(1));
  // The logs have been rotated, so the oldest entries are only in the dump and in Redis.
  mkdirSync(join(dir, "logs"));
  const output = await writer.end();
  writeFileSync(join(dir, "logs/app.log"), output.split("\n").slice(25).join("\n"));
  await shell(complete, second.url);
  assert.deepEqual(await second.lines(), linesOf(output));

  const all = ids(writer.entries());
  early.url = late.url = asApp(second);
  assert.deepEqual(ids(await early.drain()).toSorted(), all.toSorted());
  assert.deepEqual(ids(await late.drain()).toSorted(), [...all, ...all.slice(30, 40)].toSorted());
  assert.deepEqual([early.warnings, late.warnings], [[], ["lost"]]);
});

test("a cursor from a server whose clock was ahead starts again, and skips nothing", async (t) => {
  const db = helpers(await startPostgres(t));
  await db.cli(["migrate"]);
  await db.sql(
    "SELECT setval('formbricks_audit.arrivals', (extract(epoch FROM now() + '1 day') * 1e6)::bigint)",
  );
  const [writer, follower] = [db.writer(t), poller(db.url, "org")];
  await writer.run(store(3));
  await follower.drain();
  await db.sql("DROP SCHEMA formbricks_audit CASCADE");
  await writer.run(store(2));
  assert.deepEqual([ids(await follower.drain()), follower.warnings], [ids(writer.entries()), ["lost"]]);
});

test("a cursor skips nothing that was stored between restoring a dump of schema 1 and migrating it", async (t) => {
  const db = helpers(await startPostgres(t));
  const [writer, follower] = [db.writer(t), poller(db.url, "org")];
  await writer.run(store(3));
  await follower.drain();
  await db.sql(`ALTER TABLE ${TABLE} DROP COLUMN arrival`);
  await writer.run(store(2));
  await db.cli(["migrate"]);
  const got = new Set(ids(await follower.drain()));
  assert.deepEqual([[...got], follower.warnings], [ids(writer.entries()), ["lost"]]);
});
