// The command as a person or a script meets it: exit codes, keys, the report, pipes and signals.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chain, file, lines, without } from "./support/logs.mjs";
import { KEY, ROOT, cli, run, scratch, startNode, verify } from "./support/process.mjs";

const BIN = join(ROOT, "bin/formbricks-audit.js");
const NO_KEY = { ENCRYPTION_KEY: undefined };
const entries = chain(6);
const long = lines(chain(3000));

test("our own output verifies, with every optional field", async () => {
  const { stdout } = await run(`
    configure({ includePrevious: true });
    await auditLog(event(1, { oldObject: { a: 1 }, newObject: { a: 2 }, status: "failure", eventId: "e", apiUrl: "/x" }));
    await auditLog(event("x".repeat(5000), { changes: { "é\\n": ["😀"] } }));
    await auditLog(event('a "quoted" id'));
  `);
  const report = await verify(stdout, ["--strict"]);
  assert.deepEqual([report.code, report.entries], [0, 3]);
});

test("exits 0 when intact, 1 on findings, and 1 on warnings under --strict", async () => {
  assert.equal(
    (await cli(["verify", file(entries.slice(3)), "-"], { input: lines(entries.slice(0, 3)) })).code,
    0,
  );
  assert.equal((await verify(lines(without(entries, 2)))).code, 1);
  assert.equal((await verify(lines(entries.slice(2)))).code, 0);
  assert.equal((await verify(lines(entries.slice(2)), ["--strict"])).code, 1);
  assert.equal((await verify(lines(without(entries, 1)), ["--since", entries[3].timestamp])).code, 0);
  assert.equal(
    (await verify(lines([{ level: "audit", action: "old" }, ...entries]), ["--allow-unsealed"])).code,
    0,
  );
});

test("a failure under --strict is not told as tampering", async () => {
  const { code, stdout } = await cli(["verify", "--strict"], { input: lines(entries.slice(2)) });
  assert.equal(code, 1);
  assert.match(stdout, /^Failed under --strict: .*\nNo entry was found to be altered/);
});

test("exits 2, and says why, when it could not check", async () => {
  for (const [input, args, env, why] of [
    ["", [], {}, /no audit entries/],
    ['{"level":"info","msg":"hello"}\n', [], {}, /no audit entries/],
    ["", [scratch()], {}, /no audit entries/],
    [Buffer.from([0x1f, 0x8b, 8]), [], {}, /stdin: The gzip data is cut short/],
    ["", ["absent.log"], {}, /cannot read absent\.log/],
    [lines(entries), [], NO_KEY, /set ENCRYPTION_KEY or AUDIT_LOG_AUDITOR_KEY/],
    [lines(entries), ["--since", "last week"], {}, /since must be a time/],
  ]) {
    const report = await verify(input, args, env);
    assert.deepEqual([report.code, report.ok, report.entries], [2, false, 0]);
    assert.match(report.stderr, why);
    assert.match(report.error, why);
  }
  for (const args of [[], ["verfy"], ["verify", "--key", KEY]]) assert.equal((await cli(args)).code, 2);
  assert.match((await cli(["verify", "--help"], { env: NO_KEY })).stdout, /Exit status: 0 intact/);
});

test("--env-file tries a key with and without its comment", async () => {
  const settings = file(
    `\ufeff# Formbricks\r\nAUDIT_LOG_ENABLED=maybe\r\nENCRYPTION_KEY=${KEY} # keep safe\r\n`,
  );
  for (const secret of [KEY, `${KEY} # keep safe`, `${KEY} # keep safe\r`]) {
    const report = await verify(lines(chain(2, () => ({ secret }))), ["--env-file", settings], NO_KEY);
    assert.equal(report.code, 0, JSON.stringify(secret));
  }
  const rotated = file(["export ENCRYPTION_KEY='new'", `AUDIT_LOG_PREVIOUS_KEYS="older,${KEY}"`]);
  assert.equal((await verify(lines(entries), ["--env-file", rotated], { ENCRYPTION_KEY: "other" })).code, 0);
});

test("the report gives the verdict first, lists each altered entry, and ends with what it cannot vouch for", async () => {
  const altered = entries.map((entry, at) => (at > 2 ? { ...entry, action: "deleted" } : entry));
  const { stdout } = await cli(["verify"], { input: lines(altered) });
  assert.match(stdout, /^NOT INTACT: 3 findings, 3 authentic entries in 1 chain\.\n/);
  assert.match(
    stdout,
    /Chains\n.*seq 1 to 3.*Findings\n {2}modified {2}stdin:4 .*Not vouched for\n {2}- The tail/s,
  );
  for (const { timestamp, actor, target, chain: at } of altered.slice(3)) {
    const claim = `time "${timestamp}", actor "user ${actor.id}", action "deleted", target "survey ${target.id}"`;
    assert.match(stdout, new RegExp(`stdin:${at.seq} .* seq ${at.seq}\\n +unproven: ${claim}\\n`));
  }
  assert.equal(stdout.match(/altered or forged/g).length, 1);
  assert.match((await cli(["verify"], { input: lines(entries) })).stdout, /^Intact: 6 authentic entries/);
});

test("the report says what was read, for what period, with which key and when, and explains its terms", async () => {
  const path = file(entries);
  const started = Date.now();
  const { stdout } = await cli(["verify", "--strict", path]);
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  for (const fact of [
    `${path} (${Math.round(lines(entries).length / 1024)} KB, 6 authentic entries)`,
    `${entries[0].timestamp} to ${entries[5].timestamp}`,
    `Key id    ${entries[0].chain.key}`,
    `last hash ${entries[5].integrityHash}`,
    `by formbricks-audit ${version}`,
    "--strict",
  ])
    assert.ok(stdout.includes(fact), fact);
  assert.ok(Date.parse(stdout.match(/Checked +(\S+)/)[1]) >= started);
  assert.match(stdout, /Terms\n.*\n {2}seq .*\n {2}anchored .*\n {2}tail /s);
});

test("a gap has its time span, and an altered entry in it is not counted as absent", async () => {
  const log = lines([entries[0], { ...entries[3], action: "deleted" }, ...entries.slice(4)]);
  const { findings } = await verify(log);
  const gap = { entries: 2, firstSeq: 2, after: entries[0].timestamp, before: entries[4].timestamp };
  assert.deepEqual(
    findings.map((note) => [note.kind, note.seq, note.gap]),
    [
      ["modified", 4, undefined],
      ["missing", 3, gap],
    ],
  );
  const { stdout } = await cli(["verify"], { input: log });
  assert.match(
    stdout,
    new RegExp(`seq 2 to 3\\n.*between ${gap.after} and ${gap.before}\\n.*may have been deleted`),
  );
});

test("a wrong key reads as one problem", async () => {
  const { code, stdout } = await cli(["verify"], {
    input: lines(chain(60)),
    env: { ENCRYPTION_KEY: "another" },
  });
  assert.equal(code, 1);
  assert.match(stdout, /^NOT VERIFIED: 60 entries sealed with a key that was not given\.\n/);
  assert.match(stdout, new RegExp(`key is probably wrong: the log names key id ${entries[0].chain.key}`));
  assert.doesNotMatch(stdout, /60 findings/);
});

test("an --env-file may have bytes of another code page", async () => {
  const settings = file(Buffer.from(`# Zo\xeb\nMAIL_FROM=caf\xe9\nENCRYPTION_KEY=${KEY}\n`, "latin1"));
  assert.equal((await verify(lines(entries), ["--env-file", settings], NO_KEY)).code, 0);
});

test("--help has examples", async () => {
  for (const args of [[], ["verify"], ["search"]])
    assert.match((await cli([...args, "--help"])).stdout, /Examples:\n {2}formbricks-audit /);
});

test("neither a log nor a file's name can act on the terminal", async () => {
  const hostile = "\x1b[2J\x9b1A\u202e";
  const entry = { ...entries[5], chain: { ...entries[5].chain, id: hostile, key: hostile } };
  const path = file([entries[0], entry], process.platform === "win32" ? "\u202e" : hostile);
  for (const args of [["verify"], ["verify", "--json"], ["verify", `${path}.absent`]]) {
    const { stdout, stderr } = await cli([...args, path]);
    assert.match(stdout + stderr, /\\u202e/);
    assert.doesNotMatch((stdout + stderr).replaceAll("\n", ""), /[\p{Cc}\u202e]/u);
  }
});

test("a closed pipe is a quiet exit", async () => {
  for (const args of [["search", "--json"], ["search", "--csv"], ["search"], ["verify"]]) {
    const { child, done } = startNode([BIN, ...args], { input: long });
    child.stdout.destroy();
    const { code, stderr } = await done;
    assert.deepEqual([code, stderr], [0, ""], args.join(" "));
  }
});

test("waits for a slow writer and a slow reader on non-blocking pipes", async () => {
  // Touching the streams is what makes Node set them non-blocking.
  const preload = file("process.stdin; process.stdout;", "streams.cjs");
  const { child, done } = startNode(["-r", preload, BIN, "search", "--json"], { input: null });
  child.stdout.pause();
  await sleep(300);
  child.stdin.end(long);
  await sleep(300);
  child.stdout.resume();
  const { code, stdout } = await done;
  assert.deepEqual([code, stdout.split("\n").length], [0, 3001]);
});

test("Ctrl-C ends a run that is waiting for input", async () => {
  const { child, done } = startNode([BIN, "verify"], { input: null });
  // More than a pipe holds, so the command is reading by the time that this drains.
  child.stdin.write(long);
  await once(child.stdin, "drain");
  child.kill("SIGINT");
  assert.equal((await done).signal, "SIGINT");
});
