// An owner's questions, answered from the page alone, in Chromium against PostgreSQL.
// With SCREENSHOTS=FOLDER it also takes pictures at desktop and phone widths, light and dark.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import axe from "axe-core";
import { startBrowser } from "../support/browser.mjs";
import { startServer } from "../support/page.mjs";
import { startPostgres } from "../support/postgres.mjs";
import { cli, run } from "../support/process.mjs";

const MEMBERS = {
  north: [
    { id: "u_ada", name: "Ada Okafor", email: "ada@north.example" },
    { id: "u_bo", name: "Bo Lindqvist", email: "bo@north.example", since: "2025-10-01" },
  ],
  south: [{ id: "u_noor", name: "Noor Haddad", email: "noor@south.example" }],
};
const PHONE = { width: 360, height: 740 };
const STRANGE = "203.0.113.200";

const { stdout } = await run(`
  import { createFormbricksHandler } from "formbricks-audit-log/formbricks";
  import { createHash } from "node:crypto";
  configure({ getUserIp: true, includeIds: true, includePrevious: true });
  const user = (id) => ({ id, type: "user" });
  const at = (time, log) => ((Date.now = () => Date.parse("2025-" + time + "Z")), log());
  const log = (time, actor, action, type, id, more) =>
    at(time, () => auditLog({ actor: user(actor), action, target: { id, type }, organizationId: "north", ipAddress: "198.51.100.14", ...more }));
  const outside = { organizationId: undefined };
  const guess = { ...outside, status: "failure", ipAddress: "${STRANGE}" };

  await log("09-01T10:00", "u_bo", "signedIn", "user", "u_bo", outside);
  await log("10-02T10:00", "u_ada", "created", "survey", "s_gone", { newObject: { title: "Summer poll" } });
  await log("10-03T10:00", "u_bo", "deleted", "survey", "s_gone");
  await log("10-04T10:00", "u_ada", "updated", "user", "u_bo", { oldObject: { role: "member" }, newObject: { role: "owner" } });
  await log("10-05T10:00", "u_noor", "deleted", "survey", "s_south", { organizationId: "south", ipAddress: "${STRANGE}", oldObject: { title: "Southern secret" } });
  await log("10-06T10:00", "u_bo", "exported", "survey", "s_live", { ipAddress: "::ffff:${STRANGE}" });
  await log("10-07T10:00", "ada@north.example", "signedIn", "user", "u_ada", guess);
  await log("10-08T10:00", "noor@south.example", "signedIn", "user", "u_noor", guess);
  await log("10-09T10:00", "u_bo", "signedIn", "user", "u_bo", outside);
  // In Los Angeles, 2 November 2025 has 25 hours.
  for (const time of ["02T06:59", "02T07:00", "02T08:30", "02T09:30", "03T07:59", "03T08:00"]) await log("11-" + time, "u_bo", "archived", "survey", "s_live");
  await log("11-03T09:00", "u_ada", "restored", "survey", "s_live");
  // These push all of the above off the first page.
  for (let minute = 0; minute < 60; minute++)
    await log("11-04T17:" + String(minute).padStart(2, "0"), "u_ada", "autosaved", "draft", "d1");
  const userId = "email_" + createHash("sha256").update("bo@north.example").digest("hex").slice(0, 32);
  await at("11-05T10:00", () => createFormbricksHandler()({ action: "authenticationAttempted", userId, userType: "user", targetId: userId,
    targetType: "user", organizationId: "unknown", status: "failure", ipAddress: "${STRANGE}" }));`);

test("an owner's questions", async (t) => {
  const env = { AUDIT_LOG_DATABASE_URL: (await startPostgres(t)).url };
  assert.equal((await cli(["import"], { input: stdout, env })).code, 0);
  const server = await startServer(
    t,
    `const page = createAuditPage({
      authorize: (request) => ({ organizationId: authorize(request), timeZone: "America/Los_Angeles" }),
      members: ({ organizationId }) => (${JSON.stringify(MEMBERS)})[organizationId],
      names: () => ({ s_live: "Checkout", d1: "Winter range" }),
    });
    // As an app does whose own headers replace the page's.
    const bare = async (request) => new Response((await page(request)).body, { headers: { "content-type": "text/html" } });
    serve({ "/audit": page, "/bare": bare });`,
    { env },
  );
  const context = await (await startBrowser(t)).newContext({ viewport: { width: 1180, height: 800 } });
  await context.addCookies([{ name: "org", value: "north", url: server.url }]);
  const page = await context.newPage();
  const open = (query = "") => page.goto(`${server.url}/audit?${query}`);
  const follow = (locator) => Promise.all([page.waitForEvent("load"), locator.click()]);
  const press = (name) => follow(page.getByRole("button", { name }));
  const sentences = () => page.locator(".sentence").allInnerTexts();
  const assertSays = async (...patterns) => {
    const all = await sentences();
    assert.equal(all.length, patterns.length, all.join("\n"));
    patterns.forEach((pattern, at) => assert.match(all[at], pattern));
  };

  await t.test("who deleted a survey that is gone?", async () => {
    await open();
    await page.getByLabel("Action").selectOption("deleted");
    await page.getByLabel("Kind of item").selectOption("Survey");
    await press("Filter");
    await assertSays(/^Bo Lindqvist deleted the survey .?Summer poll/);
  });

  await t.test("what did one member do on the day that the clocks went back?", async () => {
    await open();
    await page.getByLabel("Who").fill("lindq");
    for (const end of ["From", "To"]) await page.getByLabel(end, { exact: true }).fill("2025-11-02");
    await press("Filter");
    assert.deepEqual(await page.locator(".entry time").allInnerTexts(), ["23:59", "01:30", "01:30", "00:00"]);
    assert.deepEqual(await page.locator("#entries h3").allInnerTexts(), ["Sunday, 2 November 2025"]);
    await page.getByRole("link", { name: "2 November 2025: 4 entries" }).waitFor();
    const [file] = await Promise.all([
      page.waitForEvent("download"),
      page.getByText("Download for Excel").click(),
    ]);
    assert.equal(
      readFileSync(await file.path(), "utf8").match(/"Bo Lindqvist","Checkout","Bo Lindqvist archived/g)
        .length,
      4,
    );
  });

  await t.test("who failed to sign in to members' accounts?", async () => {
    await open();
    await follow(page.getByRole("link", { name: "Members’ accounts" }));
    await assertSays(/Bo Lindqvist/, /^Bo Lindqvist signed in/, /Ada Okafor/);
    await page.getByLabel("Outcome").selectOption("Failed");
    await press("Filter");
    await assertSays(/^Someone .*sign in.* Bo Lindqvist/, /^Someone .*sign in.* Ada Okafor/);
    await page.locator(".entry summary").first().click();
    assert.ok((await page.locator(".entry").first().innerText()).includes(STRANGE));
  });

  await t.test("whose role changed?", async () => {
    await open();
    await page.getByText("More filters").click();
    for (const action of ["autosaved", "archived"]) {
      await page.getByLabel("Leave out").selectOption(action);
      await press("Apply");
    }
    await assertSays(/restored/, /exported/, /^Ada Okafor .*Bo Lindqvist.* owner/, /deleted/, /created/);
  });

  await t.test("what came from one address?", async () => {
    await open();
    await page.getByText("More filters").click();
    await page.getByLabel("IP address").fill(STRANGE);
    await press("Apply");
    await assertSays(/^Bo Lindqvist exported/);
    await follow(page.getByRole("link", { name: "Members’ accounts" }));
    await assertSays(/Bo Lindqvist/, /Ada Okafor/);
  });

  await t.test("no filter, tab or name reaches another organisation or a stranger's account", async () => {
    const tries = [
      "",
      "who=noor",
      "who=noor@south.example",
      "who=u_noor",
      "actorId=u_noor",
      "actorId=noor@south.example&actorType=user",
      "targetId=s_south&targetType=survey",
      `ipAddress=${STRANGE}`,
      "organizationId=south",
      "organizationId=unknown",
      "excludeAction=autosaved",
      "until=2025-09-30",
    ];
    for (const query of tries) {
      for (const rest of ["", "view=accounts"].flatMap((tab) =>
        ["", "csv", "jsonl"].map((format) => `${tab}&format=${format}`),
      )) {
        const body = await (await context.request.get(`${server.url}/audit?${query}&${rest}`)).text();
        assert.match(body, /<h1>|timestamp/);
        assert.doesNotMatch(
          body,
          /Haddad|Southern|2025-10-0[58]T|"timestamp":"2025-09-01|datetime="2025-09-01/,
          `${query}&${rest}`,
        );
      }
    }
  });

  await t.test("the policy holds without its header", async () => {
    await page.goto(`${server.url}/bare`);
    assert.equal(await page.evaluate("getComputedStyle(document.body).maxWidth"), "1088px");
    await assert.rejects(
      page
        .addScriptTag({ content: "window.ran = true" })
        .then(async () => assert.ok(await page.evaluate("window.ran"))),
    );
  });

  await t.test("axe finds no violation, at either width, light or dark", async () => {
    const views = {
      filtered: `excludeAction=autosaved&until=2025-11-04&limit=9`,
      accounts: "view=accounts",
      empty: "action=signedIn&actor=bo",
      refused: "who=noor",
    };
    for (const [look, viewport, colorScheme] of [
      ["desktop", page.viewportSize(), "light"],
      ["phone-dark", PHONE, "dark"],
    ]) {
      await page.setViewportSize(viewport);
      await page.emulateMedia({ colorScheme });
      for (const [name, query] of Object.entries(views)) {
        await open(query);
        if (process.env.SCREENSHOTS)
          await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${look}.png`, fullPage: true });
        await page.evaluate(axe.source);
        const { violations } = await page.evaluate("axe.run()");
        assert.deepEqual(
          violations.map(({ id, nodes }) => [id, nodes[0].html]),
          [],
          `${name}, ${look}`,
        );
        assert.equal(await page.evaluate("document.documentElement.scrollWidth"), viewport.width);
      }
    }
  });
});
