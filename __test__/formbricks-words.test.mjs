// How Formbricks' events read on its page. The events and the expected sentences are model-written.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { formbricksWords } from "../formbricks.js";
import { cuid } from "./support/corpus-parts.mjs";
import { DATA } from "./support/surveys.mjs";
import { detailsOf, rowsOf, sentencesOf, withPage } from "./support/words.mjs";

/** Logs through the handler, or as a release without `partial` did. Gives the page after each event, and the CSV. */
const SCRIPT = `
  const handler = createFormbricksHandler();
  const asBefore = ({ userId, userType, targetId, targetType, ...rest }) =>
    auditLog({ actor: { id: userId, type: userType }, target: { id: targetId, type: targetType }, ...rest });
  const { names, members, organizationId } = input;
  const page = createFormbricksPage({ authorize: () => organizationId, names: () => names, members: () => members });
  const pages = [];
  for (const event of input.events) {
    await (input.isOld ? asBefore : handler)({ userType: "user", ...event, organizationId });
    if (!input.isLate) pages.push(await get(page, "limit=1"));
  }
  return { pages, csv: await get(page, "format=csv") };`;

const [org, ada, bo, key, poll, shop, team, tag] = Array.from({ length: 8 }, () => cuid());
const directory = {
  organizationId: org,
  names: {
    [org]: "Acme",
    [key]: "Sync",
    [poll]: "Cycling",
    [shop]: "Shop",
    [team]: "Support",
    [tag]: "late",
  },
  members: [
    { id: ada, name: "Ada", email: "ada@example.com" },
    { id: bo, name: "Bo", email: "bo@example.com" },
  ],
};
const did = (action, targetType, targetId, more) => ({ action, targetType, targetId, userId: ada, ...more });
const changed = (type, id, oldObject, newObject, more) =>
  did("updated", type, id, { oldObject, newObject, ...more });
const html = (words) => ({ default: `<p class="a"><b><strong style="">${words}</strong></b></p>` });
const question = (words) => ({
  id: cuid(),
  headline: html(words),
  required: true,
  choices: [{ id: cuid(), label: { default: "Daily" } }],
});
const draft = {
  id: poll,
  name: "Cycling",
  status: "draft",
  pin: null,
  recaptcha: null,
  hiddenFields: { enabled: true, fieldIds: [] },
  languages: [],
  updatedAt: "2026-01-01T00:00:00.000Z",
  blocks: [
    { id: cuid(), name: "Block 1", elements: [question("How often?"), question("How far?")], logic: [] },
    { id: cuid(), name: "Block 2", elements: [question("Why?")] },
  ],
};

/** A save in the editor, whose new survey has a key that the old one lacks. */
function edit(change, before = {}) {
  const old = { ...draft, ...before };
  const next = { ...structuredClone(old), archivedAt: null, updatedAt: "2026-01-02T00:00:00.000Z" };
  change(next, next.blocks[0].elements);
  return changed("survey", poll, old, next);
}

const IT = "the survey Cycling";
const CASES = [
  [
    edit((_, all) => (all[0].headline.de = "Wie oft?")),
    `Ada added the de wording “Wie oft?” to the 1st question of the 1st block in ${IT}`,
  ],
  [
    edit((it) => (it.languages[0].enabled = false), { languages: [{ code: "de-DE", enabled: true }] }),
    `Ada changed the languages of ${IT}`,
  ],
  [
    edit((_, all) => all.push(question("Ihre Kraftfahrzeughaftpflichtversicherung?"))),
    `Ada added the question “Ihre Kraftfahrzeughaftpflichtversicherung?” to ${IT}`,
  ],
  [
    did("deleted", "survey", cuid(), { oldObject: { name: "mitarbeiterbefragung2026herbst" } }),
    "Ada deleted the survey mitarbeiterbefragung2026herbst",
  ],
  [
    edit((it, all) => (all.push(...["A", "B", "C", "D"].map(question)), (it.customHeadScripts = null)), {
      customHeadScripts: "<script></script>",
    }),
    `Ada added the question “A” to ${IT}, added the question “B” to it, added the question “C” to it, removed its custom head scripts, and made 1 other change`,
  ],
  [
    edit((_, all) => all[0].choices.reverse(), {
      blocks: [{ id: cuid(), elements: [{ id: cuid(), choices: [1, 2, 3].map(() => ({ id: cuid() })) }] }],
    }),
    `Ada reordered the answer options of the 1st question of the 1st block in ${IT}`,
  ],
  [
    changed(
      "team",
      team,
      { members: [{ userId: bo }, { userId: ada }] },
      { members: [{ userId: ada }, { userId: bo }] },
    ),
    "Ada saved the team Support with no changes",
  ],
  [
    changed("membership", `${ada}-${org}`, { role: "owner" }, { role: "manager" }),
    "Ada made themselves a manager (their role was owner)",
  ],
  [
    did("emailVerificationAttempted", "user", bo, { userId: bo, status: "failure" }),
    "Someone tried to verify an e-mail address as Bo, and failed",
  ],
  [
    did("updated", "survey", cuid(), { status: "failure", newObject: { name: "Wanted" } }),
    "Ada tried to update a survey #, and failed",
  ],
  [edit(() => {}), `Ada saved ${IT} with no changes`],
  [edit((it) => (it.status = "inProgress")), `Ada published ${IT}`],
  [edit((it) => (it.status = "inProgress"), { status: "paused" }), `Ada resumed ${IT}`],
  [edit((it) => (it.pin = null), { pin: "1234" }), `Ada removed the PIN of ${IT}`],
  [
    edit((it) => Object.assign(it, { name: "Cycling", pin: "1234", status: "inProgress", delay: 5 }), {
      name: "Bikes",
      delay: 0,
    }),
    `Ada published ${IT}, renamed it from Bikes to Cycling, set a PIN on it, and changed its delay in seconds`,
  ],
  [edit((it) => (it.recaptcha = { enabled: true })), `Ada switched on spam protection for ${IT}`],
  [edit((it) => (it.recaptcha = { enabled: false })), `Ada saved ${IT} with no changes`],
  [edit((it) => it.hiddenFields.fieldIds.push("source")), `Ada added the hidden field “source” to ${IT}`],
  [
    edit((_, all) => all.push(question(`And #recall:${cuid()}/fallback:you#?`))),
    `Ada added the question “And @…?” to ${IT}`,
  ],
  [
    edit((_, all) => (all[1].headline = html("How fast?"))),
    `Ada reworded the question “How far?” to “How fast?” in ${IT}`,
  ],
  [
    edit((_, all) => (all[1].required = false)),
    `Ada made the 2nd question of the 1st block optional in ${IT}`,
  ],
  [
    edit((_, all) => all.reverse()),
    `Ada moved two questions in ${IT}, swapping the 1st and the 2nd of the 1st block`,
  ],
  [
    edit((it, all) => it.blocks[1].elements.push(all.pop())),
    `Ada moved the question “How far?” to the 2nd block of ${IT}`,
  ],
  [
    edit((_, all) => all[0].choices.pop()),
    `Ada removed the answer option “Daily” from the 1st question of the 1st block in ${IT}`,
  ],
  [
    edit((it) => (it.blocks.shift(), (it.blocks[0].name = "Block 1"))),
    `Ada removed the block “Block 1”, which asked “How often?” and “How far?”, from ${IT}`,
  ],
  [
    edit((it) => it.blocks[0].logic.push({ id: cuid(), target: cuid() })),
    `Ada changed the logic of the 1st block in ${IT}`,
  ],
  [
    edit(
      (it, all) => (
        it.languages.push({ language: { id: cuid(), code: "de-DE" } }),
        (all[0].headline.de = "")
      ),
    ),
    `Ada added the language de-DE to ${IT}`,
  ],
  [
    did("updated", "survey", poll, { newObject: { deletedResponsesCount: 1843 } }),
    `Ada deleted all 1,843 responses of ${IT}`,
  ],
  [
    did("archived", "survey", poll, { oldObject: draft, newObject: { id: poll, status: "paused" } }),
    `Ada archived ${IT}`,
  ],
  [
    did("deleted", "survey", "unknown", {
      userId: key,
      userType: "api",
      status: "failure",
      apiUrl: `/api/v3/surveys/${poll}`,
    }),
    `The API key Sync tried to delete ${IT}, and failed`,
  ],
  [
    changed("membership", `${bo}-${org}`, { role: "member" }, { role: "owner" }),
    "Ada made Bo an owner (their role was member)",
  ],
  [did("deleted", "membership", `${cuid()}-${org}`), "Ada removed a former member # from the organisation"],
  [did("deleted", "membership", `${ada}-${org}`), "Ada left the organisation"],
  [
    did("created", "invite", cuid(), { newObject: { email: "BO@example.com", role: "manager" } }),
    "Ada invited Bo to join as a manager",
  ],
  [
    changed("invite", cuid(), { creator: { name: "Ada" } }, { name: "Cy" }),
    "Ada resent the invitation for someone #",
  ],
  [
    changed("team", team, { members: [{ userId: bo, role: "admin" }] }, { members: [] }),
    "Ada removed Bo from the team Support",
  ],
  [
    did("deleted", "workspaceTeam", `${shop}-${team}`),
    "Ada took away the access of the team Support to the workspace Shop",
  ],
  [
    changed("workspace", shop, { legacyEnvironmentId: cuid(), overlay: "none" }, { overlay: "dark" }),
    "Ada changed the overlay of the workspace Shop from none to dark",
  ],
  [
    did("merged", "tag", `${cuid()}-${tag}`, { status: "failure" }),
    "Ada tried to merge a tag # into the tag late, and failed",
  ],
  [
    did("deleted", "webhook", cuid(), { oldObject: { ok: true, data: { url: "https://crm.example/in" } } }),
    "Ada deleted the webhook crm.example",
  ],
  [did("deleted", "file", `${shop}:private`), "Ada deleted a file in the workspace Shop"],
  [
    changed("response", cuid(), { data: { [cuid()]: "a" } }, { data: {} }),
    "Ada changed the answers of a response #",
  ],
];

for (const isOld of [false, true]) {
  test(`events read truly, ${isOld ? "also as they were sealed without partial" : "on the page and in its CSV"}`, async () => {
    const { result } = await withPage(SCRIPT, { ...directory, isOld, events: CASES.map(([event]) => event) });
    const expected = CASES.map(([, sentence]) => sentence);
    assert.deepEqual(result.pages.flatMap(sentencesOf), expected);
    const described = rowsOf(result.csv).map(({ description }) => description.replace(/#\w{4}\b/g, "#"));
    assert.deepEqual(described, expected);
    const archived = detailsOf(result.pages[CASES.findIndex(([event]) => event.action === "archived")]);
    assert.equal(archived.split(" Also recorded")[0], "What changed Field Before After Status draft paused");
  });
}

const ACTIONS =
  `created updated deleted archived restored signedIn merged verificationEmailSent createdFromCSV
  copiedToOtherWorkspace addedToResponse removedFromResponse createdUpdated subscriptionAccessed subscriptionUpdated
  twoFactorVerified emailVerified jwtTokenCreated authenticationAttempted authenticationSucceeded passwordVerified
  twoFactorAttempted twoFactorRequired emailVerificationAttempted userSignedOut passwordReset bulkCreated purged queried
  sso_recovery_started sso_recovery_completed sso_recovery_failed`.split(/\s+/);
const UNFIT = /[a-z0-9]{20}|[0-9a-f]{8}-[0-9a-f]{4}|<\/?\w|unidentified|undefined|perform|\*{8}|[{}[\]]| {2}/;

test("every action on every type has a plain sentence, and every failure says so", async () => {
  const events = Object.keys(formbricksWords.kinds).flatMap((type, row) =>
    ACTIONS.flatMap((action, column) =>
      ["success", "failure"].map((status) => {
        const objects = [
          {},
          { newObject: { id: cuid(), surveyId: cuid() } },
          { oldObject: { a: cuid() }, newObject: { a: cuid() } },
        ];
        return did(action, type, (row + column) % 2 ? cuid() : "unknown", {
          status,
          ...objects[(row + column) % 3],
        });
      }),
    ),
  );
  const rows = rowsOf((await withPage(SCRIPT, { ...directory, events, isLate: true })).result.csv);
  assert.equal(rows.length, 29 * 32 * 2);
  for (const [at, { description }] of rows.entries()) {
    assert.doesNotMatch(description, UNFIT);
    assert.equal(description.endsWith(", and failed"), events[at].status === "failure", description);
  }
});

test("whatever users put in an object, the page is drawn", async () => {
  let seed = 24;
  const pick = (items) => items[(seed = (seed * 48271) % 2147483647) % items.length];
  const TRICKY = [
    "toString",
    "valueOf",
    "__proto__",
    "id",
    "from",
    "0",
    "added",
    "moved",
    "default",
    "userId",
    "",
  ];
  const LEAVES = [
    null,
    0,
    1.5,
    true,
    false,
    "",
    "a",
    "<p>a</p>",
    "********",
    "[truncated]",
    "2026-13-45",
    ada,
    [],
    {},
  ];
  const events = Object.entries(formbricksWords.kinds).flatMap(([type, { fields = {}, name = [] }]) => {
    const keys = [...Object.keys(fields).flatMap((path) => path.split(".")), ...name, ...name, ...TRICKY];
    const object = (depth) =>
      Object.fromEntries(Array.from({ length: 3 }, () => [pick(keys), value(depth + 1)]));
    const value = (depth) =>
      depth > 3
        ? pick(LEAVES)
        : pick([() => pick(LEAVES), () => object(depth), () => [object(depth), value(depth + 1)]])();
    return Array.from({ length: type === "survey" ? 200 : 12 }, () =>
      did(pick(["updated", "updated", "updated", ...ACTIONS.slice(0, 9)]), type, poll, {
        oldObject: pick([object(0), object(0), null]),
        newObject: object(0),
      }),
    );
  });
  const script = SCRIPT.replace(
    "return {",
    `for (let query = ""; query !== undefined; ) {
      pages.push(await get(page, query));
      query = /rel="next" href="\\?([^"]*)/.exec(pages.at(-1))?.[1];
    }
    return {`,
  );
  const { result } = await withPage(script, { ...directory, events, isLate: true });
  assert.equal(result.pages.flatMap(sentencesOf).length, events.length);
  for (const page of result.pages) assert.doesNotMatch(page, /undefined|NaN|object Object/);
});

test("the words are plain data", () => {
  assert.deepEqual(JSON.parse(JSON.stringify(formbricksWords)), formbricksWords);
});

// These hold Formbricks' own wording, so they are not ours to ship.
for (const file of DATA ? ["captured.json.gz", "modelled.json"] : []) {
  test(`every event of ${file} says what it must, and nothing that it must not`, async (t) => {
    const bytes = readFileSync(join(DATA, file));
    const { events, ...rest } = JSON.parse(file.endsWith(".gz") ? gunzipSync(bytes) : bytes);
    const input = { ...rest, events: events.map(({ event }) => event), isLate: true };
    const rows = rowsOf((await withPage(SCRIPT, input)).result.csv);
    assert.equal(rows.length, events.length);
    for (const [at, { did, mustSay = [], mustNotSay = [] }] of events.entries()) {
      const { description } = rows[at];
      const has = (words) => description.toLowerCase().includes(words.toLowerCase());
      t.diagnostic(`${did}: ${description}`);
      assert.deepEqual([mustSay.filter((it) => !has(it)), mustNotSay.filter(has)], [[], []], description);
      assert.doesNotMatch(description, UNFIT);
    }
  });
}
