// The audit page's words and states. example/page.mjs tests it in a browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createAuditPage } from "../next.js";
import { run } from "./support/process.mjs";
import { freePort } from "./support/redis.mjs";

const PAGE = `import assert from "node:assert/strict";
  import { createAuditPage } from "formbricks-audit-log/next";
  const NAMES = { u1: "Ada", u2: "Bo", u3: "Cy", s1: "Support" };
  const get = (query = "", options) =>
    createAuditPage({ authorize: () => "o", names: () => NAMES, ...options })(new Request("http://localhost/?" + query));
  const html = async (...request) => (await get(...request)).text();
  const words = (source) => source.replace(/<[^>]*>/g, " ").replace(/&#(\\d+);/g, (_, code) => String.fromCharCode(code))
    .replace(/#\\w{4}\\b/g, "#").replace(/\\s+/g, " ").replace(/ (?=[,):”])|(?<=[(“]) /g, "").trim();
  const log = (more) => auditLog(event("s1", { organizationId: "o", ...more }));
  const sentence = (source) => words(/<p class="sentence">(.*?)<\\/p>/s.exec(source)[1]);`;

const update = (oldObject, newObject, more) => ({ oldObject, newObject, ...more });
const members = (...lists) => update(...lists.map((members) => ({ members })));
const [bo, cy, dee] = ["u2", "u3", "u4"].map((id) => ({ id, role: "contributor" }));
const failure = { status: "failure" };
const user = (id) => ({ id, type: "user" });
const FULL = { includeIds: true, includePrevious: true };

/** What the page shows for each event, logged in turn: `[sentence, details]`. */
async function shown(events, options) {
  const { stdout } = await run(
    `${PAGE}
    import { json } from "node:stream/consumers";
    configure(${JSON.stringify(options)});
    const all = [];
    for (const more of await json(process.stdin)) {
      await log(more);
      const source = await html("limit=1");
      all.push([sentence(source), words(/<div class="details">(.*)<div class="columns">/s.exec(source)[1])]);
    }
    console.log(JSON.stringify(all));`,
    { input: JSON.stringify(events) },
  );
  return JSON.parse(stdout.split("\n").at(-2));
}

async function assertSentences(options, cases) {
  const all = await shown(
    cases.map(([event]) => event),
    options,
  );
  assert.deepEqual(
    all.map(([sentence]) => sentence),
    cases.map(([, sentence]) => sentence),
  );
}

test("an entry reads as a sentence", () =>
  assertSentences(FULL, [
    [
      members([cy, bo], [cy, { ...bo, role: "admin" }]),
      "Ada changed the role of Bo in Support from contributor to admin",
    ],
    [members([bo, cy], [cy]), "Ada removed Bo from the members of Support"],
    [members([cy], [dee, cy]), "Ada added a user # to the members of Support"],
    [members([bo], [cy]), "Ada removed Bo from the members of Support, and added Cy"],
    [members([cy, dee, bo], [bo, cy, dee]), "Ada moved Bo from 3rd to 1st in the members of Support"],
    [members([], [{ surveyId: "s1", n: 1 }]), "Ada added an item for Support to the members of Support"],
    [
      update({ isPublic: false, updatedAt: 1 }, { isPublic: true, updatedAt: 2 }),
      "Ada changed the “is public” setting of Support from no to yes",
    ],
    [update({ password: "a" }, { password: "b" }), "Ada changed the password of Support"],
    [update({ delay: 5 }, {}), "Ada cleared the delay of Support"],
    [update({}, { delay: 5 }), "Ada set the delay of Support to 5"],
    [update({}, { a: 1, b: 1, c: 1, d: 1, e: 1 }), "Ada changed the a, b, c and 2 other details of Support"],
    [
      { action: "deleted", target: { id: "s9", type: "survey" }, oldObject: { title: "Old" } },
      "Ada deleted the survey Old",
    ],
    [
      { action: "deleted", target: user("u9"), oldObject: { title: "Dr Erased" } },
      "Ada deleted a former member #",
    ],
    [{ action: "signedIn", target: user("u1"), impersonatorId: "u2" }, "Bo, acting as Ada, signed in"],
    [{ action: "passwordReset", target: user("u2") }, "Ada used the password reset for the user Bo"],
    [
      { action: "sso_recovery_started", actor: { id: "k", type: "api" } },
      "An API client # performed “SSO recovery started” on the survey Support",
    ],
    [
      { action: "constructor", actor: user(null), target: { type: "apiKey" } },
      "Someone performed “constructor” on an API key",
    ],
  ]));

test("a sentence says no more than its entry proves", async () => {
  await assertSentences(FULL, [
    [{ ...members([bo, cy], [cy]), ...failure }, "Ada tried to update the survey Support, and failed"],
    [{ action: "deleted", ...failure }, "Ada tried to delete the survey Support, and failed"],
    [{ action: "signedIn", target: user("u1"), ...failure }, "Someone tried to sign in as Ada, and failed"],
    [
      { action: "signedIn", actor: user("a@example.com"), target: user("u2"), ...failure },
      "Someone tried to sign in as Bo, and failed",
    ],
    [{ action: "authenticationAttempted", target: user("u1") }, "Ada attempted to sign in"],
    [{ newObject: { status: "paused" } }, "Ada updated the survey Support (status: paused)"],
    [update({ a: "x" }, { a: "x ".repeat(200_000) }), "Ada updated the survey Support"],
    [update({}, { "title and deleted all": [] }), "Ada set the “title and deleted all” of Support"],
    [update({ added: { 0: "x" } }, { added: { 0: "y" } }), "Ada changed the added of Support"],
  ]);
  // As an earlier version logged the removal of a list's first element.
  const [[sentence, details]] = await shown(
    [{ changes: { members: { 0: { role: "owner" }, 1: null } } }],
    {},
  );
  assert.equal(sentence, "Ada updated the survey Support");
  assert.doesNotMatch(details, /What changed|Removed/);
  assert.match(details, /If the list shifted/);
});

test("details pair each old value with its own element, even where ids are masked", async () => {
  const [a, b, c, d] = ["a", "b", "c", "d"].map((userId) => ({ userId, role: `was-${userId}` }));
  const now = (member) => ({ ...member, role: `now-${member.userId}` });
  const event = members([a, b, c, d], [now(d), now(b), now(c)]);
  const [[, details], [, failed]] = await shown([event, { ...event, ...failure }], FULL);
  assert.deepEqual(details.match(/was-\w now-\w/g), ["was-d now-d", "was-b now-b", "was-c now-c"]);
  assert.match(details, /^What changed.*Removed.*was 1st.*Moved.*from 4th to 1st/);
  assert.match(failed, /^What was attempted.*To remove.*To move.*The attempt failed/);
  assert.doesNotMatch(failed, /Removed|Moved|After/);
});

test("names is asked only about the page's own ids, and may throw, hang or give nonsense", async () => {
  const { stderr } = await run(`${PAGE}
    await log({ impersonatorId: "u3", newObject: { teamId: "t1", note: "not an id" } });
    await log({ organizationId: "other", actor: { id: "u2", type: "user" } });
    const asked = [];
    const names = (ids, { organizationId }) => void asked.push([organizationId, ...ids.toSorted()]);
    for (const query of ["", "actorId=u2", "targetId=u2&impersonatorId=u2"]) await get(query, { names });
    assert.deepEqual(asked, [["o", "s1", "t1", "u1", "u3"]]);

    let signal;
    const broken = [() => { throw new Error("no"); }, async () => ({ get u1() { throw new Error("no"); } }), (_, about) => new Promise(() => (signal = about.signal))];
    for (const names of broken) assert.match(words(await html("", { names })), /Names could not be loaded.*Someone #, acting as a user #,/);
    assert.ok(signal.aborted);
    for (const answer of [null, 7, [], { u1: " ", u3: 7 }]) assert.match(sentence(await html("", { names: () => answer })), /^Someone #, acting as a former member #,/);
    const typed = new Map([["u1", { user: "Ada", survey: "No" }], ["s1", { user: "No" }]]);
    assert.match(sentence(await html("", { names: () => typed })), /as Ada, updated a survey #/);`);
  assert.equal(stderr.match(/names function failed/g).length, 3);
});

test("any changes are shown, and a huge entry makes a small page", () =>
  run(`${PAGE}
    let seed = 16;
    const pick = (items) => items[(seed = (seed * 48271) % 2147483647) % items.length];
    const KEYS = ["added", "removed", "moved", "changed", "0", "1", "id", "userId", "from", "__proto__", "toString", "[truncated]", "", "name", "<b>"];
    const value = (depth) => pick([
      () => pick([null, 0, 1, true, "", "u2", "********", "[truncated]", "<b>"]),
      ...(depth > 4 ? [] : [() => [value(depth + 1), value(depth + 1)], ...[0, 1, 1, 2, 3].map((length) => () =>
        Object.fromEntries(Array.from({ length }, () => [pick(KEYS), value(depth + 1)])))]),
    ])();
    configure({ includeIds: true, includePrevious: true });
    for (let page = 0; page < 10; page++) {
      await Promise.all(Array.from({ length: 50 }, (_, at) => log(at % 2 ? { changes: value(0) } : { oldObject: value(0), newObject: value(0) })));
      const source = await html();
      assert.equal(source.match(/class="sentence"/g).length, 50);
      assert.doesNotMatch(source, /undefined|NaN|object Object|<bdi><b>/);
    }
    const wide = Object.fromEntries(Array.from({ length: 3000 }, (_, at) => ["k" + at, "<".repeat(30)]));
    for (const more of [{ newObject: wide }, { oldObject: {}, newObject: wide }, { newObject: Array(9000).fill({ a: 1 }) }]) {
      await log(more);
      const source = await html("limit=1");
      assert.ok(source.length < 100_000, String(source.length));
      assert.match(source, /Some of this entry is not shown/);
    }`));

test("the page says when it is empty, refused or badly filtered, and keeps the app's parameters", () =>
  run(`${PAGE}
    assert.match(await html(), /No entries yet/);
    await log();
    assert.match(await html("status=failure"), /No entries match/);
    assert.match(await html(), /Reaches back to \\d+ \\w+ \\d{4}.*Only recent entries/);
    assert.match(await html("org=7&action=updated"), /href="\\?org=7&#38;action=updated&#38;format=csv".*name="org" value="7"/s);
    for (const query of ["since=soon", "status=ok", "cursor=zz", "targetId=a&targetId=b", "limit=0", "format=pdf", "format=csv&until=x"]) {
      const response = await get(query);
      assert.deepEqual([response.status, /That filter cannot be used/.test(await response.text())], [400, true], query);
    }
    for (const query of ["since=7d", "since=0001-01-01", "until=9999-12-31", "since=2999-01-01", "until=0000-01-01", "limit=9999"])
      assert.doesNotMatch(await html(query), /undefined|NaN|role="alert"|could not/, query);
    const refused = await get("format=csv", { authorize: () => null });
    assert.deepEqual([refused.status, /do not have access/.test(await refused.text())], [403, true]);
    const own = new Response(null, { status: 401 });
    assert.equal(await get("", { authorize: () => own }), own);`));

test("a store that is down is a 503 that keeps its cause to itself", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  for (const env of [
    { REDIS_URL: `redis://${address}` },
    { AUDIT_LOG_DATABASE_URL: `postgres://u@${address}/d` },
  ]) {
    const { stderr } = await run(
      `${PAGE}
      import { createAuditRoute } from "formbricks-audit-log/next";
      for (const query of ["", "format=csv", "format=jsonl"]) {
        const responses = [await get(query), await createAuditRoute({ authorize: () => "o" })(new Request("http://localhost/?" + query))];
        for (const response of responses) {
          const body = await response.text();
          assert.deepEqual([response.status, /cannot be read/.test(body), /127\\.0|No entries/.test(body)], [503, true, false]);
        }
      }`,
      { env },
    );
    assert.match(stderr, /_UNAVAILABLE/);
  }
});

test("its options are checked, and only a stylesheet widens the policy", async () => {
  const create = (options) => createAuditPage({ authorize: () => null, ...options });
  const bad = [
    { authorize: 1 },
    { names: {} },
    { parameters: "org" },
    { title: "" },
    { back: "javascript:1" },
    { back: {} },
    { stylesheet: "a { b: c }" },
  ];
  for (const options of bad)
    assert.throws(() => create(options), {
      code: "AUDIT_INVALID_CONFIG",
      message: new RegExp(Object.keys(options)[0]),
    });
  const header = async (options, name) =>
    (await create(options)(new Request("http://localhost"))).headers.get(name);
  const policy = (options) => header(options, "content-security-policy");
  assert.match(
    await policy(),
    /^default-src 'none'; style-src 'sha256-[^ ]+'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'$/,
  );
  assert.match(await policy({ stylesheet: "/a.css" }), /style-src '[^ ]+' 'self';/);
  assert.match(
    await policy({ stylesheet: "https://cdn.example/a.css" }),
    /style-src '[^ ]+' https:\/\/cdn.example;/,
  );
  assert.equal(await header({}, "cache-control"), "private, no-store");
});
