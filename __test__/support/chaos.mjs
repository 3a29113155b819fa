// Four writers log while seeded faults hit them and their Redis.
import assert from "node:assert/strict";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { verifyAuditLog } from "../../index.js";
import { KEY, entriesOf, scratch, start, until, verify } from "./process.mjs";
import { startProxy } from "./proxy.mjs";
import { seeded } from "./random.mjs";
import { startRedis } from "./redis.mjs";

const WRITER = `
  import { writeSync } from "node:fs";
  process.on("SIGTERM", () => process.exit(0));
  for (const lane of [1, 2]) (async () => {
    for (;;) {
      const { integrityHash, chainId } = await auditLog(event(lane));
      writeSync(2, "resolved " + integrityHash + " " + chainId + "\\n");
      await sleep(health().mode === "local" ? 80 : 15 * lane);
    }
  })();`;

/**
 * Gives the joined output, the hashes of the calls that resolved, and how often each fault struck.
 * `acl` takes commands from the writers' user, as in "-info". `env` is added to the writers' environment. `faults({ during, random, killWriter, redis })` gives more
 * faults by name, and `only` names those to use. `beforeEnd()` runs after the last, while writers still log.
 */
export async function wreakHavoc(t, seed, count, options = {}) {
  const random = seeded(seed);
  const redis = await startRedis(t, { config: [`user app on >pw ~* +@all ${options.acl ?? ""}`] });
  // The delay keeps a commit in flight most of the time, for a fault to catch.
  const proxy = await startProxy(t, redis, { delay: 4 });
  const dir = scratch();
  const everyone = [];
  function spawn() {
    const file = join(dir, `${everyone.length}.log`);
    const stdout = openSync(file, "a");
    const env = {
      REDIS_URL: proxy.url.replace("//", "//app:pw@"),
      AUDIT_LOG_REDIS_TIMEOUT_MS: "500",
      ...options.env,
    };
    everyone.push(Object.assign(start(WRITER, { env, stdout, timeout: 0 }), { file }));
    closeSync(stdout);
    return everyone.at(-1);
  }
  const writers = [spawn(), spawn(), spawn(), spawn()];
  t.after(() => writers.forEach(({ child }) => child.kill("SIGKILL")));

  const pending = () => redis.call("HKEYS", "audit:{default}:pending");
  async function untilRecovered() {
    await sleep(50);
    const before = new Set(await pending());
    await until(async () => !(await pending()).some((name) => before.has(name)), "the recovery");
  }
  async function untilAllRejoined() {
    const marks = writers.map((writer) => writer.stderr.length);
    await until(async () => {
      const chainId = (await redis.call("HGET", "audit:{default}:state", "head"))?.split(" ")[1];
      return chainId && writers.every((writer, index) => writer.stderr.includes(chainId, marks[index]));
    }, "all writers to rejoin");
  }
  // A gap needs a death and a loss of data close together (docs/operations.md), so those two are kept apart.
  const losing = (lose) => async () => {
    await untilRecovered();
    await lose();
    await sleep(50);
    await untilAllRejoined();
  };
  async function killWriter() {
    const index = random.below(writers.length);
    writers[index].child.kill("SIGKILL");
    await writers[index].done;
    writers[index] = spawn();
  }
  async function during(begin, end) {
    await begin();
    if (random.below(3) === 0) await killWriter();
    await sleep(random.below(900));
    await end();
  }
  /** As a proxy does that gives up on Redis, before or after it has passed the commit on. */
  const failCommits = (lands) => () => {
    let left = 3 + random.below(6);
    const fail = (text, link) => {
      if (!text.includes('{"level":"audit"') || left-- <= 0) return true;
      if (lands) link.replaceReply = "-upstream failure\r\n";
      else link.answer("-upstream failure\r\n");
      return lands;
    };
    return during(
      () => ((proxy.onRequest = fail), until(() => left <= 0, "commits to fail")),
      () => (proxy.onRequest = undefined),
    );
  };
  const faults = {
    "error to a commit that landed": failCommits(true),
    "error to a commit that did not land": failCommits(false),
    "writer killed": killWriter,
    "Redis paused": () => during(redis.pause, redis.resume),
    "Redis restarted": () => during(() => redis.call("SHUTDOWN", "SAVE").catch(redis.stop), redis.start),
    "replies lost": () =>
      during(
        () => (proxy.dropReplies = true),
        () => ((proxy.dropReplies = false), proxy.cut()),
      ),
    "Redis flushed": losing(() => redis.call("FLUSHALL")),
    "Redis killed": losing(() =>
      redis
        .stop()
        .then(() => sleep(random.below(700)))
        .then(redis.start),
    ),
    "Redis rolled back": losing(async () => {
      await redis.call("SAVE");
      await sleep(random.below(400));
      await redis.stop().then(redis.start);
    }),
    ...options.faults?.({ during, random, killWriter, redis }),
  };

  const struck = {};
  await untilAllRejoined();
  for (let done = 0, deck = []; done < count; done++) {
    if (deck.length === 0) deck = [...(options.only ?? Object.keys(faults)), "writer killed"];
    const [name] = deck.splice(random.below(deck.length), 1);
    struck[name] = (struck[name] ?? 0) + 1;
    await faults[name]();
    await sleep(random.below(250));
  }
  await untilAllRejoined();
  await untilRecovered();
  await options.beforeEnd?.();
  for (const { child } of writers) child.kill("SIGTERM");
  for (const { done } of writers) assert.equal((await done).code, 0);
  return {
    output: everyone.map(({ file }) => readFileSync(file, "utf8")).join("\n"),
    resolved: everyone.flatMap(({ stderr }) => stderr.match(/(?<=^resolved )\w{64}/gm) ?? []),
    struck,
  };
}

/** With `sample`, deletes only that many entries beside those at the seams. Gives some counts. */
export async function assertSurvived({ output, resolved }, sample = Infinity) {
  const entries = new Map(entriesOf(output).map((entry) => [entry.integrityHash, entry]));
  assert.deepEqual(
    resolved.filter((hash) => !entries.has(hash)),
    [],
    "every call that resolved is in the output",
  );
  const report = await verify(output);
  assert.deepEqual([report.code, report.findings, report.entries], [0, [], entries.size]);

  const all = [...entries.values()];
  const isAnchor = (entry) => entry.action === "chainAnchored";
  const anchored = new Set(all.filter(isAnchor).map((entry) => entry.changes.integrityHash));
  const followed = new Set(all.map((entry) => entry.previousHash));
  const oldest = all.reduce((time, entry) => Math.min(time, entry.time), Infinity);
  const needed = all.filter(
    ({ integrityHash: hash, time }) => time > oldest && (anchored.has(hash) || followed.has(hash)),
  );
  const isSeam = (entry) => entry.chainStart || isAnchor(entry) || anchored.has(entry.integrityHash);
  const victims = needed.filter(
    (entry, index) => isSeam(entry) || index % Math.max(1, Math.ceil(needed.length / sample)) === 0,
  );

  const [file, lines] = [join(scratch(), "cut.log"), output.split("\n")];
  const hashes = lines.map((line) => line.match(/"integrityHash":"(\w+)","previousHash"/)?.[1]);
  for (const { integrityHash, chain } of victims) {
    writeFileSync(file, lines.filter((_, index) => hashes[index] !== integrityHash).join("\n"));
    const { findings } = await verifyAuditLog(file, { encryptionKey: KEY });
    assert.ok(
      findings.some(({ kind }) => kind === "missing"),
      `deleting seq ${chain.seq} of ${chain.id} went unnoticed`,
    );
  }
  return {
    resolved: resolved.length,
    entries: entries.size,
    anchors: anchored.size,
    deletions: victims.length,
  };
}
