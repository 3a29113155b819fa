// `search` answers "who changed this?", and marks what it cannot trust.
import assert from "node:assert/strict";
import { test } from "node:test";
import { T0, chain, docker, iso, legacyChain, lines, next } from "./support/logs.mjs";
import { KEY, cli, entriesOf, run } from "./support/process.mjs";

const entries = chain(6, (at) => [{}, { action: "deleted" }, { status: "failure" }][at]);
const search = (log, args, env) => cli(["search", ...args], { input: lines(log), env });

test("each filter narrows, and a repeated one widens", async () => {
  const wrapped = [...entries, ...entries].flatMap((entry) => docker(JSON.stringify(entry), { size: 300 }));
  for (const [args, seqs] of [
    [[], [1, 2, 3, 4, 5, 6]],
    [
      ["--actor", "user1"],
      [1, 4],
    ],
    [
      ["--target", "survey2", "--target", "survey5"],
      [2, 5],
    ],
    [["--action", "deleted"], [2]],
    [["--status", "failure"], [3]],
    [["--organization", "org0", "--actor", "user1"], [4]],
    [
      ["--since", iso(T0 + 1000), "--until", iso(T0 + 3000)],
      [2, 3, 4],
    ],
    [["--target-type", "webhook"], []],
  ]) {
    const { code, stdout } = await search(wrapped, ["--json", ...args]);
    const due = seqs.map((seq) => ({ ...entries[seq - 1], integrity: "authentic" }));
    assert.deepEqual([code, entriesOf(stdout)], [0, due], args.join(" "));
  }
});

test("an e-mail address finds its pseudonym, under a former key too", async () => {
  const { entries: logged } = await run(`
    for (const id of ["Ann@Example.com", "bob@example.com"]) await auditLog(event(1, { actor: { id, type: "user" } }));
  `);
  const args = ["--json", "--actor", "ann@example.com"];
  const { stdout } = await search(logged, args, { ENCRYPTION_KEY: "newer", AUDIT_LOG_PREVIOUS_KEYS: KEY });
  assert.deepEqual(
    entriesOf(stdout).map(({ entryId }) => entryId),
    [logged[0].entryId],
  );
  const auditor = { ENCRYPTION_KEY: undefined, AUDIT_LOG_AUDITOR_KEY: (await cli(["auditor-key"])).stdout };
  assert.match((await search(logged, args, auditor)).stderr, /takes ENCRYPTION_KEY/);
});

test("the table is sorted by time", async () => {
  const { stdout } = await search([entries[1], entries[0], ...legacyChain(1)], []);
  assert.deepEqual(
    stdout
      .trim()
      .split("\n")
      .map((row) => row.split(/ {2,}/).join("|")),
    [
      "TIME|ACTOR|ACTION|TARGET|STATUS|ORGANIZATION|CHANGED|WHERE",
      "2026-02-28T23:59:59.000Z|user user0|updated|survey survey0|success|org0|b, a|stdin:3",
      "2026-03-01T00:00:00.000Z|user user1|updated|survey survey1|success|org1|status, delay|stdin:2",
      "2026-03-01T00:00:01.000Z|user user2|deleted|survey survey2|success|org0|status, delay|stdin:1",
    ],
  );
});

test("says how much it read, who impersonated, and what happened to a list", async () => {
  const actor = { id: "ann", type: "user", impersonatorId: "support7" };
  const changes = {
    members: { removed: { 0: { id: "a" }, 3: { id: "d" } }, moved: { 1: { id: "c", from: 2 } } },
    tally: { added: 3 },
  };
  const log = [...entries, next(entries[5], { actor, changes }), '{"level":"audit","time":19'];
  const { stdout, stderr } = await search(log, ["--impersonator", "support7"]);
  assert.match(
    stdout,
    /^TIME.*\n.*user ann \(impersonated by support7\).*members \(2 removed, 1 moved\), tally +stdin:7\n$/,
  );
  assert.match(stderr, /read 7 entries from stdin; 1 matches; 1 damaged line could not be searched/);
  assert.match(
    (await search(log, ["--csv", "--actor", "ann"])).stdout,
    /"impersonatorId"\n.*"7","support7"\n$/,
  );
});

test("every format marks an entry that fails its hash, whatever the entry says of itself", async () => {
  const log = [entries[0], { ...entries[1], action: "viewed", integrity: "authentic" }];
  for (const [format, mark] of [
    ["table", /MODIFIED/],
    ["jsonl", /"integrity":"modified"/],
    ["csv", /"modified"/],
  ]) {
    const { code, stdout, stderr } = await search(log, ["--format", format]);
    const [good, bad] = stdout.trim().split("\n").slice(-2);
    assert.deepEqual(
      [code, mark.test(good), mark.test(bad), bad.includes("authentic")],
      [1, false, true, false],
    );
    assert.match(stderr, /not authentic: 1 entry/);
  }
});

test("what a user typed is neither a formula nor terminal control", async () => {
  const typed = {
    actor: { id: "=1+1", type: "user" },
    action: " @SUM(A1)",
    organizationId: '-2;"x"',
    apiUrl: "\t+1",
  };
  const log = [next(undefined, { ...typed, changes: { "\x1b[2J\r\n\x9b\u202e": 1 } })];
  const { stdout: csv } = await search(log, ["--csv"]);
  for (const cell of [`"'=1+1"`, `"' @SUM(A1)"`, `"'-2;""x"""`, `"'\\u0009+1"`])
    assert.ok(csv.includes(cell), cell);
  for (const format of ["table", "jsonl", "csv"]) {
    const rows = (await search(log, ["--format", format])).stdout.trim().split("\n");
    assert.equal(rows.length, format === "jsonl" ? 1 : 2);
    assert.doesNotMatch(rows.join(""), /[\p{Cc}\u202e]/u);
  }
});

test("no match is not an error, but no entries is", async () => {
  const none = await search(entries, ["--csv", "--actor", "nobody"]);
  assert.deepEqual([none.code, none.stdout.split("\n").length], [0, 2]);
  assert.equal((await search(["hello"], [])).code, 2);
});
