// Redis behind a proxy that fails, and under ACLs that take commands away.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import Redis from "ioredis";
import { entriesOf, run, until } from "./support/process.mjs";
import { interceptOnce, startProxy } from "./support/proxy.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertIntact, assertOneChain, load, startWriter } from "./support/writer.mjs";

const [STATE, PENDING, LOG] = ["state", "pending", "log"].map((part) => `audit:{default}:${part}`);
const STRICT = { AUDIT_LOG_ON_REDIS_DOWN: "reject", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
const withUser = (t, rules) => startRedis(t, { config: [`user app on >pw ~* +@all ${rules}`] });
const asUser = ({ url }) => ({ ...STRICT, REDIS_URL: url.replace("//", "//app:pw@") });

describe("an error reply to a commit", { concurrency: 2 }, () => {
  for (const rules of ["", "-@dangerous"]) {
    test(`leaves no gap and no fork, whether or not the commit landed ${rules}`, async (t) => {
      const redis = await withUser(t, rules);
      const proxy = await startProxy(t, redis);
      const [writer, other] = [startWriter(t, asUser(proxy)), startWriter(t, asUser(redis))];
      await writer.log("first");
      const errors = ["upstream failure", "ERR Connection timed out", "LOADING", "TRYAGAIN", "NOSCRIPT"];
      for (const error of errors) {
        interceptOnce(proxy, '"id":"landed"', (link) => ((link.replaceReply = `-${error} \r\n`), true));
        await writer.log("landed");
        interceptOnce(proxy, '"id":"not landed"', (link) => link.answer(`-${error} \r\n`) && false);
        // A NOSCRIPT that is a lie would pass for a restart.
        if (error === "NOSCRIPT") proxy.onRequest = undefined;
        await writer.log("not landed");
        if (error !== errors.at(-1)) await other.log("on top");
      }
      assertOneChain(entriesOf((await writer.end()) + (await other.end())), 3 * errors.length);
      assert.deepEqual([writer.notices(), await redis.call("HLEN", PENDING)], [[], 0]);
    });
  }

  test("keeps the recovery copy while the writer cannot ask", async (t) => {
    const redis = await startRedis(t);
    const proxy = await startProxy(t, redis);
    const writer = startWriter(t, { REDIS_URL: proxy.url });
    await writer.log("first");
    interceptOnce(proxy, '"id":"second"', (link) => {
      link.replaceReply = "-upstream failure\r\n";
      proxy.onRequest = (_, later) => later.answer("-no upstream host\r\n") && false;
      return true;
    });
    await writer.log("second");
    assert.match(writer.notices()[0], /no upstream host/);
    const output = await writer.kill();
    const next = await run("await auditLog(event('third'))", { env: { REDIS_URL: redis.url } });
    const shared = entriesOf(output + next.stdout).filter(
      ({ chain }) => chain.id === next.entries[0].chain.id,
    );
    assertOneChain([...new Map(shared.map((entry) => [entry.integrityHash, entry])).values()], 3);
  });
});

test("a user who lacks a command is told which, and damages nothing", async (t) => {
  const redis = await withUser(t, "");
  const good = await run(load(3, 1), { env: { ...STRICT, REDIS_URL: redis.url } });
  const kept = async () => [
    await redis.call("HGET", STATE, "head"),
    await redis.call("XRANGE", LOG, "-", "+"),
  ];
  for (const [rule, command] of [
    ["-@stream", /xadd/],
    ["-hmget", /hmget/],
    ["-hset", /hset/],
  ]) {
    // Both for a writer that is connected already, and for a new one.
    await redis.call("ACL", "SETUSER", "app", "+@all");
    const writer = startWriter(t, asUser(redis));
    await writer.log("allowed");
    await until(async () => (await redis.call("HLEN", PENDING)) === 0);
    const before = await kept();
    await redis.call("ACL", "SETUSER", "app", rule);
    await assert.rejects(writer.log("refused"), { message: command });
    const fresh = await run("await auditLog(event()).catch((error) => console.log(error.message))", {
      env: asUser(redis),
    });
    assert.match(fresh.stdout, command);
    assert.match(fresh.stdout, /can't run this command|has no permissions to run/);
    good.stdout += await writer.end();
    assert.deepEqual(await kept(), before);
    assert.doesNotMatch(String(await redis.call("HVALS", PENDING)), /refused/);
  }
  assertOneChain(entriesOf(good.stdout), 6);
});

test("the retained lines outlive a lost byte count", async (t) => {
  const redis = await startRedis(t);
  const env = { ...STRICT, REDIS_URL: redis.url };
  for (const offset of ["1000000000000000", "1000000000000000", "none"]) {
    await run(load(1, 1), { env });
    await redis.call("HSET", STATE, "offset", offset);
  }
  await run(load(1, 1), { env });
  assert.equal(await redis.call("XLEN", LOG), 4);
});

describe("without INFO", { concurrency: 2 }, () => {
  test("a connection that drops before the commit does not fork the chain", async (t) => {
    const redis = await withUser(t, "-@dangerous");
    const proxy = await startProxy(t, redis);
    const [writer, other] = [startWriter(t, asUser(proxy)), startWriter(t, asUser(redis))];
    for (let round = 0; round < 3; round++) {
      interceptOnce(proxy, '"id":"cut"', (link) => link.cut());
      const { integrityHash } = await writer.log("cut");
      assert.ok((await redis.call("HGET", STATE, "head")).includes(integrityHash));
      await other.log("other");
    }
    assertOneChain(entriesOf((await writer.end()) + (await other.end())), 6);
  });

  test("a commit that landed unanswered, was built upon and then rolled back leaves no gap", async (t) => {
    const redis = await withUser(t, "-@dangerous");
    const proxy = await startProxy(t, redis);
    const writer = startWriter(t, asUser(proxy));
    await writer.log("saved");
    await redis.call("SAVE");
    interceptOnce(proxy, '"id":"unanswered"', (link) => (link.linger = link.dropReplies = true));
    const call = writer.log("unanswered");
    await until(async () => (await redis.call("XLEN", LOG)) === 2);
    const other = startWriter(t, asUser(redis));
    assert.equal((await other.log("on top")).seq, 3);
    const output = await other.kill();
    await redis.stop().then(redis.start);
    proxy.cut();
    // In reject mode a call resolves only with an entry that Redis holds.
    const { integrityHash } = await call;
    assert.ok(String(await redis.call("XRANGE", LOG, "-", "+")).includes(integrityHash));
    await assertIntact([output, await writer.end()], ["unanswered", "on top"]);
  });
});

describe("writers take turns", { concurrency: 2 }, () => {
  const onlyThreeKeys = `resetkeys ~${STATE} ~${PENDING} ~${LOG}`;
  for (const rules of ["-blpop", "-@list -del -pexpire", "-time", onlyThreeKeys]) {
    test(`under ${rules}`, async (t) => {
      const redis = await withUser(t, rules);
      const results = await Promise.all([1, 2, 3].map(() => run(load(300, 2), { env: asUser(redis) })));
      assertOneChain(
        results.flatMap((result) => result.entries),
        900,
      );
      assert.equal(results.map((result) => result.stderr).join(""), "");
    });
  }

  test("with scripts that touch only the keys that they declare, as Dragonfly demands", async (t) => {
    const redis = await startRedis(t);
    const client = new Redis(redis.url, { lazyConnect: true });
    const monitor = await client.monitor();
    t.after(() => monitor.disconnect());
    const [undeclared, used] = [new Set(), new Set()];
    let declared = [];
    monitor
      .on("error", () => {})
      .on("monitor", (_, [command, key, count, ...rest], source) => {
        used.add(command.toLowerCase());
        if (/^eval/i.test(command)) declared = rest.slice(0, count);
        else if (source === "lua" && !/^(time|info)$/.test(command) && !declared.includes(key))
          undeclared.add(key);
      });
    const env = { ...STRICT, REDIS_URL: redis.url };
    const writers = [1, 2, 3].map(() => startWriter(t, env));
    const burst = (writer) => writer.run(`(async () => ${load(100, 1)})()`);
    await until(() => Promise.all(writers.map(burst)).then(() => used.has("rpush")), "a writer to be woken");
    assert.deepEqual([...undeclared], []);
  });
});

test("without TIME, writers whose clocks disagree with the chain's neither fork nor repeat", async (t) => {
  for (const skew of [-30 * 86_400_000, 30 * 86_400_000]) {
    const redis = await withUser(t, "-time");
    // As a first writer with such a wall clock leaves things, with lines under a key that the others lack.
    const then = Date.now() + skew;
    await redis.call("HSET", STATE, "clock", then, `w:${"f".repeat(24)}`, `1 1 ${then} ${then}`);
    await redis.call("HSET", PENDING, `${"f".repeat(24)}:1:5`, "kept\n");
    const results = await Promise.all([1, 2].map(() => run(load(200, 2), { env: asUser(redis) })));
    assertOneChain(
      results.flatMap((result) => result.entries),
      400,
    );
    assert.deepEqual(await redis.call("HVALS", PENDING), ["kept\n"]);
    const passed = (await redis.call("HGET", STATE, "clock")) - then;
    assert.ok(passed > 0 && passed < 120_000, String(passed));
  }
});
