// Finding things on the page: time zones, members, the accounts tab, menus and the CSV. example/owner.mjs uses a browser.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { DAY, dateOf, inZone } from "../lib/page/time.js";
import { sharedPostgres } from "./support/database.mjs";
import { run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const postgres = await sharedPostgres();
const PAGE = `import assert from "node:assert/strict";
  import { createHash } from "node:crypto";
  import { createAuditPage } from "formbricks-audit-log/next";
  configure({ getUserIp: true });
  const members = [{ id: 7, name: "Zoë Adams", email: "Zoe@example.com" }, { id: "bo", name: "=Bo", email: "bo@example.com", since: "2020-03-02" }];
  const get = (query = "", more) => createAuditPage({ authorize: () => "o", members: () => members, ...more })(new Request("http://localhost/?" + query));
  const html = async (...request) => (await get(...request)).text();
  const user = (id) => ({ id, type: "user" });
  const realNow = Date.now;
  /** Each entry has an action of its own, by which a test knows it. */
  async function log(action, more, time) {
    if (time) Date.now = () => Date.parse(time);
    const logged = auditLog({ actor: user(7), action, target: { id: "s1", type: "survey" }, organizationId: "o", ...more });
    Date.now = realNow;
    await logged;
    while (health().database?.queued) await sleep(5);
  }
  const rows = async (query, more) => (await html(query + "&format=csv", more)).split("\\r\\n").slice(0, -1).map((row) => row.slice(1, -1).split('","'));
  /** What the CSV has, once the page is seen to have as many. */
  async function actions(query, more) {
    const found = (await rows(query, more)).slice(1).map((row) => row[4]).toSorted();
    assert.equal((await html(query, more)).split('class="sentence"').length - 1, found.length, query);
    return found.join(" ");
  }
  const menu = (source, name) => [...new RegExp('<select id="' + name + '".*?</select>', "s").exec(source)[0].matchAll(/value="([^"]+)"/g)].map((it) => it[1]).toSorted().join(" ");`;

test("a day in a zone holds exactly the instants that its clocks put in it", () => {
  const random = seeded("zones");
  // Clocks there change at midnight, by half an hour, or by a whole day.
  const changes = {
    "America/Los_Angeles": ["2026-03-08", "2026-11-01"],
    "America/Havana": ["2026-03-08", "2026-11-01"],
    "America/Santiago": ["2026-04-05", "2026-09-06"],
    "Australia/Lord_Howe": ["2026-04-05"],
    "Pacific/Apia": ["2011-12-30"],
    "Asia/Kathmandu": ["2026-01-01"],
  };
  for (const [timeZone, dates] of Object.entries(changes)) {
    const format = new Intl.DateTimeFormat("sv", { timeZone });
    for (let round = 0; round < 60; round++) {
      const time = Date.parse(random.pick(dates)) + (random.below(192) - 96) * 1_800_000 - random.below(2);
      const date = format.format(time);
      const [since, until] = ["since", "until"].map((end) => Date.parse(inZone(date, end, timeZone)));
      assert.equal(dateOf(time, timeZone), Date.parse(date));
      assert.ok(since <= time && time <= until && until - since <= DAY + 3_600_000, `${timeZone} ${date}`);
      assert.deepEqual(
        [since - 1, since, until, until + 1].map((edge) => format.format(edge) === date),
        [false, true, true, false],
      );
    }
  }
  for (const text of ["7d", "2026-02-30", "2026-03-08T12:00Z", undefined])
    assert.equal(inZone(text, "since", "Asia/Tokyo"), text);
  assert.equal(inZone("2026-03-08 12:00", "since", "Asia/Tokyo"), "2026-03-08T03:00:00.000Z");
});

for (const store of ["memory", "the database"]) {
  const inStore = async (script) => (store === "memory" ? run : (await postgres.fresh()).run)(PAGE + script);
  describe(`in ${store}`, () => {
    test("dates, headings and the chart follow the zone across a change of the clocks", () =>
      inStore(`
        const times = { before: "03-08T07:59:59.999", first: "03-08T08:00", last: "03-09T06:59:59.999", after: "03-09T07:00" };
        for (const [action, time] of Object.entries(times)) await log(action, {}, "2020-" + time + "Z");
        const la = { authorize: () => ({ organizationId: "o", timeZone: "America/Los_Angeles" }) };
        const day = "since=2020-03-08&until=2020-03-08";
        assert.equal(await actions(day, la), "first last");
        assert.equal(await actions(day + "&timeZone=UTC", la), "before first");
        const source = await html(day, la);
        assert.match(source, /Times are in America.Los_Angeles.*"7 March 2020: 1 entry".*"8 March 2020: 2 entries".*Sunday, 8 March 2020.*>23:59<.*>00:00</s);
        assert.match(await html("timeZone=Asia/Tokyo"), /class="sentence"><a href="\\?timeZone=Asia%2FTokyo/);
        assert.equal((await get("timeZone=Mars/Olympus")).status, 400);
        assert.match(await html("", { authorize: () => ({ organizationId: "o", timeZone: "Mars" }) }), /time zone is not one/);`));

    test("the accounts tab has members' own accounts, and nothing else", () =>
      inStore(`
        const hashed = (address) => "email_" + createHash("sha256").update(address).digest("hex").slice(0, 32);
        const own = (action, id, more, time) => log(action, { organizationId: undefined, actor: user(id), target: user(id), ...more }, time);
        await own("HIDDENearly", "bo", {}, "2020-03-01T23:59:59.999Z");
        await own("joined", "bo", {}, "2020-03-02T00:00Z");
        await own("byId", 7, { ipAddress: "192.0.2.1" });
        await own("byAddress", "zoe@example.com", { target: user(7), status: "failure" });
        await own("byHash", hashed("zoe@example.com"));
        await own("byKeyedHash", audit.pseudonymize(hashed("zoe@example.com")));
        await own("noTarget", 7, { target: { type: "workspace" } });
        await log("inOrganisation");
        await own("HIDDENstranger", "eve", { ipAddress: "192.0.2.1" });
        await own("HIDDENstrangersAddress", "eve@example.com", { target: user(7) });
        await own("HIDDENonStranger", 7, { target: user("eve") });
        await own("HIDDENonMember", 7, { target: user("bo") });
        await own("HIDDENkey", 7, { actor: { id: 7, type: "api" } });
        await own("HIDDENsurvey", 7, { target: { id: 7, type: "survey" } });
        await own("HIDDENnobody", undefined);
        await own("HIDDENelsewhere", 7, { organizationId: "other" });

        const all = "byAddress byHash byId byKeyedHash joined noTarget";
        const crowd = Array.from({ length: 30 }, (_, at) => ({ id: "m" + at, name: "M" }));
        for (const more of [{}, { members: () => [...crowd, ...members, { id: "unknown", name: "?" }] }]) {
          assert.equal(await actions("view=accounts", more), all);
          assert.equal(await actions("view=accounts&ipAddress=192.0.2.1", more), "byId");
          assert.equal(menu(await html("view=accounts&limit=1", more), "action"), all);
        }
        assert.equal(await actions("view=accounts&who=bo"), "joined");
        assert.equal(await actions("view=accounts&status=failure"), "byAddress");
        assert.equal(await actions("view=accounts", { members: () => [] }), "");
        assert.equal(await actions(""), "inOrganisation");
        assert.deepEqual((await rows("view=accounts&action=byAddress&action=byHash&action=byKeyedHash")).slice(1).map((row) => row.at(-3)), Array(3).fill("Zoë Adams"));
        for (const query of ["", "actorId=eve", "actorId=eve@example.com", "who=eve", "targetId=eve", "actorType=api", "organizationId=unknown", "since=2000-01-01", "excludeAction=byId"])
          for (const rest of ["", "&view=accounts", "&view=accounts&format=csv", "&view=accounts&format=jsonl"])
            assert.doesNotMatch(await html(query + rest), /hidden[a-z ]*(early|stranger|member|key|survey|nobody|elsewhere)|failed (its|their) check/i, query + rest);
        const { filter } = JSON.parse((await html("view=accounts&who=zoe&format=jsonl")).split("\\n").at(-2)).statement;
        assert.deepEqual(filter, { organizationId: "o", accounts: [{ id: "7" }] });
        for (const since of ["soon", 1583107200, new Date(NaN)])
          assert.equal((await get("view=accounts", { members: () => [{ id: "bo", name: "Bo", since }] })).status, 500);`));

    test("who takes part of a name, and menus offer all that this organisation's log holds", () =>
      inStore(`
        await log("ancient", { target: { type: "relic" }, actor: { id: 7, type: "api" } }, "2019-01-01T00:00Z");
        await log("theirs", { organizationId: "other", target: { type: "secret" }, actor: { type: "system" } });
        await log("byAddress", { actor: user("zoe@example.com") });
        await log("byBo", { actor: user("bo") });
        await log("byLeaver", { actor: user("gone@example.com") });
        await log("byId");
        for (const who of ["zoe", " ADAMS ", "zoe@example.com", "7"]) assert.equal(await actions("who=" + who), "byAddress byId");
        assert.equal(await actions("who=example.com"), "byAddress byBo byId");
        const crowd = { members: () => [...members, ...Array.from({ length: 9 }, (_, at) => ({ id: at + 1, name: "M", email: at + "@example.com" }))] };
        assert.equal(await actions("who=example.com&excludeAction=byBo", crowd), "byAddress byId");
        await log("byKey", { actor: { id: 7, type: "api" } });
        assert.match(await html("who=example.com&excludeAction=byBo", crowd), /class="key">2 entries/);
        assert.equal(await actions("who=gone@example.com"), "byLeaver");
        assert.equal(await actions("actorId=7&actorType=api"), "ancient byKey");
        const source = await html("limit=1&action=byId");
        assert.deepEqual(["action", "targetType", "actorType"].map((name) => menu(source, name)), ["ancient byAddress byBo byId byKey byLeaver", "relic survey", "api user"]);`));
  });
}

test("a crowd's entries are found whether they are near, far or few", async () =>
  (await postgres.fresh()).run(`${PAGE}
    const by = (id, count) => Promise.all(Array.from({ length: count }, () => auditLog(event("s", { organizationId: "o", actor: user(id) }))));
    await auditLog(event("s", { organizationId: "o", actor: user("m1"), status: "failure" }));
    await by("m2", 3);
    await by("outsider", 1020);
    await by("m3", 4);
    await flush({ database: true });
    const actorId = Array.from({ length: 501 }, (_, at) => "m" + at);
    let [found, cursor] = [[]];
    do {
      const page = await audit.queryAuditLog({ organizationId: "o", actorId, limit: 2, cursor });
      found.push(...page.entries.map(({ actor }) => actor.id));
      cursor = page.nextCursor;
    } while (cursor);
    assert.equal(found.join(" "), "m3 m3 m3 m3 m2 m2 m2 m1");`));

test("who is read as people type names, and a member's address does not hide a leaver's", () =>
  run(`${PAGE}
    members.push({ id: "lu", name: "Łukasz O’Strauß", email: "joann@example.com" });
    await log("byMember", { actor: user("lu") });
    await log("byLeaver", { actor: user("ann@example.com") });
    for (const who of ["lukasz", "o'strauss", "Strauß, Łukasz", "ann@"]) assert.equal(await actions("who=" + who), "byMember", who);
    assert.equal(await actions("who=ann@example.com"), "byLeaver");
    assert.equal((await get("who=%CC%81")).status, 400);`));

test("a member's since with no offset is in UTC, wherever the server is", () =>
  run(
    `${PAGE}
    for (const [action, time] of [["HIDDEN", "01T23:59"], ["joined", "02T00:00"]])
      await log(action, { organizationId: undefined, target: user(7) }, "2020-03-" + time + "Z");
    for (const since of ["2020-03-02T00:00", "2020-03-02 00:00:00.000", "2020-03-02T09:00+09:00"])
      assert.equal(await actions("view=accounts", { members: () => [{ id: 7, name: "Zoë", since }] }), "joined", since);`,
    { env: { TZ: "Asia/Tokyo" } },
  ));

test("the entry for a download has the ids that who stood for, and no name", () =>
  run(`${PAGE}
    const authorize = () => ({ organizationId: "o", viewer: user("bo"), timeZone: "Asia/Tokyo" });
    await html("format=csv&who=Adams&since=2020-03-02", { authorize });
    const [{ changes }] = (await audit.queryAuditLog({ organizationId: "o" })).entries;
    assert.deepEqual(changes.filter, { actorId: ["7"], since: "2020-03-02", timeZone: "Asia/Tokyo" });`));

test("a filter that cannot apply says so", () =>
  run(`${PAGE}
    await log("created");
    const refused = { "who=nobody": /matches no member/, "who=nobody&format=csv": /matches no member/, "who=zoe&actorType=api": /finds people/, "who=zoe&actorId=bo": /cannot be combined/,
      "view=all": /view must be/, "ipAddress=192.0.2": /whole IP address/, "action=a&excludeAction=a": /very action/, "actorType=robot": /must be user/, "who=a&who=b": /given twice/,
      "view=accounts&actorType=api": /nobody else/ };
    for (const [query, why] of Object.entries(refused)) {
      assert.equal((await get(query)).status, 400, query);
      assert.match(await html(query), why);
    }
    for (const query of ["who=zoe", "view=accounts"]) {
      assert.match(await html(query, { members: undefined }), /not told who the members are/);
      assert.equal((await get(query, { members: () => Promise.reject(new Error("down")) })).status, 503);
    }
    assert.match(await html("", { members: () => null }), /Names could not be loaded.*class="sentence"/s);
    const explained = { "ipAddress=192.0.2.1": /not being recorded/, "action=signedIn": /no entry with the action.*href="\\?view=accounts&#38;action=signedIn"/s,
      "targetType=team": /no entry with the kind/, "until=2001-01-01": /does not reach back/, "until=5y": /does not reach back/,
      "actorId=Zoe": /not a name/, "targetId=Checkout": /not a name/, "actorId=Zoe&actorType=user": /not a name/ };
    assert.match(await html("actorId=7&status=failure&until=2999-01-01"), /No entries match/);
    for (const [query, why] of Object.entries(explained)) {
      assert.match(await html(query), why);
      assert.doesNotMatch(await html(query), /No entries match/);
    }
    assert.match(await html("actor=bo"), /actor<.bdi>” is not a filter/);
    for (const query of ["org=o", "team=3", "utm_source=mail"])
      assert.doesNotMatch(await html(query, { parameters: ["team"], members: undefined }), /not a filter|cannot be used/);
    assert.match(await html("view=wide", { members: undefined }), /href="\\?view=wide&#38;format=csv"/);`));

test("the page's CSV is the export's with names and sentences, and is read only as fast as it is taken", () =>
  run(`${PAGE}
    import { text } from "node:stream/consumers";
    await Promise.all(Array.from({ length: 1600 }, (_, at) => log("deleted", { actor: user("bo"), target: { id: "s" + at, type: "survey" } })));
    let asked = 0;
    const names = (ids) => ((asked += ids.length), new Map(ids.map((id) => [id, "Poll \\ud800" + id])));
    const ours = await rows("", { names });
    const plain = (await text(audit.exportAuditLog({ organizationId: "o" }, { format: "csv" }))).split("\\r\\n");
    assert.deepEqual(ours.map((row) => '"' + row.slice(0, -3).join('","') + '"'), plain.slice(0, -1));
    assert.deepEqual(ours[0].slice(-3), ["actorName", "targetName", "description"]);
    for (const row of ours.slice(1)) {
      assert.deepEqual([row.at(-3), row.at(-2).replace(/ \\D+/, " ")], ["'=Bo", "Poll " + row[5].slice(1)]);
      assert.ok(row.at(-1).startsWith("'=Bo deleted the survey ") && row.at(-1).includes(row[5]), row.at(-1));
    }
    asked = 0;
    const { body } = await get("format=csv", { names });
    await sleep(100);
    await body.cancel();
    assert.equal(asked, 500);`));

test("the document repeats the policy, but for what only a header can say", () =>
  run(`${PAGE}
    const response = await get("", { stylesheet: "/own.css" });
    const [, policy] = /<meta http-equiv="Content-Security-Policy" content="([^"]+)">.*no-referrer.*<style>/s.exec(await response.text());
    assert.equal(policy + "; frame-ancestors 'none'", response.headers.get("content-security-policy"));`));
