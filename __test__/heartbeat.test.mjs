// An idle log goes on, so that `verify --max-silence` can tell quiet from cut off or switched off.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { file, iso, lines } from "./support/logs.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { ROOT, entriesOf, run, startNode, until, verify } from "./support/process.mjs";
import { startProxy } from "./support/proxy.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain, startWriter } from "./support/writer.mjs";

const ON = { AUDIT_LOG_HEARTBEAT: "1s", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
/** Far more than the interval, since a busy machine may hold a writer up. */
const LIMIT_SECONDS = 4;
const PLAIN_VERIFIER = file(
  /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/format.md"), "utf8"))[1],
  "plain.mjs",
);

const beatsOf = (writers) =>
  writers.flatMap((writer) => writer.entries()).filter(({ action }) => action === "heartbeat");
const untilBeats = (writers, count) =>
  until(() => beatsOf(writers).length >= count, `${count} heartbeats`, 60_000);
const ended = async (writers) =>
  entriesOf((await Promise.all(writers.map((writer) => writer.end()))).join(""));

/** The log passes up to its last entry, and fails once its tail or its middle is gone. */
async function assertWatched(entries, ...flags) {
  const times = entries.map(({ time }) => time);
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const judge = async (log) => {
    const window = ["--max-silence", `${LIMIT_SECONDS}s`, "--until", iso(last)];
    const { code, findings } = await verify(lines(log), [...window, ...flags]);
    return [code, findings.some(({ kind }) => kind === "silent")];
  };
  assert.ok(last - first > LIMIT_SECONDS * 1000);
  assert.deepEqual(await judge(entries), [0, false]);
  assert.deepEqual(await judge(entries.filter(({ time }) => time < last - LIMIT_SECONDS * 1000)), [1, true]);
}

describe("the heartbeat", { concurrency: true }, () => {
  test("three idle writers add one between them, and none has to log first", async (t) => {
    const env = { ...ON, REDIS_URL: (await startRedis(t)).url };
    const writers = [1, 2, 3].map(() => startWriter(t, env));
    await untilBeats(writers, 6);
    const entries = await ended(writers);
    assertOneChain(entries, entries.length);
    const times = entries.toSorted((a, b) => a.chain.seq - b.chain.seq).map(({ time }) => time);
    assert.ok(
      times.slice(1).every((time, at) => time - times[at] >= 1000),
      String(times),
    );
    const [{ actor, action, target, organizationId }] = entries;
    assert.deepEqual(
      [actor.type, action, target.type, organizationId],
      ["system", "heartbeat", "auditChain", "unknown"],
    );
    await assertWatched(entries, "--strict");
    assert.equal((await startNode([PLAIN_VERIFIER], { input: lines(entries) }).done).code, 0);
  });

  test("without Redis each process has its own, which no organisation is shown", async (t) => {
    const writers = [1, 2].map(() => startWriter(t, ON));
    await writers[0].run(`auditLog(event(1, { organizationId: "a" }))`);
    for (const writer of writers) await untilBeats([writer], 6);
    const page = await writers[0].run(`audit.queryAuditLog({ organizationId: "a" })`);
    assert.deepEqual(
      page.entries.map(({ action }) => action),
      ["updated"],
    );
    await assertWatched(await ended(writers));
  });

  test("it goes on through an outage, and is anchored afterwards", async (t) => {
    const redis = await startRedis(t);
    const env = { ...ON, REDIS_URL: redis.url };
    const writers = [1, 2].map(() => startWriter(t, env));
    await untilBeats(writers, 2);
    await redis.stop();
    for (const writer of writers) await writer.untilMode("local");
    for (const writer of writers) await untilBeats([writer], beatsOf([writer]).length + 3);
    await redis.start();
    for (const writer of writers) await until(() => writer.anchors().length > 0, "an anchor");
    await untilBeats(writers, beatsOf(writers).length + 1);
    await assertWatched(await ended(writers), "--strict");
  });

  test("it stops while logging is off, and that stretch is a finding", async (t) => {
    const writer = startWriter(t, ON);
    await untilBeats([writer], 1);
    await writer.run("configure({ enabled: false })");
    await sleep(LIMIT_SECONDS * 1000 + 1500);
    await writer.run("configure({ enabled: true })");
    await untilBeats([writer], beatsOf([writer]).length + 2);
    const entries = await ended([writer]);
    const { findings } = await verify(lines(entries), [
      "--max-silence",
      `${LIMIT_SECONDS}s`,
      "--until",
      entries.at(-1).timestamp,
    ]);
    assert.deepEqual(
      findings.map(({ kind }) => kind),
      ["silent"],
    );
  });

  test("there is none while calls are being rejected", async (t) => {
    const redis = await startRedis(t);
    await redis.stop();
    const writer = startWriter(t, { ...ON, REDIS_URL: redis.url, AUDIT_LOG_ON_REDIS_DOWN: "reject" });
    await writer.untilMode("local");
    await sleep(2500);
    assert.deepEqual(writer.entries(), []);
    await redis.start();
    await untilBeats([writer], 1);
  });

  test("a process that starts on an overdue chain adds one at once, and it reaches the database", async (t) => {
    const [redis, postgres] = await Promise.all([startRedis(t), startPostgres(t)]);
    const env = {
      ...ON,
      REDIS_URL: redis.url,
      AUDIT_LOG_DATABASE_URL: postgres.url,
      AUDIT_LOG_HEARTBEAT: "",
    };
    await run("const now = Date.now(); Date.now = () => now - 7_200_000; await auditLog(event())", { env });
    const writer = startWriter(t, env);
    await writer.run("configure({ heartbeat: '1h' })");
    await untilBeats([writer], 1);
    await writer.end();
    const judge = async (...flags) => (await verify("", ["--database", "--max-silence", ...flags], env)).code;
    assert.deepEqual([await judge("90m"), await judge("3h"), await judge("90m", "--since", "1h")], [1, 0, 0]);
  });

  test("it keeps no process alive, and other entries put it off", async () => {
    const env = { ...ON, AUDIT_LOG_HEARTBEAT: "1h" };
    const { entries } = await run("await sleep(600); await auditLog(event()); await sleep(300)", { env });
    assert.deepEqual(
      entries.map(({ action }) => action),
      ["updated"],
    );
    const busy = await run("for (let n = 0; n < 30; n++) await auditLog(event()), await sleep(100)", {
      env: ON,
    });
    for (const [at, { action, time }] of busy.entries.entries())
      if (action === "heartbeat") assert.ok(time - busy.entries[at - 1].time >= 1000);
  });

  test("nothing connects with it off, with logging off, or during next build", async (t) => {
    const proxy = await startProxy(t, await startRedis(t));
    const cases = [
      { AUDIT_LOG_HEARTBEAT: "off" },
      { AUDIT_LOG_ENABLED: "0" },
      { NEXT_PHASE: "phase-production-build" },
    ];
    const idle = (more) => run("await sleep(1800)", { env: { ...ON, REDIS_URL: proxy.url, ...more } });
    const results = await Promise.all(cases.map(idle));
    assert.deepEqual(
      [proxy.connections, results.map(({ stdout, stderr }) => stdout + stderr)],
      [0, ["", "", ""]],
    );
  });

  test("a bad interval is refused by name, even if nothing is logged", async () => {
    const { stderr } = await run(
      `import assert from "node:assert/strict";
      for (const heartbeat of ["0s", "500ms", "60", 60, "soon", true])
        assert.throws(() => configure({ heartbeat }), { code: "AUDIT_INVALID_CONFIG", message: /heartbeat.*1h/ });
      await sleep(600);`,
      { env: { AUDIT_LOG_HEARTBEAT: "hourly" } },
    );
    assert.match(stderr, /heartbeat has not started: AUDIT_LOG_HEARTBEAT must be an age/);
  });
});
