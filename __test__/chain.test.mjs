import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { KEY, PRELUDE, ROOT, entriesOf, run, scratch, start, until, verify } from "./support/process.mjs";
import { startProxy } from "./support/proxy.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertIntact, assertOneChain, load, startWriter } from "./support/writer.mjs";

// A busy test machine must not pass for an outage.
const patient = (redis) => ({ REDIS_URL: redis?.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" });

for (const [processes, inFlight] of [
  [1, 2],
  [1, 16],
  [4, 1],
  [8, 16],
]) {
  test(`10,000 events from ${processes} x ${inFlight} in flight make one chain`, async (t) => {
    const redis = await startRedis(t);
    const script = load(10_000 / processes, inFlight);
    const results = await Promise.all(
      Array.from({ length: processes }, () => run(script, { env: patient(redis) })),
    );
    assertOneChain(
      results.flatMap((result) => result.entries),
      10_000,
    );
    for (const { entries } of results)
      assert.ok(entries.every((entry, index) => entry.target.id === String(index)));
    await assertIntact(
      results.map((result) => result.stdout),
      [],
      ["--strict"],
    );
    assert.equal(await redis.call("HLEN", "audit:{default}:pending"), 0);
  });
}

for (const withRedis of [true, false]) {
  test(`10,000 events from worker threads make one chain ${withRedis ? "with" : "without"} Redis`, async (t) => {
    const worker = join(scratch(), "worker.mjs");
    const prelude = PRELUDE.replace("formbricks-audit-log", new URL("../index.js", import.meta.url).href);
    writeFileSync(worker, prelude + load(2000, 4));
    const { entries, stdout } = await run(
      `import { Worker } from "node:worker_threads";
      for (let count = 0; count < 4; count++) new Worker(${JSON.stringify(worker)}, { execArgv: [] });
      ${load(2000, 1)}`,
      { env: patient(withRedis ? await startRedis(t) : undefined) },
    );
    assertOneChain(entries, 10_000);
    await assertIntact([stdout], [], ["--strict"]);
  });
}

test("processes that append to one file keep their lines whole", async (t) => {
  const file = join(scratch(), "out.log");
  const [stdout, env] = [openSync(file, "a"), patient(await startRedis(t))];
  await Promise.all([1, 2, 3].map(() => run(load(1000, 16), { stdout, env })));
  closeSync(stdout);
  assertOneChain(entriesOf(readFileSync(file, "utf8")), 3000);
});

test("a writer 10 ms from Redis gets its turns while two near ones run flat out", async (t) => {
  const redis = await startRedis(t);
  const flatOut = `configure({ destination: { write() {} } }); ${load(Infinity, 64)}`;
  const near = [1, 2].map(() => start(flatOut, { env: patient(redis) }));
  t.after(() => near.forEach(({ child }) => child.kill("SIGKILL")));
  await until(async () => (await redis.call("XLEN", "audit:{default}:log")) > 50);
  const proxy = await startProxy(t, redis, { delay: 10 });
  // In this mode a call that outlasts the default timeout fails the script.
  const { entries } = await run(load(60, 1), {
    env: { REDIS_URL: proxy.url, AUDIT_LOG_ON_REDIS_DOWN: "reject" },
  });
  assert.equal(entries.length, 60);
  assert.ok(entries.at(-1).chain.seq - entries[0].chain.seq > 600, "the others went on logging meanwhile");
});

test("chains of different names stay apart", async (t) => {
  const redis = await startRedis(t);
  const log = (AUDIT_LOG_CHAIN) => run(load(2, 1), { env: { ...patient(redis), AUDIT_LOG_CHAIN } });
  const [first, other, second] = [await log("eu"), await log("us"), await log("eu")];
  assertOneChain([...first.entries, ...second.entries], 4);
  assertOneChain(other.entries, 2);
});

test("a new chain links to Formbricks' old one, whose key is only read", async (t) => {
  const redis = await startRedis(t);
  const oldHead = createHash("sha256").update("old").digest("hex");
  for (const [stored, expected] of [
    [oldHead, oldHead],
    ["not a hash", null],
  ]) {
    await redis.call("FLUSHALL");
    await redis.call("SET", "audit:lastHash", stored);
    const { entries, stdout } = await run(load(2, 1), { env: patient(redis) });
    assert.deepEqual(
      [entries[0].previousHash, await redis.call("GET", "audit:lastHash")],
      [expected, stored],
    );
    await assertIntact([stdout]);
  }
});

test("after a key rotation the chain goes on", async (t) => {
  const redis = await startRedis(t);
  const rotated = { ENCRYPTION_KEY: "the next key", AUDIT_LOG_PREVIOUS_KEYS: KEY };
  const before = await run(load(2, 1), { env: patient(redis) });
  const after = await run(load(2, 1), { env: { ...patient(redis), ...rotated } });
  assertOneChain([...before.entries, ...after.entries], 4);
  assert.notEqual(before.entries[0].chain.key, after.entries[0].chain.key);
  assert.equal((await verify(before.stdout + after.stdout, ["--strict"], rotated)).code, 0);
});

test("the frozen Redis data of format 1 is continued, recovered and queried", async (t) => {
  const redis = await startRedis(t);
  const frozen = JSON.parse(readFileSync(join(ROOT, "__test__/fixtures/format-1/redis.json"), "utf8"));
  for (const command of frozen.commands) await redis.call(...command);
  const writer = startWriter(t, patient(redis));
  await writer.log("new");
  const found = await writer.run(`audit.queryAuditLog({ organizationId: "unknown" })`);
  assert.deepEqual(
    found.entries.map((entry) => entry.target.id),
    ["new", "unwritten", "written"],
  );
  const output = frozen.written + (await writer.end());
  assertOneChain(entriesOf(output), 3);
  await assertIntact([output], [], ["--strict"]);
});

test("writers that alternate send each batch once", async (t) => {
  const redis = await startRedis(t);
  const proxy = await startProxy(t, redis);
  const writers = [1, 2].map(() => startWriter(t, patient(proxy)));
  let sent = 0;
  proxy.onRequest = (text) => void (sent += text.includes('"id":"counted"'));
  for (const id of ["first", "second", "counted", "counted"])
    for (const writer of writers) await writer.log(id);
  assert.equal(sent, 4);
  assertOneChain(entriesOf((await writers[0].end()) + (await writers[1].end())), 8);
});
