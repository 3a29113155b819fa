// The audit page in Chromium, reading from PostgreSQL. `npm run test:example` runs it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import axe from "axe-core";
import { startBrowser } from "../support/browser.mjs";
import { startServer } from "../support/page.mjs";
import { startPostgres } from "../support/postgres.mjs";
import { cli, entriesOf, run } from "../support/process.mjs";

const HOSTILE = `"'><img src=x onerror=alert(1)></option></title><script>alert(1)</script>\u202e\u0000&amp;`;
const PHONE = { width: 360, height: 740 };

const { stdout, entries } = await run(`
  import { logHistory, makeHistory } from "./scripts/example-history.mjs";
  await logHistory(audit, makeHistory(Date.now()).events);
  await auditLog(event("srv_south", { organizationId: "org_south", actor: { id: "usr_south_owner", type: "user" } }));
  const h = ${JSON.stringify(HOSTILE)};
  const [wide, tower] = ["W".repeat(1900), "Z" + "\\u0301".repeat(500)];
  configure({ getUserIp: true });
  for (const text of [h, wide, tower]) {
    const all = { organizationId: "hostile", actor: { id: text, type: "user" }, impersonatorId: text, context: { [text]: text },
      target: { id: text, type: text }, ipAddress: text, apiUrl: text, eventId: text };
    const [a, b] = [{ id: text, title: text }, { id: "b", [text]: text }];
    await auditLog({ ...all, action: text, status: "failure", newObject: { [text]: [text, { [text]: { [text]: text } }] } });
    await auditLog({ ...all, action: "updated", oldObject: { [text]: [a, b] }, newObject: { [text]: [b] } });
    await auditLog({ ...all, action: "updated", oldObject: { [text]: "<i>" }, newObject: { [text]: "</p>" } });
  }`);
const north = entries.filter((entry) => entry.organizationId === "org_north").toReversed();

test("the audit page", async (t) => {
  const pg = await startPostgres(t);
  const env = { AUDIT_LOG_DATABASE_URL: pg.url };
  assert.equal((await cli(["import"], { input: stdout, env })).code, 0);
  const server = await startServer(
    t,
    `import { readFileSync } from "node:fs";
    const { org_north, org_south } = JSON.parse(readFileSync("examples/nextjs/lib/directory.json"));
    const h = ${JSON.stringify(HOSTILE)};
    serve({
      // A careless app, which would give any organisation's names.
      "/audit": createAuditPage({ authorize, names: () => ({ ...org_north, ...org_south }), back: "/" }),
      "/hostile": createAuditPage({ authorize, names: (ids) => new Map(ids.map((id) => [id, id + h])), title: h, back: { href: "/" + h, label: h } }),
      "/styled": createAuditPage({ authorize, title: "Trail", stylesheet: "/own.css" }),
      "/own.css": () => new Response(":root { --ink: rgb(1, 2, 3) }", { headers: { "content-type": "text/css" } }),
    });`,
    { env },
  );
  const browser = await startBrowser(t);
  const complaints = [];
  async function open(path, org = "org_north", options = {}) {
    for (const earlier of browser.contexts()) await earlier.close();
    const context = await browser.newContext({ viewport: { width: 1180, height: 800 }, ...options });
    await context.addCookies([{ name: "org", value: org, url: server.url }]);
    const page = await context.newPage();
    page.on("dialog", (dialog) => (complaints.push(dialog.message()), dialog.dismiss()));
    page.on(
      "console",
      (message) => /Content.Security.Policy/.test(message.text()) && complaints.push(message.text()),
    );
    await page.goto(server.url + path);
    return page;
  }
  const follow = (page, locator) => Promise.all([page.waitForEvent("load"), locator.click()]);
  const times = (page) => page.locator("time").evaluateAll((all) => all.map((time) => time.dateTime));
  const assertShows = async (page, keep) => {
    const expected = north
      .filter(keep)
      .slice(0, 50)
      .map((entry) => entry.timestamp);
    assert.notEqual(expected.length, 0);
    assert.deepEqual(await times(page), expected);
  };
  const unfold = (page) =>
    page.locator("details").evaluateAll((all) => all.forEach((it) => (it.open = true)));
  async function assertAccessible(page) {
    await unfold(page);
    await page.evaluate(axe.source);
    const { violations, passes } = await page.evaluate("axe.run()");
    assert.deepEqual(
      violations.map(({ id, nodes }) => [id, nodes[0].html, nodes[0].failureSummary]),
      [],
    );
    assert.ok(passes.some(({ id }) => id === "color-contrast"));
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), page.viewportSize().width);
  }

  await t.test("pages through every entry once, with scripts off", async () => {
    const page = await open("/audit", "org_north", { javaScriptEnabled: false });
    assert.match(
      await page.locator(".chart").innerText(),
      new RegExp(`${north.length} entries\\s+${north.filter((it) => it.status === "failure").length} failed`),
    );
    const seen = await times(page);
    for (
      const older = page.getByText("Older entries →");
      await older.count();
      seen.push(...(await times(page)))
    )
      await follow(page, older);
    assert.deepEqual(
      seen,
      north.map((entry) => entry.timestamp),
    );
    await follow(page, page.getByText("Newest entries"));
    await assertShows(page, () => true);
  });

  await t.test("filters by the form, an actor, an impersonator, a target and a day", async () => {
    const page = await open("/audit");
    const link = (name) => page.locator(".sentence").getByRole("link", { name, exact: true }).first();
    await follow(page, link("Sam Rivera"));
    await assertShows(page, (entry) => entry.actor.impersonatorId);
    await follow(page, link("Bo Lindqvist"));
    await assertShows(page, (entry) => entry.actor.id === "usr_north_bo");
    await follow(page, page.getByRole("link", { name: "Remove the filter: By Bo Lindqvist" }));
    await follow(page, link("Support"));
    await assertShows(page, (entry) => entry.target.id === "team_support");
    await page.getByLabel("Action").selectOption("updated");
    await follow(page, page.getByRole("button", { name: "Filter" }));
    await assertShows(page, (entry) => entry.target.id === "team_support" && entry.action === "updated");

    await follow(page, page.getByText("Show everything"));
    await page.getByLabel("Who").fill("owner@north.example");
    await page.getByLabel("Outcome").selectOption("Failed");
    await follow(page, page.getByRole("button", { name: "Filter" }));
    const isGuess = (entry) => entry.actor.id.startsWith("anon_");
    await assertShows(page, isGuess);
    await follow(page, page.getByRole("link", { name: "7 entries, 7 failed" }));
    const day = await page.getByLabel("From", { exact: true }).inputValue();
    await assertShows(page, (entry) => isGuess(entry) && entry.timestamp.startsWith(day));
  });

  await t.test("opens details from the keyboard", async () => {
    const page = await open("/audit");
    for (const key of ["Tab", "Enter", "Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    const opened = page.locator("details[open]");
    assert.deepEqual(await opened.locator("tbody tr > *").allInnerTexts(), [
      "Members › Bo Lindqvist › Role",
      "contributor",
      "admin",
    ]);
    assert.ok((await opened.innerText()).includes(north[0].integrityHash));
    const helped = page.locator(".entry", { hasText: "acting as" });
    await helped.locator("summary").click();
    assert.match(
      await helped.innerText(),
      /Secret\s+hidden\s+hidden[^]*Impersonator\s+Sam Rivera[^]*Ticket 4182/,
    );
  });

  await t.test("downloads all that the filter matches, and not only the page", async () => {
    const page = await open("/audit?status=failure&limit=2");
    await follow(page, page.getByText("Older entries →"));
    const save = async (name) =>
      (await Promise.all([page.waitForEvent("download"), page.getByText(name).click()]))[0].path();
    const failures = north.filter((entry) => entry.status === "failure");
    const signed = await save("Download signed copy");
    assert.deepEqual(entriesOf(readFileSync(signed, "utf8")), failures);
    const only = { ENCRYPTION_KEY: undefined, AUDIT_LOG_PUBLIC_KEY: (await cli(["public-key"])).stdout };
    assert.equal((await cli(["verify", "--export", signed], { env: only })).code, 0);
    assert.equal(
      readFileSync(await save("Download for Excel"), "utf8").split("\r\n").length,
      failures.length + 2,
    );
  });

  await t.test("keeps hostile text as text, in every field, name and parameter", async () => {
    const filters = ["actorId", "impersonatorId", "targetId", "targetType", "action", HOSTILE];
    const query = (names) => `?${new URLSearchParams(names.map((name) => [name, HOSTILE]))}`;
    for (const [search, count] of [
      ["", 9],
      [query(filters), 1],
      [query(["since", "status", "cursor", "limit"]), 0],
    ]) {
      const page = await open(`/hostile${search}`, "hostile", { viewport: PHONE });
      await assertAccessible(page);
      assert.deepEqual(
        [await page.locator(".entry").count(), await page.locator("img, script, [onerror]").count()],
        [count, 0],
      );
      const text = await page.locator("body").innerText();
      assert.ok(text.includes("<script>alert(1)</script>⟨U+202E⟩⟨U+0000⟩&amp;"));
      assert.doesNotMatch(text, /\u202e|\p{M}{5}/u);
      if (count === 0) continue;
      await follow(page, page.locator(".sentence a").last());
      assert.equal(await page.locator(".entry").count(), 3);
    }
    assert.deepEqual(complaints, []);
  });

  await t.test("lets no parameter reach another organisation's entries, counts or names", async () => {
    const cursor = new URLSearchParams(
      await (await open("/audit")).locator("[rel=next]").getAttribute("href"),
    ).get("cursor");
    const queries = [
      "",
      "organizationId=org_north",
      "org=org_north",
      "organizationId[]=org_north",
      `cursor=${cursor}`,
      "actorId=usr_north_owner",
      "targetId=team_support",
      "impersonatorId=usr_helpdesk_sam",
      "status=failure",
      "action=' or '1'='1",
    ];
    for (const query of queries) {
      for (const format of ["", "csv", "jsonl"]) {
        const response = await fetch(`${server.url}/audit?${query}&format=${format}`, {
          headers: { cookie: "org=org_south" },
        });
        const body = await response.text();
        assert.equal(response.status, format && query.startsWith("cursor") ? 400 : 200);
        assert.doesNotMatch(body, /Ada|Support|Rivera|srv_checkout|([2-9]|\d\d) entries/, query);
        assert.ok(!north.some((entry) => body.includes(entry.entryId)), query);
      }
    }
  });

  await t.test("takes a title and a stylesheet", async () => {
    const page = await open("/styled");
    assert.deepEqual(
      [await page.title(), await page.evaluate("getComputedStyle(document.body).color")],
      ["Trail", "rgb(1, 2, 3)"],
    );
  });

  await t.test("has no violation that axe-core can find, at either width, light or dark", async () => {
    for (const options of [{}, { colorScheme: "dark", viewport: PHONE }])
      await assertAccessible(await open("/audit?limit=8&since=20d", "org_north", options));
    await assertAccessible(await open("/audit", "nobody"));
    await assertAccessible(await open("/audit", ""));
    assert.deepEqual(complaints, []);
  });

  await t.test("says when an entry failed its check, and when the database is down", async () => {
    await pg.sql(
      `update formbricks_audit.entries set line = replace(line, '"role":"admin"', '"role":"guest"')`,
    );
    const page = await open("/audit?limit=2");
    assert.match(await page.getByRole("alert").innerText(), /^1 entry failed its check/);
    assert.doesNotMatch(await page.content(), /guest/);
    await assertAccessible(page);
    await pg.stop();
    assert.equal((await page.reload()).status(), 503);
    assert.match(await page.getByRole("alert").innerText(), /cannot be read just now/);
    await assertAccessible(page);
  });
});
