// Hosts that replace `process.stdout.write`: real pm2, and the other ways in which that is done.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { throughSlowPipe } from "./support/pipe.mjs";
import { ROOT, entriesOf, run, scratch, startNode, until, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain, load } from "./support/writer.mjs";

const APP = `
  const { auditLog, configure } = require(${JSON.stringify(ROOT)});
  const { Worker, isMainThread } = require("node:worker_threads");
  const event = { actor: { id: "u1", type: "user" }, action: "updated", target: { type: "survey" } };
  (async () => {
    for (let count = 0; count < 50; count++) await auditLog(event);
    if (!isMainThread) return;
    await require("node:events").once(new Worker(__filename), "exit");
    configure({ destination: process.stdout });
    for (let count = 0; count < 50; count++) await auditLog(event);
    process.on("SIGINT", () => {
      for (let count = 0; count < 100; count++) auditLog(event);
      process.exit(0);
    });
    console.log("ready to stop");
    setInterval(() => {}, 1000);
  })();`;

describe("under pm2, every entry is in the app's log", { concurrency: 2 }, () => {
  for (const [mode, flags, processes] of [
    ["fork", [], 1],
    ["cluster", ["--instances", "2"], 2],
  ]) {
    test(`in ${mode} mode`, async (t) => {
      const home = scratch();
      const [app, log] = [join(home, "app.js"), join(home, "app.log")];
      writeFileSync(app, APP);
      // With this file there, pm2 does not ask its makers' server for its newest version.
      writeFileSync(join(home, "touch"), "0");
      const env = {
        PM2_HOME: home,
        PM2_DISABLE_VERSION_CHECK: "true",
        PM2_NO_INTERACTION: "true",
        REDIS_URL: (await startRedis(t)).url,
        AUDIT_LOG_REDIS_TIMEOUT_MS: "20000",
      };
      const options = ["--no-daemon", "--no-autorestart", "--merge-logs", "--kill-timeout", "20000"];
      const pm2 = (...args) =>
        startNode([join(ROOT, "node_modules/pm2/bin/pm2"), ...args], { env, cwd: home });
      const daemon = pm2(
        "start",
        app,
        "--output",
        log,
        "--interpreter",
        process.execPath,
        ...options,
        ...flags,
      );
      t.after(() => (daemon.child.kill("SIGINT"), daemon.done));
      const text = () => (existsSync(log) ? readFileSync(log, "utf8") : "");
      await until(() => text().match(/ready to stop/g)?.length === processes, "the app", 90_000);
      assert.equal((await pm2("stop", "all").done).code, 0);
      await until(() => entriesOf(text()).length >= 250 * processes, "the lines written at exit");
      const { code, entries, chains } = await verify(text(), ["--strict"]);
      assert.deepEqual([code, entries, chains.length], [0, 250 * processes, 1]);
    });
  }
});

describe("a replacement that comes after the first call gets every later line", { concurrency: 2 }, () => {
  const replacements = {
    "calls back later":
      "process.stdout.write = (line, _, done) => (keep(line), done && setTimeout(done, 1), true)",
    "never calls back": "process.stdout.write = (line) => keep(line)",
    "is a whole other stream": `Object.defineProperty(process, "stdout", { value: new Writable({ write: (line, _, done) => done(keep(line)) }) })`,
  };
  for (const [name, replace] of Object.entries(replacements)) {
    test(`if it ${name}`, async () => {
      const { stdout, stderr } = await run(`
        import { writeSync } from "node:fs";
        import { Writable } from "node:stream";
        const keep = (line) => void writeSync(2, line);
        await auditLog(event("before"));
        ${replace};
        ${load(100, 3)}
        for (let id = 0; id < 100; id++) auditLog(event(id));
        process.exit(0);`);
      assert.deepEqual(
        entriesOf(stdout).map((entry) => entry.target.id),
        ["before"],
      );
      assertOneChain(entriesOf(stdout + stderr), 201);
    });
  }
});

test("a call waits for the replacement, rejects if it throws, and its line goes out once write is restored", async () => {
  const { entries, stderr } = await run(`
    const { write } = process.stdout;
    let finish, resolved = false;
    process.stdout.write = (line, _, done) => (finish = () => write.call(process.stdout, line, done));
    const call = auditLog(event(1)).then(() => (resolved = true));
    await new Promise(setImmediate);
    console.error("resolved early:", resolved);
    finish();
    await call;
    process.stdout.write = () => { throw new Error("no room"); };
    await auditLog(event(2)).catch((error) => console.error(error.code));
    process.stdout.write = write;
    await auditLog(event(3));`);
  assert.match(stderr, /resolved early: false[^]*AUDIT_WRITE_FAILED/);
  assertOneChain(entries, 3);
});

test("a wrapper around the real write loses nothing at exit on a full pipe", async () => {
  const output = await throughSlowPipe(`
    const write = process.stdout.write.bind(process.stdout);
    process.stdout.write = (...args) => write(...args);
    for (let id = 0; id < 2000; id++) auditLog(event(id));
    await sleep(20);
    process.exit(0);`);
  const { code, entries } = await verify(output);
  assert.deepEqual([code, entries], [0, 2000]);
});
