// How any app's entries read: with no `words`, with its own, and with names from wherever they are found.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createAuditPage } from "../next.js";
import { ROOT } from "./support/process.mjs";
import { detailsOf, sentencesOf, textOf, withPage } from "./support/words.mjs";

const SETUP = `configure({ includeIds: true, includePrevious: true });
  const log = (more) => auditLog(event("s1", { organizationId: "o", ...more }));
  const pageWith = (more) => createAuditPage({ authorize: () => "o", names: () => ({ u1: "Ada", u2: "Bo", s1: "Pricing" }), ...more });`;
const update = (oldObject, newObject, more) => ({ oldObject, newObject, ...more });
const user = (id) => ({ id, type: "user" });
const failure = { status: "failure" };

/** The page as it is just after each event. */
async function pagesFor(events, words) {
  const script = `${SETUP} const [page, all] = [pageWith({ words: input.words }), []];
    for (const more of input.events) await log(more), all.push(await get(page, "limit=1&timeZone=America/Los_Angeles"));
    return all;`;
  return (await withPage(script, { events, words })).result;
}

async function assertReads(cases, words) {
  const pages = await pagesFor(
    cases.map(([event]) => event),
    words,
  );
  assert.deepEqual(
    pages.flatMap(sentencesOf),
    cases.map(([, sentence]) => sentence),
  );
  return pages;
}

test("an action reads alike in any spelling, but only of its own target", () =>
  assertReads([
    ...["survey.updated", "update", "SURVEY_UPDATE", "surveys:update", "updateSurvey"].map((action) => [
      update({ limit: 1 }, { limit: 2 }, { action }),
      "Ada changed the limit of Pricing from 1 to 2",
    ]),
    ...["login", "user.login", "auth.sign_in"].map((action) => [
      { action, target: user("u1"), ...failure },
      "Someone tried to sign in as Ada, and failed",
    ]),
    [{ action: "login.failed", target: user("u1") }, "Someone tried to sign in as Ada, and failed"],
    [{ action: "login", target: { id: "x", type: "session" } }, "Ada signed in"],
    [
      { action: "login", actor: user("who@example.com"), target: { type: "user" }, ...failure },
      "Someone tried to sign in with an e-mail address #, and failed",
    ],
    [
      { action: "survey.deleted", target: { id: "s2", type: "survey" }, oldObject: { title: "Old" } },
      "Ada deleted the survey Old",
    ],
    [{ action: "user.deleted", target: user("u1") }, "Ada deleted their own account"],
    [{ action: "response.deleted" }, "Ada performed “response deleted” on the survey Pricing"],
    [{ action: "copiedToOtherWorkspace" }, "Ada performed “copied to other workspace” on the survey Pricing"],
    [{ action: "viewed", target: { type: "auditLog" } }, "Ada viewed the audit log"],
    [
      { action: "exported", target: { id: "o", type: "auditLog" }, newObject: { status: "failure" } },
      "Ada exported the audit log",
    ],
  ]));

test("what is not proved to have changed is not said to", async () => {
  const partial = { partial: true };
  const pages = await assertReads([
    [update({ a: 1, b: 1 }, { a: 2, count: 3 }, partial), "Ada changed the a of Pricing from 1 to 2"],
    [update({ a: 1 }, { a: 1, count: 3 }, partial), "Ada updated the survey Pricing (count: 3)"],
    [update({ updatedAt: 1 }, { updatedAt: 2, count: 3 }, partial), "Ada updated the survey Pricing"],
    [
      update({ updatedAt: 1 }, { updatedAt: 2, archivedAt: null }),
      "Ada saved the survey Pricing with no changes",
    ],
    [update({ a: 1, gone: null }, { a: 2 }), "Ada changed the a of Pricing from 1 to 2"],
    [update({ a: 1 }, { id: "s1", a: 1 }), "Ada updated the survey Pricing"],
    [
      update({ a: "Hi & bye" }, { a: "<p><b>Hi &amp; bye</b></p>" }),
      "Ada saved the survey Pricing with its wording unchanged",
    ],
    [
      update({ a: '<p><a href="/x">Go</a></p>' }, { a: '<p><a href="/y">Go</a></p>' }),
      "Ada changed the a of Pricing from Go (/x) to Go (/y)",
    ],
    [update({ a: "<p>Hi</p>" }, { a: '<p onclick="x()">Hi</p>' }), "Ada changed the a of Pricing"],
    [update({ a: "to a@example.com" }, { a: "<p>to b@example.com</p>" }), "Ada changed the a of Pricing"],
  ]);
  assert.match(detailsOf(pages[0]), /^What changed Field Before After A 1 2 Also recorded Count 3 /);
  assert.doesNotMatch(detailsOf(pages[3]), /archived/i);
});

test("Details show rich text as words, dates in the zone, and where long values differ", async () => {
  const long = (word) => `${"Lorem ipsum dolor. ".repeat(100)}The ${word} fox. ${"Sit amet. ".repeat(100)}`;
  const [rich, dates, differing, script] = await pagesFor([
    update({ a: '<p class="x"><b>Why</b> not?</p>' }, { a: "<p>Why?</p><p>Tell us</p>" }),
    update({ due: "2026-03-09", odd: "2026-02-30" }, { due: "2026-03-10T03:30:05.000Z", odd: null }),
    update({ a: long("brown") }, { a: long("brawny") }),
    update({ a: null }, { a: "<p>Hi</p><script>x()</script>" }),
  ]);
  assert.match(detailsOf(rich), / A Why not\? Why\? Tell us$/);
  assert.match(detailsOf(dates), / Due 9 March 2026 9 March 2026, 20:30:05 Odd 2026-02-30 none$/);
  assert.deepEqual(differing.match(/<mark>.*?</g), ["<mark>brown<", "<mark>brawny<"]);
  assert.ok(detailsOf(differing).length < 300);
  assert.match(detailsOf(script), /<p>Hi<\/p><script>x\(\)<\/script>$/);
});

test("a run of empty saves is one row for each editor, and ends at a real change", async () => {
  const { result } = await withPage(`${SETUP}
    const save = (more) => log({ oldObject: { updatedAt: 1 }, newObject: { updatedAt: 2 }, ...more });
    for (let at = 0; at < 3; at++) await save(), await save({ actor: { id: "u2", type: "user" } });
    await save({ status: "failure" });
    await save();
    await save({ newObject: { updatedAt: 2, a: 1 } });
    await save(), await save();
    return get(pageWith());`);
  const folds = result.split('<li class="entry fold">').slice(1);
  assert.deepEqual(
    folds.map((fold) => [
      textOf(/<p class.*?<\/p>/s.exec(fold)[0]),
      sentencesOf(fold.split("</ol>")[0]).length,
    ]),
    [
      ["Ada saved the survey Pricing with no changes, 2 times", 2],
      ["Bo saved the survey Pricing with no changes, 3 times", 3],
      ["Ada saved the survey Pricing with no changes, 3 times", 3],
    ],
  );
  assert.equal(sentencesOf(result).length, 11);
});

test("an hour of empty saves is one row of one page, and paging loses none", async () => {
  const { result } = await withPage(`${SETUP}
    const save = () => log({ oldObject: { updatedAt: 1 }, newObject: { updatedAt: 2 } });
    await Promise.all([...Array.from({ length: 60 }, () => log()), ...Array.from({ length: 360 }, save)]);
    const first = await get(pageWith());
    return [first, await get(pageWith(), /rel="next" href="\\?([^"]*)/.exec(first)[1])];`);
  assert.match(textOf(result[0]), /with no changes, 360 times/);
  assert.deepEqual(
    result.map((page) => sentencesOf(page).length),
    [400, 20],
  );
});

test("a thing is called by today's name, its own entry's, or another's; a person only by the app's", async () => {
  const { result } = await withPage(`${SETUP}
    const on = (id, more, type = "survey") => log({ target: { id, type }, ...more });
    await on("far", { action: "created", newObject: { title: "Far back" } });
    for (let at = 0; at < 120; at++) await on("far");
    await on("theirs", { organizationId: "other", targetName: "Secret" });
    await on("forged", { status: "failure", targetName: "Forged" });
    await on("s2", { targetName: "Newer" });
    await on("s1", { targetName: "Older" });
    await on("s2", { targetName: "Own" });
    for (const id of ["far", "theirs", "forged"]) await on(id);
    await on("s1", {}, "team");
    await on("u9", { targetName: "Erased", newObject: { title: "Erased" }, action: "created" }, "user");
    return get(pageWith({ names: () => ({ u1: "Ada", s1: { survey: "Pricing" } }) }), "limit=7");`);
  assert.deepEqual(sentencesOf(result), [
    "Ada updated the survey Pricing",
    "Ada updated the survey Own",
    "Ada updated the survey Far back",
    "Ada updated a survey #",
    "Ada updated a survey #",
    "Ada updated a team #",
    "Ada created a former member #",
  ]);
  const tags = Array.from(result.matchAll(/a survey <span class="id">(#\w{4})</g), ([, tag]) => tag);
  assert.equal(new Set(tags).size, 2);
});

test("names is told each id's types, and which the organisation's successful entries prove", async () => {
  const [source] = /^async function names[^]*?^}/m.exec(readFileSync(join(ROOT, "docs/words.md"), "utf8"));
  const { result } = await withPage(`${SETUP} ${source}
    const findUsers = (ids) => ids.map((id) => ({ id, name: id.toUpperCase(), organizationId: id === "u1" ? "o" : "other" }));
    const by = (id, more) => log({ actor: { id, type: "user" }, ...more });
    await by("left");
    await by("stranger", { organizationId: "other" });
    await log({ actor: { id: "key", type: "api" } });
    await by("u1", { newObject: { approvedBy: "stranger" } });
    for (const id of ["left", "stranger", "key"]) await by(id, { status: "failure" });
    return get(pageWith({ names, members: () => [{ id: "u1", name: "Ada" }] }), "limit=4");`);
  assert.deepEqual(sentencesOf(result), [
    "Ada updated a survey # (approved by: someone outside the organisation #)",
    "LEFT tried to update a survey #, and failed",
    "Someone outside the organisation # tried to update a survey #, and failed",
    "Someone outside the organisation # tried to update a survey #, and failed",
  ]);
  assert.doesNotMatch(result, /STRANGER|KEY/);
});

test("an app's words", () => {
  const words = {
    actions: { escalated: { did: "escalated {target}", tried: "escalate {target}" }, trashed: "deleted" },
    kinds: {
      survey: {
        noun: "article",
        name: ["title"],
        sentences: [
          {
            action: "updated",
            when: { "changes.purged": "*" },
            did: "deleted {changes.purged|row|rows} of {target}",
          },
        ],
        fields: {
          stage: { from: { draft: { live: "published {target}" } } },
          pin: { changed: "set a PIN on {target}[ ({new})]" },
          isPublic: { switch: "public access" },
          tags: { item: "tag", added: "added {item} to {target}", removed: "removed {item} from {target}" },
          theme: { whole: true },
          editor: { refersTo: "user" },
          views: { ignore: true },
        },
      },
    },
  };
  const many = [
    { stage: "draft", pin: "4321", isPublic: false, tags: ["a"] },
    { stage: "live", pin: "1234", isPublic: true, tags: ["b"] },
  ];
  return assertReads(
    [
      [{ action: "survey.escalated", ...failure }, "Ada tried to escalate the article Pricing, and failed"],
      [{ action: "trashed" }, "Ada deleted the article Pricing"],
      [{ newObject: { purged: 1843 } }, "Ada deleted 1,843 rows of the article Pricing"],
      [update({ title: "A" }, { title: "B" }), "Ada renamed the article A to B (now Pricing)"],
      [
        update({ stage: "live" }, { stage: "draft" }),
        "Ada changed the stage of the article Pricing from live to draft",
      ],
      [
        update({ tags: ["a", "b"] }, { tags: ["b", "c"] }),
        "Ada removed the tag a from the article Pricing, and added the tag c to it",
      ],
      [
        update({ theme: { a: 1, b: 1 } }, { theme: { a: 2, b: 2 } }),
        "Ada changed the theme of the article Pricing",
      ],
      [
        update({ editor: "u1" }, { editor: "u2" }),
        "Ada changed the editor of the article Pricing from Ada to Bo",
      ],
      [update({ views: 1 }, { views: 2 }), "Ada saved the article Pricing with no changes"],
      [
        update(...many),
        "Ada published the article Pricing, set a PIN on it, switched on public access for it, removed the tag a from it, and made 1 other change",
      ],
      [update(...many, failure), "Ada tried to update the article Pricing, and failed"],
    ],
    words,
  );
});

test("a mistake in words is refused, with its place", () => {
  const cases = [
    [[], "words must be an object"],
    [{ action: {} }, "words.action is not known"],
    [{ actions: { a: { did: "x" } } }, "words.actions.a.tried must be"],
    [{ actions: { a: "nothing" } }, 'words.actions.a is "nothing"'],
    [
      { kinds: { a: { fields: { b: { set: "{taget}" } } } } },
      "words.kinds.a.fields.b.set has the unknown placeholder",
    ],
    [{ kinds: { a: { id: "{a}{b}" } } }, "words.kinds.a.id must be"],
    [{ mentions: { "(": "x" } }, "words.mentions has ("],
  ];
  for (const [words, start] of cases) {
    assert.throws(
      () => createAuditPage({ authorize: () => "o", words }),
      ({ code, message }) => code === "AUDIT_INVALID_CONFIG" && message.includes(start),
      start,
    );
  }
});
