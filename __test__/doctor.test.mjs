// `doctor` finds what would hurt in an incident, and leaves the chain alone.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { cli, run, until } from "./support/process.mjs";
import { startProxy } from "./support/proxy.mjs";
import { freePort, startRedis } from "./support/redis.mjs";

const STRONG = createHash("sha256").update("doctor").digest("hex");
const doctor = (env) => cli(["doctor"], { env: { ENCRYPTION_KEY: STRONG, ...env } });

test("a sound set-up passes, and Redis is left as it was", async (t) => {
  const redis = await startRedis(t, { config: ["appendonly yes"] });
  await run("await auditLog(event());", { env: { REDIS_URL: redis.url, ENCRYPTION_KEY: STRONG } });
  const dump = async () =>
    Promise.all((await redis.call("KEYS", "*")).toSorted().map((key) => redis.call("DUMP", key)));
  const before = await dump();
  const { code, stdout } = await doctor({ REDIS_URL: redis.url });
  assert.deepEqual([code, stdout.match(/^(warning|problem).*/gm), stdout.includes(STRONG)], [0, null, false]);
  assert.match(stdout, /is at seq 1/);
  assert.deepEqual(await dump(), before);
  const other = await doctor({ REDIS_URL: redis.url, ENCRYPTION_KEY: [...STRONG].toReversed().join("") });
  assert.match(other.stdout, /warning +The head in Redis was written with another key/);
});

test("names a bad setting or key, and never prints it", async () => {
  for (const [env, problem] of [
    [{ AUDIT_LOG_ENABLED: undefined }, /Logging is off/],
    [{ AUDIT_LOG_GET_USER_IP: "perhaps" }, /AUDIT_LOG_GET_USER_IP must be/],
    [{ AUDIT_LOG_RETAIN_MB: "lots" }, /AUDIT_LOG_RETAIN_MB must be/],
    [{ ENCRYPTION_KEY: undefined }, /ENCRYPTION_KEY is not set/],
    [{ ENCRYPTION_KEY: "hunter2" }, /weak/],
    [{ ENCRYPTION_KEY: "hunter2-abc".repeat(6) }, /weak/],
    [{ ENCRYPTION_KEY: `CHANGE_ME_${STRONG}` }, /placeholder/],
    [{ REDIS_URL: "http://:hunter2@localhost" }, /REDIS_URL/],
    [{ REDIS_URL: `redis://:hunter2@127.0.0.1:${await freePort()}` }, /Redis/],
  ]) {
    const { code, stdout } = await doctor(env);
    const problems = stdout.match(/^problem.*/gm);
    assert.deepEqual([code, problems.length, stdout.includes("hunter2")], [1, 1, false], stdout);
    assert.match(problems[0], problem);
  }
});

test("warns of no Redis, and of a key that tools would read differently", async () => {
  const { code, stdout } = await doctor({ ENCRYPTION_KEY: `${STRONG} # keep safe` });
  assert.equal(code, 0);
  assert.match(stdout, /warning +ENCRYPTION_KEY comes with .*\nwarning +REDIS_URL is not set/);
});

test("looks at persistence, eviction, room and permissions", async (t) => {
  const config = ["maxmemory 20mb", "maxmemory-policy allkeys-lru", "user app on >pw ~* +@all -xadd"];
  const redis = await startRedis(t, { config });
  const { code, stdout } = await doctor({ REDIS_URL: redis.url.replace("//", "//app:pw@") });
  assert.equal(code, 1);
  for (const line of [
    /problem .*permit.*xadd/,
    /warning +Persistence is off/,
    /warning .*allkeys-lru/,
    /warning .*MB free/,
  ]) {
    assert.match(stdout, line);
  }
});

test("passes and fails exactly where a writer does, and leaves no key behind", async (t) => {
  const redis = await startRedis(t);
  const env = { REDIS_URL: redis.url.replace("//", "//app:pw@"), ENCRYPTION_KEY: STRONG };
  const writerEnv = { ...env, AUDIT_LOG_ON_REDIS_DOWN: "reject", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
  for (const [rules, code, says] of [
    ["-time -info -@list", 0, /BLPOP is not[^]*TIME is not[^]*INFO is not/],
    ["-del", 0, /scratch\s+chain/],
    [
      "resetkeys ~audit:{default}:state ~audit:{default}:pending ~audit:{default}:log",
      0,
      /no\s+commit\s+was\s+tried/,
    ],
    ["resetkeys ~other:*", 1, /NOPERM/],
    ["-evalsha", 1, /evalsha/],
    ...["hmget", "hset", "hdel", "hkeys", "hstrlen"].map((name) => [
      `-${name}`,
      1,
      new RegExp(`permit.*${name}`),
    ]),
  ]) {
    await redis.call("FLUSHALL");
    await redis.call("ACL", "SETUSER", "app", "reset", "on", ">pw", "~*", "+@all", ...rules.split(" "));
    const result = await doctor(writerEnv);
    assert.equal(result.code, code, result.stdout);
    assert.match(result.stdout, says);
    await until(async () => (await redis.call("KEYS", "*doctor*")).length === 0, `no keys after ${rules}`);
    const { entries } = await run("await auditLog(event()).catch(() => {})", { env: writerEnv });
    assert.equal(entries.length, 1 - code, rules);
  }
});

test("fails on a link too slow for the timeout, and on a replica", async (t) => {
  const redis = await startRedis(t);
  const far = await startProxy(t, redis, { delay: 40 });
  const slow = await doctor({ REDIS_URL: far.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "50" });
  assert.match(slow.stdout, /problem .*within 50 ms/);
  await redis.call("REPLICAOF", "127.0.0.1", await freePort());
  assert.match((await doctor({ REDIS_URL: redis.url })).stdout, /problem .*READONLY/);
});
