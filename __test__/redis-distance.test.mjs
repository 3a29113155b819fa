// Redis far away, on a thin link, on the move, and paid for by the request.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { entriesOf, run, until } from "./support/process.mjs";
import { interceptOnce, startProxy } from "./support/proxy.mjs";
import { freePort, startRedis } from "./support/redis.mjs";
import { assertIntact, assertOneChain, load, startWriter } from "./support/writer.mjs";

const [STATE, PENDING] = ["state", "pending"].map((part) => `audit:{default}:${part}`);
const STRICT = { AUDIT_LOG_ON_REDIS_DOWN: "reject", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };

// The first of these sleeps for over a minute, and the others run meanwhile.
describe("Redis as it is deployed", { concurrency: 2 }, () => {
  test("an idle writer writes nothing, and after a minute asks at most twice a minute", async (t) => {
    const redis = await startRedis(t);
    const proxy = await startProxy(t, redis);
    const writer = startWriter(t, { ...STRICT, REDIS_URL: proxy.url });
    await writer.log("only");
    await until(async () => (await redis.call("HLEN", PENDING)) === 0);
    const changes = async () =>
      (await redis.call("INFO", "persistence")).match(/changes_since_last_save:\d+/)[0];
    const before = await changes();
    let requests = 0;
    proxy.onRequest = () => void requests++;
    await sleep(60_000);
    assert.ok(requests > 5, "it looks for dead writers' lines meanwhile");
    requests = 0;
    await sleep(10_000);
    assert.deepEqual([requests, await changes()], [0, before]);
  });

  test("a writer whose record was tidied away while it idled raises no alarm", async (t) => {
    const redis = await startRedis(t);
    const proxy = await startProxy(t, redis);
    const writer = startWriter(t, { ...STRICT, REDIS_URL: proxy.url });
    let output = "";
    for (const drops of [false, true]) {
      await writer.log("before");
      output += (await run(load(1, 1), { env: { ...STRICT, REDIS_URL: redis.url } })).stdout;
      await until(async () => (await redis.call("HLEN", PENDING)) === 0);
      await redis.call(
        "HDEL",
        STATE,
        ...(await redis.call("HKEYS", STATE)).filter((field) => field.startsWith("w:")),
      );
      if (drops) interceptOnce(proxy, '"id":"after"', (link) => link.cut());
      await writer.log("after");
    }
    assertOneChain(entriesOf(output + (await writer.end())), 6);
    assert.deepEqual(writer.notices(), []);
  });

  test("two sentinels and their master, all 75 ms away", async (t) => {
    const redis = await startRedis(t, { config: ["requirepass pw"], client: { password: "pw" } });
    const master = await startProxy(t, redis, { delay: 75 });
    const config = [`sentinel monitor main 127.0.0.1 ${master.port} 1`, "sentinel auth-pass main pw"];
    const sentinel = await startRedis(t, { args: ["--sentinel"], config });
    const far = await Promise.all([1, 2].map(() => startProxy(t, sentinel, { delay: 75 })));
    const writer = startWriter(t, {
      REDIS_URL: `redis+sentinel://:pw@${far.map(({ port }) => `127.0.0.1:${port}`)}/main`,
    });
    await until(async () => {
      const { integrityHash } = await writer.log("far");
      return (await redis.call("HGET", STATE, "head"))?.includes(integrityHash);
    });
    await assertIntact([await writer.end()]);
  });

  test("an address that hangs does not use up the call's time", async (t) => {
    const [hung, redis] = [await startRedis(t), await startRedis(t)];
    hung.pause();
    const REDIS_URL = `redis://127.0.0.1:${hung.port},127.0.0.1:${redis.port}`;
    assertOneChain((await run(load(1, 1), { env: { ...STRICT, REDIS_URL } })).entries, 1);
  });

  test("a dead writer's 4 MiB come back at 25 Mbit/s, with no outage", async (t) => {
    const redis = await startRedis(t);
    const victim = startWriter(t, { ...STRICT, REDIS_URL: redis.url });
    await victim.run(
      `import("node:stream").then(({ Writable }) => configure({ destination: new Writable({ write() {} }) }))`,
    );
    victim
      .run(
        `for (let id = 0; id < 60; id++) void auditLog(event(id, { newObject: { text: "x ".repeat(50_000) } }))`,
      )
      .catch(() => {});
    const size = async () =>
      (await redis.call("HKEYS", PENDING)).reduce((sum, name) => sum + Number(name.split(":")[2]), 0);
    await until(async () => (await size()) >= 4 << 20);
    await victim.kill();
    const left = Number((await redis.call("HGET", STATE, "head")).split(" ")[2]);

    const proxy = await startProxy(t, redis, { bitsPerSecond: 25e6 });
    const writer = startWriter(t, { REDIS_URL: proxy.url });
    let calls = 0;
    await until(async () => (await writer.log(calls++), (await writer.health()).counters.recovered >= left));
    assert.equal((await writer.health()).counters.outages, 0);
    assertOneChain(entriesOf(await writer.end()), left + calls);
    assert.equal(await redis.call("HLEN", PENDING), 0);
  });

  test("the URLs that the app's own client takes", async (t) => {
    const { port } = await startRedis(t);
    const urls = [
      `127.0.0.1:${port}`,
      `redis://127.0.0.1:${port}/0#main`,
      `redis://:unneeded@127.0.0.1:${port}`,
    ];
    const entries = [];
    for (const REDIS_URL of urls)
      entries.push(...(await run(load(1, 1), { env: { ...STRICT, REDIS_URL } })).entries);
    assertOneChain(entries, urls.length);
  });

  async function startCluster(t, more = []) {
    const nodes = [];
    while (nodes.length < 2) {
      const bus = await freePort();
      const node = await startRedis(t, { config: ["cluster-enabled yes", `cluster-port ${bus}`, ...more] });
      nodes.push({ ...node, bus, id: await node.call("CLUSTER", "MYID") });
    }
    await nodes[0].call("CLUSTER", "ADDSLOTSRANGE", 0, 16383);
    await nodes[1].call("CLUSTER", "MEET", "127.0.0.1", nodes[0].port, nodes[0].bus);
    for (const node of nodes)
      await until(async () => /state:ok[^]*known_nodes:2/.test(await node.call("CLUSTER", "INFO")));
    return nodes;
  }

  test("a slot migration is no outage", async (t) => {
    const [from, to] = await startCluster(t);
    const writer = startWriter(t, { ...STRICT, REDIS_URL: from.url });
    await writer.log("before");
    await until(async () => (await from.call("HLEN", PENDING)) === 0);
    const slot = await from.call("CLUSTER", "KEYSLOT", STATE);
    await until(() => to.call("CLUSTER", "SETSLOT", slot, "IMPORTING", from.id).catch(() => false));
    await until(() => from.call("CLUSTER", "SETSLOT", slot, "MIGRATING", to.id).catch(() => false));
    const during = writer.log("during");
    const untilAnswered = (code) => until(async () => code.test(await from.call("INFO", "errorstats")));
    await untilAnswered(/TRYAGAIN:count=\d\d/);
    await from.call("MIGRATE", "127.0.0.1", to.port, "", 0, 5000, "KEYS", ...(await from.call("KEYS", "*")));
    await untilAnswered(/ASK/);
    const query = writer.run(`audit.queryAuditLog({ organizationId: "unknown" })`);
    for (const node of [to, from]) await node.call("CLUSTER", "SETSLOT", slot, "NODE", to.id);
    await during;
    assert.equal((await query).entries.at(-1).target.id, "before");
    assertOneChain(entriesOf(await writer.end()), 2);
    assert.deepEqual(writer.notices(), []);
  });

  test("a database in a cluster works where the server has them, and else the server says why not", async (t) => {
    const probe = await startRedis(t);
    const hasThem = (await probe.call("CONFIG", "GET", "cluster-databases")).length > 0;
    const [owner, other] = await startCluster(t, hasThem ? ["cluster-databases 4"] : []);
    const env = { ...STRICT, REDIS_URL: `redis+cluster://127.0.0.1:${other.port}/2` };
    const { stdout } = await run("await auditLog(event()).catch((error) => console.log(error.message))", {
      env,
    });
    if (hasThem) assert.deepEqual((await owner.call("INFO", "keyspace")).match(/db\d+/g), ["db2"]);
    else assert.match(stdout, /SELECT is not allowed in cluster mode/);
  });
});
