import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { scratch, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { startWriter } from "./support/writer.mjs";

const LOG = "audit:{default}:log";

async function open(t, withRedis, env) {
  const redis = withRedis ? await startRedis(t) : undefined;
  const writer = startWriter(t, { REDIS_URL: redis?.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000", ...env });
  const query = (filter) =>
    writer.run(`audit.queryAuditLog(${JSON.stringify({ organizationId: "a", ...filter })})`);
  const ids = async (filter) => (await query(filter)).entries.map((entry) => entry.target.id);
  /** Even ids belong to the organisation "a", and odd ones to "b". */
  const log = (from, to) =>
    writer.run(
      `for (let id = ${from}; id < ${to}; id++) auditLog(event(id, { organizationId: "ab"[id % 2] })); flush()`,
    );
  return { redis, writer, query, ids, log };
}

for (const withRedis of [true, false]) {
  describe(withRedis ? "over Redis" : "in memory", () => {
    test("filters, newest first, and returns the entries as logged", async (t) => {
      const { writer, query, ids } = await open(t, withRedis);
      assert.deepEqual(await query(), {
        entries: [],
        nextCursor: null,
        retainedSince: null,
        failedChecks: 0,
      });
      const events = [
        {},
        { actor: { id: "Ada@Example.com", type: "user" }, status: "failure" },
        { action: "déleted\u2028" },
        { target: { id: "3", type: "user" } },
        { organizationId: "b", newObject: { organizationId: "a" } },
      ];
      for (const [id, more] of events.entries()) {
        await writer.run(
          `sleep(3).then(() => auditLog(event(${id}, ${JSON.stringify({ organizationId: "a", ...more })})))`,
        );
      }
      const page = await query();
      const logged = writer.entries();
      assert.deepEqual(
        [page.entries, page.retainedSince],
        [logged.slice(0, 4).reverse(), logged[0].timestamp],
      );
      assert.deepEqual(await ids({ actorId: "ada@example.com" }), ["1"]);
      assert.deepEqual(await ids({ action: "déleted\u2028" }), ["2"]);
      assert.deepEqual(await ids({ targetType: "user" }), ["3"]);
      assert.deepEqual(await ids({ targetId: "0", status: "" }), ["0"]);
      assert.deepEqual(await ids({ status: "success", actorId: "u1", action: "updated" }), ["3", "0"]);
      assert.deepEqual(await ids({ since: logged[1].timestamp, until: logged[2].time }), ["2", "1"]);
    });

    test("pages are stable while logging goes on", async (t) => {
      const { query, log } = await open(t, withRedis);
      await log(0, 4000);
      const seen = [];
      let [cursor, next] = [undefined, 4000];
      do {
        const page = await query({ cursor, limit: 125 });
        assert.equal(page.entries.length, 125);
        seen.push(...page.entries.map((entry) => Number(entry.target.id)));
        cursor = page.nextCursor;
        await log(next, (next += 30));
      } while (cursor);
      assert.deepEqual(
        seen,
        Array.from({ length: 2000 }, (_, index) => 3998 - 2 * index),
      );
    });

    test("the window is capped, and says how far back it reaches", async (t) => {
      const { writer, query, log } = await open(t, withRedis, { AUDIT_LOG_RETAIN_MB: "1" });
      await log(0, 6000);
      const { entries, retainedSince, nextCursor } = await query({ limit: 5000 });
      assert.ok(entries.length > 300 && entries.length < 1000 && nextCursor === null, String(entries.length));
      assert.ok(writer.entries()[0].timestamp < retainedSince && retainedSince <= entries.at(-1).timestamp);
    });

    test("no cursor reaches another organisation's entries", async (t) => {
      const { query, log } = await open(t, withRedis);
      await log(0, 50);
      const theirs = (await query({ organizationId: "b", limit: 3 })).nextCursor;
      const forged = [0, 1, 100, 700, 1e9].map((offset) => theirs.replace(/\w+$/, offset.toString(16)));
      for (const cursor of [theirs, ...forged, "0-0-0", `${"f".repeat(16)}-${"f".repeat(16)}-0`]) {
        const { entries, failedChecks } = await query({ cursor });
        assert.ok(entries.every((entry) => entry.organizationId === "a") && failedChecks === 0);
      }
      for (const organizationId of ["*", 'a","status', "A", "a "])
        assert.deepEqual((await query({ organizationId })).entries, []);
    });

    test("createCheckpoint signs the head, so that a cut tail is noticed", async (t) => {
      const { writer } = await open(t, withRedis);
      await assert.rejects(writer.run("audit.createCheckpoint()"), /no entry/);
      const file = join(scratch(), "checkpoint");
      writeFileSync(
        file,
        await writer.run("auditLog(event(1)), auditLog(event(2)), audit.createCheckpoint()"),
      );
      const output = await writer.end();
      assert.equal((await verify(output, ["--checkpoint", file])).code, 0);
      assert.equal(
        (await verify(output.split("\n")[0], ["--checkpoint", file])).findings[0].kind,
        "truncated",
      );
    });
  });
}

test("what someone else puts in the stream is never returned", async (t) => {
  const { redis, writer, query, log } = await open(t, true);
  await log(0, 2);
  await query();
  const [mine, theirs] = writer.entries().map((entry) => JSON.stringify(entry));
  const forged = [
    mine.replace("updated", "FORGED"),
    mine.replace(/}$/, ',"note":"FORGED"}'),
    theirs.replace('"b"', '"a"'),
    "FORGED",
  ];
  await redis.call("XADD", LOG, "*", "lines", [...forged, mine].join("\n"));
  await redis.call("XADD", LOG, "9000000000000000000-5", "other", "FORGED");
  const { entries, failedChecks } = await query();
  assert.deepEqual([entries, failedChecks], [[JSON.parse(mine)], 3]);
  await redis.call("SET", LOG, "FORGED");
  assert.deepEqual((await query()).entries, []);
});

test("during an outage a query rejects, and afterwards the outage's entries do not appear", async (t) => {
  const { redis, writer, ids, log } = await open(t, true);
  await redis.stop();
  await log(0, 1);
  await assert.rejects(ids(), { code: "AUDIT_REDIS_UNAVAILABLE" });
  await redis.start();
  await writer.untilMode("redis");
  await log(2, 3);
  assert.deepEqual(await ids(), ["2"]);
});

test("a bad filter rejects, naming the field", async (t) => {
  const { query } = await open(t, false);
  const bad = {
    organizationId: "",
    actorId: true,
    status: "ok",
    since: "yesterday",
    until: {},
    limit: 0,
    cursor: "x",
    actor: "u",
  };
  for (const [name, value] of Object.entries(bad)) {
    await assert.rejects(query({ [name]: value }), {
      code: "AUDIT_INVALID_CONFIG",
      message: new RegExp(`^${name} `),
    });
  }
});
