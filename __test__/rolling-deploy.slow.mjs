// Run by scripts/rolling-deploy.mjs, which puts the first release in the folder TEST_OLD_RELEASE.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ROOT, entriesOf, run, startNode, until } from "./support/process.mjs";
import { interceptOnce, startProxy } from "./support/proxy.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertIntact, assertOneChain, load, startWriter } from "./support/writer.mjs";

const OLD = process.env.TEST_OLD_RELEASE;
assert.ok(OLD, "run this with `npm run test:rolling`");
const PENDING = "audit:{default}:pending";
const STRICT = { AUDIT_LOG_ON_REDIS_DOWN: "reject", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };

/** One chain with no fork or gap, by our own count and by both verifiers. A recovered line may repeat. */
async function assertAccepted(outputs, count) {
  const input = outputs.join("\n");
  assertOneChain([...new Map(entriesOf(input).map((entry) => [entry.integrityHash, entry])).values()], count);
  await assertIntact(outputs, [], ["--strict"]);
  const old = await startNode(["bin/formbricks-audit.js", "verify", "--strict", "--json"], {
    cwd: OLD,
    input,
  }).done;
  const { findings, entries } = JSON.parse(old.stdout);
  assert.deepEqual([old.code, findings, entries], [0, [], count]);
}

for (const rules of ["", "-info -time -blpop"]) {
  test(`four writers under load are replaced one by one, and rolled back ${rules}`, async (t) => {
    const redis = await startRedis(t, { config: [`user new on >pw ~* +@all ${rules}`] });
    const urls = { [OLD]: redis.url, [ROOT]: redis.url.replace("//", "//new:pw@") };
    async function deploy(cwd) {
      const writer = startWriter(t, { ...STRICT, REDIS_URL: urls[cwd] }, { cwd });
      await writer.run(`globalThis.calls = 0; globalThis.lanes = [1, 2, 3, 4].map(async () => {
        while (!globalThis.stop) await auditLog(event(calls++));
      }); 0`);
      return writer;
    }
    const [outputs, writers] = [[], await Promise.all([OLD, OLD, OLD, OLD].map(deploy))];
    let count = 0;
    async function retire(writer) {
      const calls = await writer.run("globalThis.stop = true; Promise.all(lanes).then(() => calls)");
      count += calls;
      outputs.push(await writer.end());
    }
    for (const cwd of [ROOT, ROOT, ROOT, ROOT, OLD, OLD]) {
      writers.push(await deploy(cwd));
      // Nobody is starved of turns.
      for (const [writer, from] of await Promise.all(
        writers.map(async (one) => [one, await one.run("calls")]),
      ))
        await until(async () => (await writer.run("calls")) > from + 200, "every writer to get on");
      await retire(writers.shift());
    }
    await Promise.all(writers.map(retire));
    await assertAccepted(outputs, count);
    t.diagnostic(`${count} entries`);
  });
}

for (const [name, dies, survives] of [
  ["a new writer recovers an old one's lines", OLD, ROOT],
  ["an old writer recovers a new one's lines", ROOT, OLD],
]) {
  test(name, async (t) => {
    const redis = await startRedis(t);
    const proxy = await startProxy(t, redis);
    const victim = startWriter(t, { ...STRICT, REDIS_URL: proxy.url }, { cwd: dies });
    await victim.log("written");
    interceptOnce(proxy, '"id":"orphan"', (link) => (link.dropReplies = true));
    await victim.run("void auditLog(event('orphan'))");
    await until(async () => String(await redis.call("HVALS", PENDING)).includes("orphan"));
    const output = await victim.kill();
    const query = `console.error("found", (await audit.queryAuditLog({ organizationId: "unknown" })).entries.length)`;
    const next = await run(load(1, 1) + query, { env: { ...STRICT, REDIS_URL: redis.url }, cwd: survives });
    assert.deepEqual([output.includes("orphan"), next.stdout.includes("orphan")], [false, true]);
    assert.match(next.stderr, /found 3/);
    await assertAccepted([output, next.stdout], 3);
  });
}

test("an old writer continues from a heartbeat, and the old verifier accepts it", async (t) => {
  const env = { ...STRICT, REDIS_URL: (await startRedis(t)).url };
  const writer = startWriter(t, { ...env, AUDIT_LOG_HEARTBEAT: "1s" });
  await until(() => writer.entries().length >= 2, "two heartbeats");
  const outputs = [await writer.end(), (await run(load(1, 1), { env, cwd: OLD })).stdout];
  await assertAccepted(outputs, writer.entries().length + 1);
});
