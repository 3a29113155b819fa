// `withAudit` says what an action really did, however it or its process ends.
import assert from "node:assert/strict";
import { test } from "node:test";
import { withAudit } from "../next.js";
import { entriesOf, run, start, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const IMPORTS = `import assert from "node:assert/strict";
  import { withAudit } from "formbricks-audit-log/next";
  const options = { action: "updated", targetType: "survey", requireDone: "always" };`;

test('with requireDone "always", done() decides, and a stated failure wins', async () => {
  const cases = [
    ["", "failure"],
    ["audit.actor.id = 'u1'; audit.newObject = {}", "failure"],
    ["audit.status = 'success'", "failure"],
    ["audit.done()", "success"],
    ["audit.status = 'failure'; audit.done()", "failure"],
    ["audit.done(); audit.status = 'failure'", "failure"],
  ];
  const { entries } = await run(`${IMPORTS}
    const outcomes = [{ error: "refused" }, new Error("late"), Object.assign(new Error(), { digest: "NEXT_REDIRECT;push;/;307;" })];
    let failures = 0;
    for (const body of [${cases.map(([body]) => `(audit) => { ${body} }`)}]) {
      for (const outcome of outcomes) {
        const action = withAudit({ ...options, onFailure: () => failures++ }, (audit) => {
          body(audit);
          if (outcome instanceof Error) throw outcome;
          return outcome;
        });
        assert.equal(await action().catch((error) => error), outcome);
      }
    }
    assert.equal(failures, ${cases.length});`);
  assert.deepEqual(
    entries.map(({ status, eventId }) => [status, eventId !== undefined]),
    cases.flatMap(([, status]) => Array.from({ length: 3 }, () => [status, status === "failure"])),
  );
  assert.throws(
    () => withAudit({ action: "a", targetType: "t", requireDone: "yes" }, () => {}),
    /requireDone/,
  );
});

test("a value that is no id is named on stderr, once and without its content", async () => {
  const { entries, stderr } = await run(`${IMPORTS}
    const action = withAudit(options, (audit, id) => Object.assign(audit, { targetId: id, targetName: "NPS" }));
    for (const id of [{ teamId: "private", userId: 2 }, ["private", 2], null, "s1"]) await action(id);`);
  assert.deepEqual(
    entries.map(({ target }) => target),
    ["unknown", "unknown", "unknown", "s1"].map((id) => ({ id, type: "survey", name: "NPS" })),
  );
  assert.equal(stderr.match(/audit\.targetId must be .*"survey updated"/g).length, 1);
  assert.doesNotMatch(stderr, /private/);
});

const OPEN_ACTIONS = `${IMPORTS}
  const action = (requireDone) => withAudit({ ...options, requireDone }, async (audit, id, isDone, wait) => {
    Object.assign(audit, { targetId: id, oldObject: { n: 1 }, newObject: { n: 2 } });
    if (isDone) audit.done();
    await wait;
  });
  await action("always")("ended", true);
  const never = new Promise(() => {});
  for (const mode of ["always", true, false]) for (const isDone of [true, false]) action(mode)(mode + "", isDone, never);`;

const ENDINGS = {
  "process.exit": ["process.exit(7)", 7],
  "an uncaught error": ["setImmediate(() => { throw new Error('crash'); })", 1],
  "an empty event loop": ["", 0],
};
for (const [name, [ending, status]] of Object.entries(ENDINGS)) {
  test(`at ${name}, actions that are done are logged and the others are counted`, async (t) => {
    const redis = { REDIS_URL: (await startRedis(t)).url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
    for (const env of [{}, redis]) {
      const { code, stdout, stderr } = await start(OPEN_ACTIONS + ending, { env }).done;
      assert.equal(code, status);
      assert.deepEqual(
        entriesOf(stdout).map((entry) => [entry.target.id, entry.status, entry.changes]),
        ["ended", "always", "true", "false"].map((id) => [id, "success", { n: 2 }]),
      );
      assert.match(stderr, /exiting with 3 unfinished actions/);
      assert.equal((await verify(stdout)).code, 0);
    }
  });
}

test("an exit says nothing when logging is off, and never logs an action twice", async () => {
  const off = await run(OPEN_ACTIONS, { env: { AUDIT_LOG_ENABLED: undefined } });
  assert.deepEqual([off.stdout, off.stderr], ["", ""]);
  const { entries, stderr } = await run(`${IMPORTS}
    await withAudit(options, (audit) => void setImmediate(() => audit.done()))();
    await withAudit(options, (audit) => { audit.done(); process.emit("exit", (process.exitCode = 0)); })();`);
  assert.deepEqual(
    entries.map((entry) => entry.status),
    ["failure", "success"],
  );
  assert.doesNotMatch(stderr, /unfinished/);
});
