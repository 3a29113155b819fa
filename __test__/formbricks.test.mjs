// The entry point for Formbricks. Each question is answered from the log alone.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { formbricksOptions } from "../formbricks.js";
import { isContainer, itemsOf } from "./support/changes.mjs";
import { M } from "./support/corpus-parts.mjs";
import { log } from "./support/corpus-run.mjs";
import { cli, entriesOf, run } from "./support/process.mjs";
import { DATA, survey, surveys } from "./support/surveys.mjs";

const HANDLER = `
  import { createFormbricksHandler } from "formbricks-audit-log/formbricks";
  const call = (targetType, action, more) => ({ targetType, action, userId: "admin1", userType: "user", organizationId: "o1", ipAddress: "unknown", status: "success", ...more });
`;

function handle(calls, { before = "", after = "", env } = {}) {
  const script = `${HANDLER}
    import { json } from "node:stream/consumers";
    ${before}; const handler = createFormbricksHandler(); ${after};
    for (const args of await json(process.stdin)) await handler(call(...args));`;
  return run(script, { input: JSON.stringify(calls), env });
}

const hashed = (address) => `email_${createHash("sha256").update(address).digest("hex").slice(0, 32)}`;
const signIn = (address) => [
  "user",
  "authenticationAttempted",
  { userId: hashed(address), targetId: hashed(address), status: "failure" },
];
const update = (type, oldObject, newObject) => [
  type,
  "updated",
  { targetId: "unknown", oldObject, newObject },
];
const member = (userId, role) => ({ userId, name: `PRIVATE ${userId}`, role });
const team = (...members) => ({ id: "team1", name: "Support", members });
const [ann, bob, cy] = [member("ann1", "contributor"), member("bob1", "contributor"), member("cy1", "admin")];
const poll = survey(3);
const response = {
  id: "r1",
  contactId: "PRIVATE",
  contact: { id: "PRIVATE", userId: "PRIVATE" },
  contactAttributes: { userId: "PRIVATE", name: "PRIVATE" },
  singleUseId: "PRIVATE",
  data: { q1: "PRIVATE", createdBy: "PRIVATE", name: ["PRIVATE"], expiresAt: "PRIVATE" },
  meta: { url: "https://example.com/s/1?q1=PRIVATE" },
  tags: [{ id: "tag1", name: "Churn" }],
};

const { entries, stdout } = await handle([
  update("team", team(ann, bob), team(ann, bob, cy)),
  update("team", team(ann, bob, cy), team(ann, { ...bob, role: "admin" }, cy)),
  update("team", team(ann, bob, cy), team(bob, cy)),
  [
    "invite",
    "created",
    {
      targetId: "i1",
      newObject: {
        email: "PRIVATE@example.com",
        name: "PRIVATE",
        creatorId: "admin1",
        expiresAt: "2030-01-01T00:00:00.000Z",
      },
    },
  ],
  [
    "invite",
    "created",
    { targetId: "i2", newObject: { email: "other.PRIVATE@example.com", creator: { name: "PRIVATE" } } },
  ],
  update("survey", poll, { ...poll, name: "Walking" }),
  update("survey", poll, { ...poll, pin: "4821" }),
  update("survey", { ...poll, pin: "4821" }, poll),
  ["survey", "deleted", { oldObject: poll }],
  signIn("private@example.com"),
  signIn("another@example.com"),
  signIn("private@example.com"),
  ["response", "deleted", { oldObject: response }],
  update("response", { ...response, data: {}, contact: null }, response),
  ["workflow", "deleted", { oldObject: { name: "Escalate", runs: [{ triggerPayload: response }] } }],
  [
    "contact",
    "deleted",
    {
      oldObject: {
        id: "c1",
        userId: "PRIVATE",
        name: "PRIVATE",
        attributes: [{ attributeKey: { key: "plan" }, value: "PRIVATE" }],
      },
    },
  ],
  [
    "feedbackRecord",
    "created",
    { newObject: { user_id: "PRIVATE", value_text: "PRIVATE", metadata: { name: "PRIVATE" } } },
  ],
  [
    "segment",
    "created",
    {
      newObject: {
        filters: [
          { id: "f1", resource: { root: { type: "person", personIdentifier: "userId" }, value: "PRIVATE" } },
        ],
      },
    },
  ],
  update(
    "user",
    { id: "ann1", name: "PRIVATE 1", email: "PRIVATE1@example.com" },
    { id: "ann1", name: "PRIVATE 2", email: "PRIVATE2@example.com" },
  ),
  ["webhook", "created", { newObject: { name: "PRIVATE" } }],
  ["contactAttributeKey", "created", { newObject: { key: "plan", name: "Plan" } }],
  ["language", "created", { newObject: { code: "de-DE" } }],
]);
const about = (type) => entries.filter(({ target }) => target.type === type);

test("who was added to a team, promoted in it and removed from it", () => {
  const story = about("team").flatMap(({ target, changes, previous }) =>
    itemsOf(changes.members).map(([what, at, { userId, role }]) => [
      target.id,
      what,
      userId,
      role,
      previous.members.changed?.[at].role,
    ]),
  );
  assert.deepEqual(story, [
    ["team1", "added", "cy1", "admin", undefined],
    ["team1", "changed", "bob1", "admin", "contributor"],
    ["team1", "removed", "ann1", "contributor", undefined],
  ]);
});

test("who was invited, by address", async () => {
  const pseudonym = (await run(`process.stdout.write(audit.pseudonymize("private@example.com"))`)).stdout;
  const found = about("invite").filter(({ changes }) => changes.email === pseudonym);
  assert.deepEqual(
    found.map(({ target, changes }) => [target.id, changes.creatorId, changes.expiresAt]),
    [["i1", "admin1", "2030-01-01T00:00:00.000Z"]],
  );
});

test("which survey was renamed or deleted, and from what", () => {
  const [renamed, , , deleted] = about("survey");
  assert.deepEqual(
    [renamed.target.id, renamed.previous, renamed.changes],
    [poll.id, { name: poll.name }, { name: "Walking" }],
  );
  assert.deepEqual([deleted.target.id, deleted.changes], [poll.id, poll]);
});

test("whether a PIN was set or removed", () => {
  const pins = about("survey")
    .slice(1, 3)
    .map(({ previous, changes }) => [previous.pin, changes.pin]);
  assert.deepEqual(pins, [
    [null, M],
    [M, null],
  ]);
});

test("which failed sign-ins were for one address", async () => {
  const search = await cli(["search", "--json", "--actor", "Private@example.com"], { input: stdout });
  const [first, , third] = entries.filter(({ status }) => status === "failure");
  assert.deepEqual(
    entriesOf(search.stdout).map(({ entryId }) => entryId),
    [first.entryId, third.entryId],
  );
  assert.doesNotMatch(stdout, /email_/);
});

test("the names of things, attribute keys and language codes stay", () => {
  const changes = (type) => about(type)[0].changes;
  assert.deepEqual(
    [
      changes("response").tags[0].name,
      changes("workflow").name,
      changes("contact").attributes[0].attributeKey.key,
      changes("contactAttributeKey").key,
      changes("language").code,
    ],
    ["Churn", "Escalate", "plan", "plan", "de-DE"],
  );
});

test("no person's name or address, and no respondent's id or answer, is in the log", () => {
  assert.equal(entries.length, 22);
  assert.doesNotMatch(stdout, /private|example\.com"/i);
});

test("the options are plain data", () => {
  assert.deepEqual(JSON.parse(JSON.stringify(formbricksOptions)), formbricksOptions);
});

for (const when of ["before", "after"]) {
  test(`the app's own options win, given ${when} the handler is made`, async () => {
    const options = `configure({ includePrevious: false, redact: { keys: [/^created/], paths: ["blocks.**.name"], patterns: ["Walk"] } })`;
    const changed = {
      ...poll,
      name: "Walking",
      createdBy: "x",
      blocks: poll.blocks.with(0, { ...poll.blocks[0], name: "x" }),
    };
    const [entry] = (await handle([update("survey", poll, changed)], { [when]: options })).entries;
    assert.deepEqual(entry.changes, {
      name: `${M}ing`,
      createdBy: M,
      blocks: { changed: { 0: { id: poll.blocks[0].id, name: M } } },
    });
    assert.equal(entry.previous, undefined);
  });
}

test("it never throws: not with logging off, no key, a bad setting, a bad call or a failing onError", async () => {
  const script = `${HANDLER}
    const fails = [(error) => { console.log(error.code); throw error; }, async (error) => { throw error; }];
    for (const handler of fails.map((onError) => createFormbricksHandler({ onError }))) {
      await handler(call("user", "signedIn", { userId: "email_0" }));
      await handler(null);
    }`;
  const outcome = async (env) => (await run(script, { env })).stdout.match(/^AUDIT_\w+|"level":"audit"/gm);
  const [event, config] = ["AUDIT_INVALID_EVENT", "AUDIT_INVALID_CONFIG"];
  assert.deepEqual(await outcome({ AUDIT_LOG_ENABLED: "0", ENCRYPTION_KEY: undefined }), [event]);
  assert.deepEqual(await outcome({ ENCRYPTION_KEY: undefined }), [config, event]);
  assert.deepEqual(await outcome({ AUDIT_LOG_MAX_LINE_KB: "1" }), [config, event]);
  assert.match((await handle([["", "created"]])).stderr, /an event was not logged: target.type/);
});

const leaves = (value) => (isContainer(value) ? Object.values(value).flatMap(leaves) : [value]);

test("at most 0.5% of the values in surveys are masked", async (t) => {
  const { entries } = await handle(surveys.map((newObject) => ["survey", "created", { newObject }]));
  const all = leaves(surveys).length;
  const logged = leaves(entries.map(({ changes }) => changes));
  const masked = logged.filter((value) => String(value).includes(M)).length + all - logged.length;
  t.diagnostic(`${masked} masked of ${all}`);
  assert.ok(masked <= all / 200);
});

// Only real text can show this, and it is not ours to ship.
if (DATA) {
  test("by default, at most four of Formbricks' strings without an @ are altered", async (t) => {
    const all = JSON.parse(gunzipSync(readFileSync(join(DATA, "strings.json.gz"))));
    const strings = all.filter((text) => !text.includes("@"));
    const batches = Array.from({ length: Math.ceil(strings.length / 200) }, (_, n) =>
      strings.slice(200 * n, 200 * n + 200),
    );
    const logged = await log(batches.map((batch) => ({ newObject: batch.map((text) => ({ text })) })));
    const altered = logged.flatMap(({ changes }) => changes).filter(({ text }, at) => text !== strings[at]);
    t.diagnostic(`${altered.length} altered of ${strings.length}`);
    assert.ok(altered.length <= 4, JSON.stringify(altered));
  });
}
