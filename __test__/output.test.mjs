import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { closeSync, openSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { throughSlowPipe } from "./support/pipe.mjs";
import { entriesOf, run, scratch, until, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain, startWriter } from "./support/writer.mjs";

/** 600 audit lines, one in ten of 30 KB, among 60 lines of 100 KB from `other`. */
const mixed = (other) => `
  for (let id = 0; id < 600; id++) {
    auditLog(event(id, { newObject: { text: "x ".repeat(id % 10 === 0 ? 15_000 : 5) } }));
    if (id % 10 === 5) ${other};
    if (id % 3 === 0) await sleep(1);
  }
  await flush();`;

function assertAllWhole(output) {
  const lines = output
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  assert.equal(lines.filter((line) => line.msg?.length === 100_000).length, 60);
  assertOneChain(entriesOf(output), 600);
}

describe("lines stay whole on a slow pipe", { concurrency: 2 }, () => {
  const consoleLog = `console.log(JSON.stringify({ msg: "y".repeat(100_000) }))`;

  test("beside console.log, without Redis", async () =>
    assertAllWhole(await throughSlowPipe(mixed(consoleLog))));

  test("beside console.log, with Redis", async (t) => {
    const env = { REDIS_URL: (await startRedis(t)).url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
    assertAllWhole(await throughSlowPipe(mixed(consoleLog), env));
  });

  for (const sync of [false, true]) {
    test(`beside pino, through its ${sync ? "synchronous" : "asynchronous"} stream`, async () => {
      const script = `import pino from "pino";
        const destination = pino.destination({ sync: ${sync} });
        const logger = pino(destination);
        configure({ destination });
        ${mixed('logger.info("y".repeat(100_000))')}`;
      assertAllWhole(await throughSlowPipe(script));
    });
  }
});

test("with AUDIT_LOG_MAX_LINE_KB=4, four processes on one slow pipe tear no line", async () => {
  const script = `for (let id = 0; id < 50; id++) await auditLog(event(id, { newObject: { role: "owner", text: "é ".repeat(2000) } }));`;
  const output = await throughSlowPipe(script, { AUDIT_LOG_MAX_LINE_KB: "4" }, { processes: 4 });
  assert.deepEqual(
    entriesOf(output).map((entry) => [entry.changes.role, entry.truncated]),
    Array.from({ length: 200 }, () => ["owner", true]),
  );
  const { code, entries } = await verify(output);
  assert.deepEqual([code, entries], [0, 200]);
});

test("a stalled stdout leaves the event loop running, and past 256 MiB calls reject", async (t) => {
  const writer = startWriter(t);
  writer.process.child.stdout.pause();
  const { accepted, code } = await writer.run(`(async () => {
    const newObject = { text: "x ".repeat(100_000) };
    let accepted = 0, code;
    for (; !code; accepted++) {
      auditLog(event(accepted, { newObject })).catch((error) => (code = error.code));
      await new Promise(setImmediate);
    }
    return { accepted: accepted - 1, code };
  })()`);
  assert.equal(code, "AUDIT_QUEUE_FULL");
  const { queuedBytes } = await writer.health();
  assert.ok(
    queuedBytes > 250 * 2 ** 20 && queuedBytes < 260 * 2 ** 20 && accepted > 1200,
    `${accepted} in ${queuedBytes}`,
  );
  let lines = 0;
  writer.process.child.stdout
    .removeAllListeners("data")
    .on("data", (text) => (lines += text.split("\n").length - 1))
    .resume();
  await writer.run("flush()");
  assert.equal((await writer.log("after")).seq, accepted + 1);
  await writer.end();
  assert.equal(lines, accepted + 1);
});

test("a closed stdout rejects calls, and another writer writes what was committed", async (t) => {
  const env = { REDIS_URL: (await startRedis(t)).url };
  const writer = startWriter(t, env);
  await writer.log(1);
  await until(() => writer.entries().length === 1);
  writer.process.child.stdout.destroy();
  for (const id of [2, 3, 4])
    await assert.rejects(writer.log(id), { code: "AUDIT_WRITE_FAILED", message: /stdout/ });
  const output = await writer.end();
  assert.match(writer.process.stderr, /exiting with 1 entries unwritten/);
  const next = await run("await auditLog(event(5))", { env });
  assertOneChain(entriesOf(output + next.stdout), 3);
});

describe("a full disk", { skip: process.platform !== "linux" && "needs /dev/full and prlimit" }, () => {
  test("rejects calls", async (t) => {
    const stdout = openSync("/dev/full", "w");
    const writer = startWriter(t, {}, { stdout });
    closeSync(stdout);
    for (const id of [1, 2])
      await assert.rejects(writer.log(id), { code: "AUDIT_WRITE_FAILED", message: /No space/ });
    assert.equal((await writer.health()).lastError.code, "AUDIT_WRITE_FAILED");
  });

  test("leaves no gap once there is room again", async (t) => {
    const file = join(scratch(), "out.log");
    const stdout = openSync(file, "a");
    const writer = startWriter(t, {}, { stdout });
    closeSync(stdout);
    await writer.log(1);
    execFileSync("prlimit", [`--pid=${writer.process.child.pid}`, "--fsize=900:"]);
    for (const id of [2, 3]) await assert.rejects(writer.log(id), { code: "AUDIT_WRITE_FAILED" });
    const torn = readFileSync(file, "utf8");
    truncateSync(file);
    execFileSync("prlimit", [`--pid=${writer.process.child.pid}`, "--fsize=unlimited:"]);
    assert.equal((await writer.log(4)).seq, 3);
    const { code, entries } = await verify(torn + readFileSync(file, "utf8"));
    assert.deepEqual([code, entries, torn.length], [0, 3, 900]);
  });
});
