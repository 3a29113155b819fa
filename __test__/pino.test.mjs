// The host's own pino, in the versions that hosts have, with a logger as the destination.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, test } from "node:test";
import { entriesOf, run, scratch, verify } from "./support/process.mjs";
import { assertOneChain, load } from "./support/writer.mjs";

const require = createRequire(import.meta.url);

/** For each set-up: the logger's arguments, and where entries must arrive. */
const setUps = {
  "the default stream": ["{}", ["stdout"]],
  "one transport": ["{ transport: to('a') }", ["a"]],
  "several targets": [
    "{ transport: { targets: [to('a', 'info'), to('b', 'error'), to('c')] } }",
    ["a", "b", "c"],
  ],
  "several targets inside a multistream": [
    "{}, pino.multistream([pino.transport({ targets: [to('a'), to('b')] })])",
    ["a", "b"],
  ],
};

for (const name of ["pino8", "pino9", "pino10-3", "pino"]) {
  describe(`pino ${require(name).version}`, { concurrency: 2 }, () => {
    for (const [setUp, [args, targets]] of Object.entries(setUps)) {
      test(`with ${setUp}: every target gets every entry, also at exit`, async () => {
        const dir = scratch();
        const { stdout, stderr } = await run(`
          import pino from "${name}";
          const to = (name, level) => ({ target: "pino/file", level, options: { destination: ${JSON.stringify(dir)} + "/" + name } });
          const logger = pino(${args});
          configure({ destination: logger.child({}).child({}) });
          logger.error("the host's own line");
          ${load(60, 3)}
          for (let id = 0; id < 240; id++) auditLog(event(id));
          process.exit(0);`);
        assert.doesNotMatch(stderr, /written/);
        const texts = targets.map((to) => (to === "stdout" ? stdout : readFileSync(join(dir, to), "utf8")));
        for (const text of texts) {
          assert.match(text, /the host's own line/);
          // At exit a write that is under way may be repeated.
          assertOneChain(entriesOf(`${[...new Set(text.split("\n"))].join("\n")}\n`), 300);
        }
        const { code, warnings } = await verify(texts[0], ["--strict"]);
        assert.deepEqual([code, warnings], [0, []]);
      });
    }
  });
}

test("the level stays a name unless a transport needs a number", async () => {
  const { entries } = await run(`import pino from "pino";
    configure({ destination: pino({ level: "silent" }) });
    await auditLog(event());`);
  assert.deepEqual(
    entries.map((entry) => entry.level),
    ["audit"],
  );
});
