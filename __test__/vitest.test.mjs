// Runs the unit test that docs/api.md shows under real Vitest, in each of its pools.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, scratch, startNode } from "./support/process.mjs";

const [, EXAMPLE] = readFileSync(join(ROOT, "docs/api.md"), "utf8").match(
  /## Asserting[^]*?```js\n([^]*?)```/,
);
const FILES = {
  "package.json": '{ "type": "module" }',
  // Vitest leaves installed packages to Node, and would take this linked one for source.
  "vitest.config.js": `export default { test: { server: { deps: { external: [new RegExp(${JSON.stringify(`^${ROOT.replaceAll("\\", "/")}index`)})] } } } };`,
  "surveys.js": `import { auditLog } from "formbricks-audit-log";
    export const renameSurvey = (id, title) => auditLog({
      actor: { id: "u1", type: "user" }, action: "updated", target: { id, type: "survey" }, oldObject: { title: "" }, newObject: { title },
    });`,
  "first.test.js": EXAMPLE,
  "second.test.js": EXAMPLE,
  "faked.test.js": `import { vi } from "vitest";\nvi.hoisted(() => vi.useFakeTimers());\n${EXAMPLE}`,
};

const project = scratch();
mkdirSync(join(project, "node_modules"));
symlinkSync(ROOT, join(project, "node_modules/formbricks-audit-log"), "junction");
symlinkSync(join(ROOT, "node_modules/vitest"), join(project, "node_modules/vitest"), "junction");
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(project, name), text);

for (const pool of ["threads", "forks"]) {
  test(`the documented test passes in the ${pool} pool, with real and with fake timers`, async () => {
    const options = [`--pool=${pool}`, "--no-file-parallelism", "--reporter=json", "--testTimeout=60000"];
    const env = { AUDIT_LOG_ENABLED: undefined, ENCRYPTION_KEY: undefined };
    const args = [join(ROOT, "node_modules/vitest/vitest.mjs"), "run", ...options];
    const { code, signal, stdout, stderr } = await startNode(args, { cwd: project, env }).done;
    assert.deepEqual([code, signal], [0, null], stdout + stderr);
    assert.equal(JSON.parse(stdout).numPassedTests, 3);
  });
}
