// Checkpoints, the auditor key and the head in Redis: what makes a cut tail visible.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  T0,
  anchoring,
  chain,
  check,
  derive,
  file,
  found,
  legacyChain,
  lines,
  next,
  note,
  warned,
} from "./support/logs.mjs";
import { KEY, ROOT, cli, run, verify } from "./support/process.mjs";
import { freePort, startRedis } from "./support/redis.mjs";

const frozen = (name) => join(ROOT, "__test__/fixtures/format-1", name);
const AUDITOR_KEY = JSON.parse(readFileSync(frozen("auditor-key.json"), "utf8")).join("");
const AUDITOR = { ENCRYPTION_KEY: undefined, AUDIT_LOG_AUDITOR_KEY: AUDITOR_KEY };
const plain = readFileSync(frozen("plain.jsonl"), "utf8").trim().split("\n");

test("format 1's checkpoint and auditor key stay as they are", async () => {
  assert.equal(readFileSync(frozen("checkpoint.txt"), "utf8"), note(JSON.parse(plain[7])));
  assert.equal((await cli(["auditor-key"])).stdout, `${AUDITOR_KEY}\n`);
  const bytes = Buffer.from(AUDITOR_KEY.slice("auditor1_".length), "base64url");
  assert.ok(bytes.includes(derive("chain")));
  for (const purpose of ["checkpoint", "pseudonym", "head"]) assert.ok(!bytes.includes(derive(purpose)));
});

test("for an auditor a whole log passes, a cut tail fails and an edited checkpoint is refused", async () => {
  const args = ["--checkpoint", frozen("checkpoint.txt")];
  const whole = await verify(lines(plain), [...args, "--strict"], AUDITOR);
  assert.deepEqual([whole.code, whole.entries, whole.covered], [0, 8, 8]);
  const cut = await verify(lines(plain.slice(0, 7)), args, AUDITOR);
  assert.deepEqual([cut.code, found(cut), cut.findings[0].seq], [1, ["truncated"], 8]);
  const [seventh, eighth] = plain.slice(6).map((line) => JSON.parse(line));
  for (const [text, why] of [
    [note(eighth).replace("\n8\n", "\n7\n").replace(eighth.integrityHash, seventh.integrityHash), /edited/],
    [note(seventh, derive("chain")), /not signed by any key/],
    [note(seventh).split("—")[0], /not signed by any key/],
    ["", /is not what/],
  ]) {
    const refused = await verify(lines(plain.slice(0, 7)), ["--checkpoint", file(text)], AUDITOR);
    assert.deepEqual([refused.code, refused.ok], [2, false]);
    assert.match(refused.stderr, why);
  }
});

test("a checkpoint whose entry was deleted from the middle of the log says so", async () => {
  const log = chain(8);
  const report = await check(log.toSpliced(3, 2), { checkpoint: note(log[3]) });
  assert.deepEqual([report.ok, report.covered], [false, 0]);
  assert.match(report.findings.map(({ message }) => message).join("\n"), /the log lacks that entry/);
});

test("a file of checkpoints that is too large is refused, and not read in part", async () => {
  const log = chain(3);
  const path = file(note(log[1]) + "\n".repeat(16 << 20) + note(log[2]));
  const { code, stderr } = await verify(lines(log.slice(0, 2)), ["--checkpoint", path]);
  assert.equal(code, 2);
  assert.match(stderr, /cannot read .*larger than 16 MiB/);
});

test("an auditor can seal an entry, but no checkpoint covers it", async () => {
  const entries = chain(6);
  const options = { checkpoint: note(entries[5]) };
  const forged = chain(3, () => ({ action: "deleted" }), entries[2]);
  assert.deepEqual(found(await check([...entries.slice(0, 3), ...forged], options)), ["truncated:6"]);
  const beside = await check([...entries, forged[0]], options);
  assert.deepEqual([beside.entries, beside.covered, warned(beside)], [7, 6, ["fork", "uncovered"]]);
  assert.deepEqual(
    found(
      await check(
        chain(6, (at) => ({ time: T0 + 60_000 + at })),
        options,
      ),
    ),
    ["truncated"],
  );
});

test("a checkpoint covers what links and anchors reach, and the report owns up to the rest", async () => {
  const old = legacyChain(2);
  const local = chain(3, (at) => ({ time: T0 + 100 + at }));
  const shared = chain(5, (at) => [{ continues: old[1].integrityHash }, anchoring(local[1])][at]);
  const checkpoint = [file(note(shared[0]) + note(shared[1])), note(shared[2])];
  const report = await check([...old, ...local, ...shared], { checkpoint });
  assert.deepEqual([report.ok, report.entries, report.covered], [true, 10, 7]);
  assert.deepEqual(
    report.warnings.map(({ kind, line }) => [kind, line]),
    [["uncovered", 5]],
  );
  assert.match(report.unvouched[0], /3 entries that no checkpoint/);
});

test("a checkpoint from before the input, or beyond the window, is a warning", async () => {
  const entries = chain(6);
  const before = await check(entries.slice(3), { checkpoint: note(entries[1]) });
  assert.deepEqual([before.ok, before.covered, warned(before)], [true, 0, ["expired"]]);
  const beyond = await check(entries.slice(0, 3), { checkpoint: note(entries[5]), until: entries[2].time });
  assert.deepEqual([beyond.ok, warned(beyond)], [true, ["outsideWindow", "uncovered"]]);
});

test("an auditor key spans a rotation, but not Formbricks' old entries or a slip in copying", async () => {
  const { stdout } = await cli(["auditor-key"], {
    env: { ENCRYPTION_KEY: "newer", AUDIT_LOG_PREVIOUS_KEYS: KEY },
  });
  const first = next();
  const rotated = lines([first, next(first, { secret: "newer" })]);
  assert.equal((await verify(rotated, [], { ...AUDITOR, AUDIT_LOG_AUDITOR_KEY: stdout })).code, 0);
  assert.deepEqual(found(await verify(lines(legacyChain(1)), [], AUDITOR)), ["unknownKey:1"]);
  const slipped = await verify(rotated, [], {
    ...AUDITOR,
    AUDIT_LOG_AUDITOR_KEY: AUDITOR_KEY.replace(/(?<=_.{5})./, "A"),
  });
  assert.deepEqual([slipped.code, slipped.stderr.includes(AUDITOR_KEY.slice(20, 40))], [2, false]);
  assert.equal((await cli(["auditor-key"], { env: AUDITOR })).code, 2);
});

test("with a real writer and Redis", async (t) => {
  const redis = await startRedis(t);
  const env = { REDIS_URL: redis.url };
  await t.test("an empty Redis has no head to sign or to check", async () => {
    assert.match((await cli(["checkpoint"], { env })).stderr, /no entry in Redis yet/);
    assert.equal((await verify(lines(plain), ["--redis"], env)).code, 2);
  });
  const { entries } = await run("for (let i = 0; i < 5; i++) await auditLog(event(i));", { env });

  await t.test("checkpoint signs the head, with the spelling of the key that wrote it", async () => {
    assert.equal((await cli(["checkpoint"], { env })).stdout, note(entries[4]));
    const commented = { ...env, AUDIT_LOG_CHAIN: "raw", ENCRYPTION_KEY: "k # note" };
    const { stdout } = await run("await auditLog(event());", { env: commented });
    const settings = file(Object.entries(commented).map((pair) => pair.join("=")));
    const signed = await cli(["checkpoint", "--env-file", settings]);
    assert.equal((await verify(stdout, ["--checkpoint", file(signed.stdout)], commented)).covered, 1);
  });

  await t.test("--redis catches a cut tail, unless it is past --until", async () => {
    assert.equal((await verify("", ["--redis", file(entries), "--strict"], env)).code, 0);
    assert.equal((await verify(lines(entries), ["--redis", redis.url], AUDITOR)).code, 0);
    assert.deepEqual(found(await check(entries.slice(0, 4), { redis: redis.url })), ["truncated"]);
    assert.equal(
      (await check(entries.slice(0, 4), { redis: redis.url, until: entries[4].time - 1 })).ok,
      true,
    );
  });

  await t.test("a head that was moved back is neither signed nor believed", async () => {
    const [key] = (await redis.call("KEYS", "audit:{default}*")).filter((name) => name.endsWith("state"));
    const head = await redis.call("HGET", key, "head");
    await redis.call(
      "HSET",
      key,
      "head",
      head.replace(` 5 ${entries[4].integrityHash}`, ` 4 ${entries[3].integrityHash}`),
    );
    const refused = await cli(["checkpoint"], { env });
    assert.deepEqual([refused.code, refused.stdout], [2, ""]);
    assert.deepEqual(found(await check(entries.slice(0, 4), { redis: redis.url })), ["truncated"]);
  });
});

test("a Redis that cannot be reached leaves no verdict", async () => {
  const redis = `redis://:hunter2@127.0.0.1:${await freePort()}`;
  await assert.rejects(
    check(plain, { redis }),
    (error) => error.code === "AUDIT_REDIS_UNAVAILABLE" && !/hunter2/.test(error.message),
  );
  assert.match((await verify(lines(plain), ["--redis"])).stderr, /REDIS_URL is not set/);
});
