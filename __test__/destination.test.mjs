import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { throughSlowPipe } from "./support/pipe.mjs";
import { entriesOf, run, scratch, start, startNode, until, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain, load, startWriter } from "./support/writer.mjs";

const IMPORTS = `import pino from "pino"; import * as fs from "node:fs"; import { Writable } from "node:stream"; import { once } from "node:events";`;
const streams = {
  "pino, synchronous": "pino.destination({ dest: file, sync: true })",
  "pino, asynchronous": "pino.destination({ dest: file, sync: false })",
  "pino, buffered": "pino.destination({ dest: file, sync: false, minLength: 4096 })",
  "a pino transport": "pino.transport({ target: 'pino/file', options: { destination: file } })",
  "a pino transport that filters by level":
    "pino.transport({ levels: { ...pino.levels.values, audit: 90 }, targets: [file, file + '2'].map((destination) => ({ target: 'pino/file', level: 'info', options: { destination } })) })",
  "pino's multistream":
    "pino.multistream([{ level: 'warn', stream: pino.destination(file) }, { level: 'silent', stream: process.stdout }])",
  "a file stream": "fs.createWriteStream(file, { flags: 'a' })",
  "a Writable": "new Writable({ write: (line, _, done) => done(fs.appendFileSync(file, line)) })",
  "a plain object": "{ write: (line) => fs.appendFileSync(file, JSON.stringify(JSON.parse(line)) + '\\n') }",
};

describe("every line reaches the stream, also at exit, and none stdout", { concurrency: 2 }, () => {
  for (const [name, source] of Object.entries(streams)) {
    test(name, async (t) => {
      const file = join(scratch(), "out.log");
      const { stdout, stderr } = await run(
        `${IMPORTS} const file = ${JSON.stringify(file)};
        configure({ destination: ${source} });
        ${load(200, 3)}
        for (let id = 0; id < 3000; id++) auditLog(event(id));
        process.exit(0);`,
        { env: { REDIS_URL: (await startRedis(t)).url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" } },
      );
      assert.deepEqual([stdout, stderr], ["", ""]);
      // At exit a write that is under way may be repeated.
      const lines = new Set(readFileSync(file, "utf8").split("\n"));
      lines.delete("");
      assertOneChain(entriesOf(`${[...lines].join("\n")}\n`), 3200);
    });
  }
});

test("a transport older than the package gets the lines at exit, and one that has ended is reported", async () => {
  const file = join(scratch(), "out.log");
  const script = `
    const destination = require("pino").transport({ target: "pino/file", options: { destination: ${JSON.stringify(file)} } });
    destination.ref();
    destination.on("ready", () => {
      const { auditLog, configure } = require("formbricks-audit-log");
      const log = () => auditLog({ actor: { id: "u", type: "user" }, action: "a", target: { type: "t" } });
      configure({ destination });
      for (let count = 0; count < 100; count++) log();
      process.on("exit", () => log().catch(() => {}));
      process.exit(0);
    });`;
  const { code, stderr } = await startNode(["-e", script]).done;
  assert.equal(code, 0);
  assertOneChain(entriesOf(readFileSync(file, "utf8")), 100);
  assert.match(stderr, /cannot be written: destination: it is closed/);
});

describe("2,000 calls and then an exit", { concurrency: 2 }, () => {
  const burst = (pause) => `for (let id = 0; id < 2000; id++) auditLog(event(id)); ${pause} process.exit(0);`;
  const onPipe = {
    "a socket": "new (await import('node:net')).Socket({ fd: 1, readable: false })",
    "a Writable with an fd":
      "Object.assign(new Writable({ write: (line, _, done) => process.stdout.write(line, done) }), { fd: process.stdout.fd })",
  };
  for (const [when, pause] of Object.entries({ "at once": "", "in mid-write": "await sleep(20);" })) {
    for (const [name, source] of Object.entries(onPipe)) {
      test(`${when}, to ${name} on a full pipe`, async () => {
        const output = await throughSlowPipe(
          `${IMPORTS} configure({ destination: ${source} }); ${burst(pause)}`,
        );
        const { code, entries } = await verify(output);
        assert.deepEqual([code, entries], [0, 2000]);
      });
    }
  }

  for (const source of ["fs.createWriteStream(file)", "fs.createWriteStream(file, { flags: 'a' })"]) {
    test(`to ${source}, which has not opened`, async () => {
      const file = join(scratch(), "out.log");
      const { stderr } = await run(
        `${IMPORTS} const file = ${JSON.stringify(file)}; configure({ destination: ${source} }); ${burst("")}`,
      );
      assert.doesNotMatch(stderr, /unwritten/);
      assertOneChain(entriesOf(readFileSync(file, "utf8")), 2000);
    });
  }

  test("to pino's file stream, which has not opened: says why they are lost", async () => {
    const dest = JSON.stringify(join(scratch(), "out.log"));
    const script = `${IMPORTS} configure({ destination: pino.destination({ dest: ${dest}, sync: false }) });`;
    const { stderr } = await start(script + burst("")).done;
    assert.match(stderr, /its file is not open yet[^]*entries unwritten/);
  });
});

describe("no call hangs on pino's stream", () => {
  for (const minLength of [0, 4096]) {
    // Without Redis, a call hands its line over before the event loop turns.
    const logNow = `const call = auditLog(event(1)); auditLog(event(2));`;
    const scripts = {
      "is still opening its file": logNow,
      "is reopening its file": `await once(stream, "ready"); stream.reopen(); ${logNow}`,
      "is flushed by someone else": `await once(stream, "ready");
        stream.write("x".repeat(5000) + "\\n"); ${logNow} stream.flushSync();`,
    };
    for (const [name, script] of Object.entries(scripts)) {
      test(`that ${name}, with minLength ${minLength}`, async () => {
        const file = join(scratch(), "out.log");
        await run(
          `${IMPORTS}
          const stream = pino.destination({ dest: ${JSON.stringify(file)}, sync: false, minLength: ${minLength} });
          configure({ destination: stream });
          ${script}
          await call;
          await flush();`,
          { timeout: 20_000 },
        );
        assertOneChain(entriesOf(readFileSync(file, "utf8")), 2);
      });
    }
  }
});

test("a call resolves only when the stream has taken its line", async (t) => {
  const writer = startWriter(t);
  await writer.run(`import("node:stream").then(({ Writable }) =>
    configure({ destination: new Writable({ write: (line, _, done) => (globalThis.done = done) }) }))`);
  await writer.run("void auditLog(event()).then(() => (globalThis.resolved = true))");
  assert.equal(
    await writer.run("sleep(100).then(() => typeof done + globalThis.resolved)"),
    "functionundefined",
  );
  assert.equal(await writer.run("done(), flush().then(() => resolved)"), true);
});

test("a stream that fails rejects calls without ending the process, and its lines go to the next", async (t) => {
  const writer = startWriter(t);
  await writer.run(`import("node:stream").then(({ Writable }) =>
    configure({ destination: new Writable({ write: (line, _, done) => done(new Error("no room")) }) }))`);
  for (const id of [1, 2])
    await assert.rejects(writer.log(id), { code: "AUDIT_WRITE_FAILED", message: /no room/ });
  await writer.run("configure({ destination: null })");
  await writer.log(3);
  assertOneChain(entriesOf(await writer.end()), 2);
});

test("a stream that is destroyed in the middle of a write rejects the call", async (t) => {
  const writer = startWriter(t);
  await writer.run(`import("node:stream").then(({ Writable }) =>
    configure({ destination: new Writable({ write() { setTimeout(() => this.destroy()); } }) }))`);
  await assert.rejects(writer.log(1), { code: "AUDIT_WRITE_FAILED", message: /closed/ });
});

test("pino's stream goes quiet on a broken pipe, and we do not", async (t) => {
  const writer = startWriter(t);
  await writer.run(
    `import("pino").then(({ default: pino }) => configure({ destination: pino.destination(1) }))`,
  );
  await writer.log(1);
  await until(() => writer.entries().length === 1);
  writer.process.child.stdout.destroy();
  await assert.rejects(writer.log(2), { code: "AUDIT_WRITE_FAILED" });
  await assert.rejects(writer.run("sleep(1100).then(() => auditLog(event(3)))"), {
    code: "AUDIT_WRITE_FAILED",
  });
});
