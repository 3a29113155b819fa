// Nothing may depend on the first thread that loaded the package. `npm run test:platforms` raises WORKERS.
import assert from "node:assert/strict";
import { test } from "node:test";
import { linesOf, sharedPostgres } from "./support/database.mjs";
import { entriesOf, startNode } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain } from "./support/writer.mjs";

const WORKERS = Number(process.env.WORKERS ?? 24);
const postgres = await sharedPostgres();

async function runWorkers(count, atOnce, mainLoads, env) {
  const args = ["__test__/support/workers.cjs", count, atOnce, Number(mainLoads)].map(String);
  const { code, signal, stdout, stderr } = await startNode(args, { env, timeout: 900_000 }).done;
  assert.deepEqual(
    [code, signal, stderr.replace(/.*REDIS_URL is not set.*\n/, "")],
    [0, null, "all ended\n"],
  );
  assertOneChain(entriesOf(stdout), 3 * count);
  return stdout;
}

for (const mainLoads of [false, true]) {
  for (const [manner, atOnce] of Object.entries({ "in turn": 1, "at once": 12 })) {
    test(`${WORKERS} workers log and end ${manner}, ${mainLoads ? "with" : "without"} the package on the main thread`, () =>
      runWorkers(WORKERS, atOnce, mainLoads));
  }
}

test("Redis and the database go on serving workers after the one that connected has ended", async (t) => {
  const db = await postgres.fresh();
  const env = {
    REDIS_URL: (await startRedis(t)).url,
    AUDIT_LOG_REDIS_TIMEOUT_MS: "20000",
    AUDIT_LOG_DATABASE_URL: db.url,
  };
  const stdout = await runWorkers(Math.ceil(WORKERS / 2), 1, false, env);
  assert.deepEqual(await db.lines(), linesOf(stdout));
});
