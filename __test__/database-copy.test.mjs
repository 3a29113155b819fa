import assert from "node:assert/strict";
import { closeSync, openSync } from "node:fs";
import { test } from "node:test";
import { TABLE, helpers, linesOf, sharedPostgres, verdict } from "./support/database.mjs";
import { anchoring, chain, file, next } from "./support/logs.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { entriesOf, start, until, verify } from "./support/process.mjs";
import { freePort, startRedis } from "./support/redis.mjs";
import { load } from "./support/writer.mjs";

const postgres = await sharedPostgres();
const isAnchor = (entry) => entry.action === "chainAnchored";
const anchored = (entries) => entries.filter(isAnchor).map((entry) => entry.changes.integrityHash);
const burst = (count) => `for (let id = 0; id < ${count}; id++) auditLog(event(id)); flush()`;

test("a short script's entries are stored, however it ends", async () => {
  const scripts = [
    "await auditLog(event())",
    "auditLog(event(1)); auditLog(event(2)); process.exit(0)",
    `process.on("exit", () => auditLog(event(2))); await auditLog(event(1))`,
    `import { Worker } from "node:worker_threads";
     new Worker(\`require("formbricks-audit-log").auditLog(\${JSON.stringify(event())})\`, { eval: true, execArgv: [] })`,
  ];
  for (const script of scripts) {
    const db = await postgres.fresh();
    const { stdout, stderr, entries } = await db.run(script);
    assert.ok(entries.length > 0);
    assert.deepEqual(await db.lines(), linesOf(stdout), script);
    assert.doesNotMatch(stderr, /database/);
  }
});

test("an entry that the output did not take is not stored", async () => {
  const db = await postgres.fresh();
  await db.cli(["migrate"]);
  const stdout = openSync(file(""), "r");
  const script = "await auditLog(event()).catch((error) => console.error(error.code))";
  const { stderr } = await start(script, { stdout, env: { AUDIT_LOG_DATABASE_URL: db.url } }).done;
  closeSync(stdout);
  assert.match(stderr, /AUDIT_WRITE_FAILED/);
  assert.deepEqual(await db.lines(), []);
});

test("it connects only when needed, keeps to three connections, and never takes DATABASE_URL", async (t) => {
  const db = await postgres.fresh();
  const connections = async () =>
    Number(await postgres.sql(`SELECT count(*) FROM pg_stat_activity WHERE datname = '${db.name}'`));
  const unasked = await db.run("await auditLog(event()); console.error('database' in health())", {
    AUDIT_LOG_DATABASE_URL: "",
    DATABASE_URL: db.url,
  });
  assert.match(unasked.stderr, /^false$/m);
  const writer = db.writer(t);
  assert.deepEqual((await writer.health()).database, {
    available: true,
    stored: 0,
    queued: 0,
    lagMs: 0,
    missing: 0,
    lastError: null,
  });
  assert.deepEqual(
    [
      await connections(),
      await postgres.sql(`SELECT sessions FROM pg_stat_database WHERE datname = '${db.name}'`),
    ],
    [0, [["0"]]],
  );
  await writer.log(1);
  await writer.run(
    `Promise.all(Array.from({ length: 20 }, () => audit.queryAuditLog({ organizationId: "a" })))`,
  );
  assert.ok((await connections()) <= 3);

  await postgres.sql(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${db.name}'`);
  await writer.log(2);
  assert.equal(
    (await writer.query({ organizationId: "unknown" })).entries.length,
    2,
    "a closed connection is replaced",
  );
});

test("while the server hangs, calls resolve, a query times out, and an exit does not hang with it", async (t) => {
  const server = await startPostgres(t);
  const db = helpers({ ...server, url: `${server.url}?socket_timeout=1&connect_timeout=1` });
  const writer = db.writer(t);
  await writer.log("before");
  await db.untilRows(1);
  server.pause();
  await writer.run(`(async () => ${load(200, 1)})()`);
  await assert.rejects(writer.query({ organizationId: "a" }), {
    code: "AUDIT_DATABASE_UNAVAILABLE",
    message: /no answer in 1 s/,
  });
  const down = await writer.untilCopy((copy) => !copy.available);
  assert.ok(down.queued === 200 && down.lagMs > 1000 && down.lastError.code === "AUDIT_DATABASE_UNAVAILABLE");
  // Were it to wait for these limits, the test would time out.
  const script = await db.run("await auditLog(event())", {
    AUDIT_LOG_DATABASE_URL: `${server.url}?connect_timeout=3000`,
  });
  assert.match(script.stderr, /exiting with 1 entry that the database lacks.*import/);

  server.resume();
  const up = await writer.untilCopy((copy) => copy.available && copy.queued === 0);
  assert.deepEqual([up.lagMs, up.missing], [0, 0]);
  assert.deepEqual(await db.lines(), linesOf(await writer.end()));
  assert.match(writer.notices().join("\n"), /database is unavailable.*\n.*available again/);
});

test("past its memory limit it says exactly what it lacks, until import mends that", async (t) => {
  const db = await postgres.fresh();
  const [reopen, writer] = [await db.shut(postgres), db.writer(t, { AUDIT_LOG_RETAIN_MB: "1" })];
  await writer.run(burst(6000));
  const { database: down } = await writer.health();
  assert.ok(down.missing > 0 && down.missing + down.queued === 6000, JSON.stringify(down));
  await reopen();
  await until(
    () => writer.notices().some((line) => /the database lacks \d+ entries/.test(line)),
    "the notice",
  );
  const up = await writer.untilCopy((copy) => copy.queued === 0);
  assert.equal(up.missing, 6000 - (await db.lines()).length);

  await db.import(writer.process.stdout);
  await writer.untilCopy((copy) => copy.missing === 0);
  assert.deepEqual(verdict(await db.verify([file(await writer.end()), "--strict"])), [0]);
});

test("it catches up from Redis on what a killed writer never stored", async (t) => {
  const [db, redis] = [await postgres.fresh(), await startRedis(t)];
  const env = { REDIS_URL: redis.url };
  const [survivor, victim] = [db.writer(t, env), db.writer(t, env)];
  await survivor.log("first");
  await db.untilRows(1);
  const reopen = await db.shut(postgres);
  await victim.run(burst(1500));
  await survivor.log("during");
  await victim.run(burst(10));
  const killed = await victim.kill();
  await reopen();
  await db.untilRows(1512);
  await survivor.untilCopy((copy) => copy.missing === 0);
  const lived = await survivor.end();
  assert.deepEqual(await db.lines(), linesOf(killed, lived));

  // A script that logs once mends it too, and takes nothing from Redis that is forged or was pruned.
  await db.cli(["prune", "--before", "0d"]);
  const unstored = await db.run(burst(5), { ...env, AUDIT_LOG_DATABASE_URL: "" });
  const forged = linesOf(unstored.stdout)[0].replace("updated", "FORGED");
  const [[newest]] = await redis.call("XREVRANGE", "audit:{default}:log", "+", "-", "COUNT", 1);
  await redis.call("XADD", "audit:{default}:log", newest.replace(/0$/, "1"), "lines", `${forged}\n`);
  const script = db.writer(t, env);
  await script.log("last");
  await db.untilRows(7);
  const output = await script.end();
  assert.deepEqual(
    (await db.lines()).filter((line) => !line.includes("historyPruned")),
    linesOf(unstored.stdout, output),
  );
});

test("the entries of a Redis outage and their anchor are stored, and outlive Redis' data", async (t) => {
  const [db, redis] = [await postgres.fresh(), await startRedis(t)];
  const writer = db.writer(t, { REDIS_URL: redis.url });
  await writer.log("before");
  await redis.stop();
  const during = await writer.log("during");
  await redis.start();
  await writer.untilAnchored(during);
  await writer.log("after");
  await writer.untilCopy((copy) => copy.queued === 0);
  const { entries } = await writer.query({ organizationId: "unknown", action: "updated" });
  assert.deepEqual(
    entries.map((entry) => entry.target.id),
    ["after", "during", "before"],
  );
  assert.deepEqual(await db.lines(), linesOf(await writer.end()));
  assert.deepEqual(verdict(await db.verify(["--strict"])), [0]);
});

test("it knows that it lacks a killed writer's local chain, from the anchor that Redis kept", async (t) => {
  const [db, redis] = [await postgres.fresh(), await startRedis(t)];
  const [survivor, victim] = [1, 2].map(() => db.writer(t, { REDIS_URL: redis.url }));
  await survivor.log("first");
  await db.untilRows(1);
  const reopen = await db.shut(postgres);
  await redis.call("SAVE");
  await redis.stop();
  await victim.log(1);
  const tip = await victim.log(2);
  await redis.start();
  await victim.untilAnchored(tip);
  const killed = await victim.kill();
  await reopen();
  await survivor.log("last");
  await db.untilRows(3);
  await until(
    () => survivor.notices().some((line) => /the database lacks 2 entries/.test(line)),
    "the notice",
  );
  await db.import(killed);
  await survivor.untilCopy((copy) => copy.missing === 0);
});

test("a row that the server refuses holds no other back", async (t) => {
  const db = await postgres.fresh("ENCODING 'LATIN1' TEMPLATE template0");
  const writer = db.writer(t);
  await writer.run(`for (const id of ["a", "b", "😀", "c", "é"]) auditLog(event(id)); flush()`);
  const copy = await writer.untilCopy(({ stored, missing }) => stored === 4 && missing === 1);
  assert.match(copy.lastError.message, /LATIN1/);
  assert.match((await db.cli(["doctor"])).stdout, /problem +The database's encoding is LATIN1/);
});

test("with no Redis, a later process anchors an earlier one's chain, so its removal is noticed", async (t) => {
  const db = await postgres.fresh();
  const first = await db.run(burst(3));
  const killed = db.writer(t);
  await killed.log(1);
  await killed.untilAnchored(first.entries[2]);
  await db.untilRows(5);
  const middle = await killed.kill();
  const last = await db.run("await auditLog(event())");
  assert.deepEqual(anchored(last.entries), [entriesOf(middle).at(-1).integrityHash]);

  const whole = await verify(first.stdout + middle + last.stdout, ["--strict"]);
  assert.deepEqual([whole.code, whole.chains.length], [0, 3]);
  assert.deepEqual(verdict(await verify(first.stdout + last.stdout)), [1, "missing"]);
  assert.deepEqual(verdict(await db.verify([file(first.stdout + last.stdout)])), [1, "missing"]);
  assert.equal(
    (await verify(middle + last.stdout, ["--strict"])).code,
    1,
    "the oldest looks rotated, which is a warning",
  );
  await db.sql(`DELETE FROM ${TABLE} WHERE chain = '${entriesOf(middle)[0].chain.id}'`);
  assert.deepEqual(verdict(await db.verify()), [1, "missing"]);
});

test("only an authentic tip whose process is gone is anchored, and only once", async (t) => {
  const db = await postgres.fresh();
  const running = db.writer(t);
  await running.log(1);
  await db.untilRows(1);
  const now = Date.now();
  const [silent, recent, done, forged] = [3_600_000, 5000, 3_600_000, 3_600_000].map((age) =>
    next(undefined, { time: now - age }),
  );
  await db.import([silent, recent, done, forged, next(recent, anchoring(done))]);
  await db.sql(
    `UPDATE ${TABLE} SET line = replace(line, 'paused', 'active') WHERE chain = '${forged.chain.id}'`,
  );
  assert.equal((await db.cli(["prune", "--before", "7d"])).code, 0);

  const first = await db.run("await auditLog(event())");
  assert.deepEqual(anchored(first.entries), [silent.integrityHash]);
  const second = await db.run("await auditLog(event())");
  assert.deepEqual(anchored(second.entries), [first.entries.at(-1).integrityHash]);
});

test("with Redis, a chain or branch that died with its process is anchored, and the shared chain is not", async (t) => {
  const [db, redis] = [await postgres.fresh(), await startRedis(t)];
  const log = (count, url = redis.url) => db.run(burst(count), { REDIS_URL: url });
  const outputs = [await log(2)];
  await redis.call("SAVE");
  const lost = await log(2);
  await redis.stop().then(redis.start);
  const outage = await log(1, `redis://127.0.0.1:${await freePort()}`);
  outputs.push(lost, outage, await log(4), await log(1));
  assert.deepEqual(
    anchored(outputs.flatMap(({ entries }) => entries)).toSorted(),
    [lost, outage].map(({ entries }) => entries.at(-1).integrityHash).toSorted(),
  );
  assert.deepEqual(verdict(await db.verify([file(outputs.map(({ stdout }) => stdout).join(""))])), [0]);
});

test("every orphan is found, however many chains there are", async (t) => {
  const db = await postgres.fresh();
  const tips = Array.from({ length: 520 }, (_, index) => chain(1, () => ({ time: 1e12 + index }))[0]);
  await db.import(tips);
  const writer = db.writer(t);
  await writer.log(1);
  await writer.untilAnchored(tips[0]);
  assert.deepEqual(
    anchored(entriesOf(await writer.end())).toSorted(),
    tips.map((tip) => tip.integrityHash).toSorted(),
  );
});
