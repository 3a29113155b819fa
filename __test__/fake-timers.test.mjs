// An app's fake timers must not hang a call, whether they were installed before the package was loaded or after.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, startNode } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const FAKES = {
  "node:test": `const { timers } = require("node:test").mock; timers.enable(); return () => timers.reset();`,
  // By default this fakes process.nextTick, queueMicrotask and performance too.
  Sinon: `const clock = require("@sinonjs/fake-timers").install(); return () => (clock.runMicrotasks(), clock.uninstall());`,
};
const LOAD = `audit = require("./index.js"), next = require("./next.js")`;
const ORDERS = {
  "before loading": `reset = fake(), ${LOAD}`,
  "before loading, and then reset": `reset = fake(), ${LOAD}, reset(), reset = () => {}`,
  "after loading": `${LOAD}, reset = fake()`,
};

const USE = `
  const event = { actor: { id: "u1", type: "user" }, action: "updated", target: { id: "s1", type: "survey" }, organizationId: "o1" };
  let lines = 0;
  const destinations = [{ write: () => lines++ }, new Writable({ write: (_line, _, done) => (lines++, done()) })];
  for (const destination of destinations) {
    audit.configure({ destination });
    await audit.auditLog(event);
    await Promise.all(Array.from({ length: 99 }, () => audit.auditLog(event)));
    await audit.flush();
  }
  const page = await next.createAuditPage({ authorize: () => "o1", names: () => ({ u1: "Ada" }) })(request);
  // A replacement that never calls back is given up on by a timer.
  audit.configure({ destination: null });
  process.stdout.write = () => (lines++, true);
  await audit.auditLog(event);
  // Node itself needs queueMicrotask to fill and to read any response.
  reset();
  writeSync(1, JSON.stringify([lines, (await page.text()).includes("Ada")]));`;

for (const [name, fake] of Object.entries(FAKES)) {
  test(`calls and the page work under the fake timers of ${name}`, { concurrency: true }, async (t) => {
    const redis = { REDIS_URL: (await startRedis(t)).url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
    const runs = Object.entries(ORDERS).map(([order, setUp], index) =>
      t.test(order, async () => {
        const script = `
          const [{ Writable }, { writeSync }] = [require("node:stream"), require("node:fs")];
          const request = new Request("http://localhost/audit");
          const fake = () => { ${fake} };
          let audit, next, reset;
          ${setUp};
          (async () => { ${USE} })();`;
        const { code, stdout, stderr } = await startNode(["-e", script], { env: index === 0 ? redis : {} })
          .done;
        assert.deepEqual([code, stdout], [0, "[201,true]"], stderr);
      }),
    );
    await Promise.all(runs);
  });
}

test("only lib/clock.js uses what can be faked", () => {
  const FAKEABLE =
    /\b(set(Timeout|Interval|Immediate)|queueMicrotask|performance\.now|hrtime|AbortSignal\.timeout)\b/;
  const files = readdirSync(join(ROOT, "lib"), { recursive: true }).filter((file) => file.endsWith(".js"));
  assert.deepEqual(
    files.filter((file) => FAKEABLE.test(readFileSync(join(ROOT, "lib", file), "utf8"))),
    ["clock.js"],
  );
});
