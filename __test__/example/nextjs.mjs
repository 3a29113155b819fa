// `npm run test:example`. With SCREENSHOT=docs/audit-page.png it also takes the picture for the docs.
import assert from "node:assert/strict";
import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildExample } from "../../scripts/build-example.mjs";
import { startBrowser } from "../support/browser.mjs";
import { ROOT, cli, entriesOf, scratch, startNode, until } from "../support/process.mjs";
import { startProxy } from "../support/proxy.mjs";
import { freePort, startRedis } from "../support/redis.mjs";
import { assertIntact, assertOneChain } from "../support/writer.mjs";

const MARKUP = '<img src=x onerror="window.injected=1"> <b>How likely</b> are you to recommend us?';
const dir = scratch();
const [source, server] = [join(dir, "source"), join(scratch(), "server")];
cpSync(join(ROOT, "examples/nextjs"), source, {
  recursive: true,
  filter: (path) => !/node_modules|\.next$/.test(path),
});
renameSync(buildExample(source, ["--no-build"]), server);

async function serve(t, args, cwd, more) {
  const PORT = String(await freePort());
  const env = {
    PORT,
    HOSTNAME: "127.0.0.1",
    SESSION_SECRET: "for the test",
    SURVEYS_FILE: join(dir, "surveys.json"),
    AUDIT_LOG_REDIS_TIMEOUT_MS: "20000",
    NEXT_TELEMETRY_DISABLED: "1",
    ...more,
  };
  const app = Object.assign(startNode(args, { cwd, env, timeout: 300_000 }), {
    url: `http://127.0.0.1:${PORT}`,
  });
  app.stop = () => (app.child.kill("SIGTERM"), app.done);
  t.after(app.stop);
  await until(
    () =>
      fetch(`${app.url}/sign-in`).then(
        (response) => response.ok,
        () => false,
      ),
    "the app",
    120_000,
  );
  return app;
}

/** Gives a function that posts the sign-in form, as a browser without JavaScript does. */
async function signInForm(app) {
  const [, action] = (await (await fetch(`${app.url}/sign-in`)).text()).match(/name="(\$ACTION_ID_\w+)"/);
  return async (email, password) => {
    const body = new FormData();
    for (const [name, value] of Object.entries({ [action]: "", email, password })) body.set(name, value);
    const response = await fetch(`${app.url}/sign-in`, {
      method: "POST",
      body,
      redirect: "manual",
      headers: { origin: app.url },
    });
    await response.arrayBuffer();
    assert.equal(response.status, 303);
    return response.headers.getSetCookie()[0]?.split(";")[0];
  };
}

test("next dev keeps one writer and one connection through hot reloads", async (t) => {
  const proxy = await startProxy(t, await startRedis(t));
  const app = await serve(t, ["node_modules/next/dist/bin/next", "dev", "-H", "127.0.0.1"], source, {
    REDIS_URL: proxy.url,
  });
  const actions = join(source, "app/actions.ts");
  const original = readFileSync(actions, "utf8");
  for (const action of ["signedIn", "reloadedOnce", "reloadedTwice"]) {
    writeFileSync(actions, original.replace("signedIn", action));
    await until(async () => {
      await (
        await signInForm(app)
      )("owner@north.example", "wrong");
      return app.stdout.includes(`"action":"${action}"`);
    });
  }
  const entries = entriesOf((await app.stop()).stdout);
  assertOneChain(entries, entries.length);
  assert.deepEqual([proxy.connections, new Set(entries.map((entry) => entry.pid)).size], [1, 1]);
});

test("two standalone instances, with the source gone, share one chain and one audit page", async (t) => {
  rmSync(source, { recursive: true });
  const { url: REDIS_URL } = await startRedis(t);
  const apps = await Promise.all([1, 2].map(() => serve(t, ["server.js"], server, { REDIS_URL })));
  const forms = await Promise.all(apps.map(signInForm));

  await t.test("a browser signs in, edits a survey, and sees that on the other instance", async (t) => {
    const page = await (await startBrowser(t)).newPage({ viewport: { width: 1180, height: 700 } });
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    const submit = async (fields, button, url) => {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
      await page.getByRole("button", { name: button }).click();
      await page.waitForURL(url);
    };
    await page.goto(apps[0].url);
    await submit({ "E-mail address": "owner@north.example", Password: "wrong" }, "Sign in", /failed/);
    await page.getByText("Wrong address or password").waitFor();
    await submit({ "E-mail address": "owner@north.example", Password: "demo" }, "Sign in", /\/$/);
    await submit({ "New survey": "A mistake" }, "Create", /surveys/);
    await submit({}, "Delete", /\/$/);
    await submit({ "New survey": "Product feedback" }, "Create", /surveys/);
    await page.getByLabel("Status").selectOption("inProgress");
    await submit(
      { Questions: `Why?\n${MARKUP}`, "Send responses to": "research@north.example" },
      "Save",
      /\/$/,
    );
    await page.getByRole("link", { name: "Product feedback" }).click();
    await submit({ Questions: MARKUP }, "Save", /\/$/);

    await page.goto(`${apps[1].url}/audit`);
    const sentences = () => page.locator(".sentence").allInnerTexts();
    assert.deepEqual(await sentences(), [
      "Ada Okafor removed Why? from the questions of Product feedback",
      "Ada Okafor changed the questions, status and notify of Product feedback",
      "Ada Okafor created the survey Product feedback",
      "Ada Okafor deleted the survey A mistake",
      "Ada Okafor created the survey A mistake",
      "Ada Okafor signed in",
      "Someone tried to sign in as Ada Okafor, and failed",
    ]);
    await page.locator(".entry summary").nth(1).click();
    const added = (await page.locator(".new:visible").allInnerTexts()).join("\n");
    for (const value of [MARKUP, "inProgress", "hidden"]) assert.ok(added.includes(value), added);
    assert.deepEqual(
      [await page.locator("img").count(), await page.evaluate("window.injected")],
      [0, undefined],
    );
    assert.equal(await page.locator(".sealed").count(), 7);

    await page.getByLabel("Outcome").selectOption("failure");
    await submit({ Who: "owner@north.example" }, "Filter", /status=failure/);
    assert.deepEqual(await sentences(), ["Someone tried to sign in as Ada Okafor, and failed"]);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByText("Download signed copy").click(),
    ]);
    assert.match((await cli(["verify", "--export", await download.path()])).stdout, /^Intact: 1 entry/);
    await page.goto(`${apps[1].url}/audit`);
    assert.deepEqual((await sentences()).slice(0, 3), [
      "Ada Okafor exported the audit log as a signed copy",
      "Ada Okafor viewed the audit log",
      "Ada Okafor removed Why? from the questions of Product feedback",
    ]);
    assert.deepEqual(errors, []);
  });

  await t.test("another organisation sees none of it, by any parameter or cursor", async () => {
    const [north, south] = [
      await forms[0]("owner@north.example", "demo"),
      await forms[1]("owner@south.example", "demo"),
    ];
    const get = (path, cookie = "") => fetch(apps[0].url + path, { headers: { cookie } });
    const { nextCursor } = await (await get("/api/audit?limit=1", north)).json();
    assert.match(await (await get(`/api/audit?cursor=${nextCursor}`, north)).text(), /org_north/);
    for (const query of [
      "",
      "organizationId=org_north",
      `cursor=${nextCursor}`,
      "action=updated",
      "format=csv",
    ]) {
      for (const path of ["/api/audit", "/audit"]) {
        const response = await get(`${path}?${query}`, south);
        assert.equal(response.status, 200);
        assert.doesNotMatch(await response.text(), /usr_north|srv_/);
      }
    }
    assert.equal((await get("/api/audit")).status, 403);
    assert.match((await get("/audit")).url, /sign-in$/);
    assert.equal((await get("/api/audit?limit=many", south)).status, 400);
  });

  await t.test(
    "after SIGTERM under load, their joined output verifies and has every answered request",
    async () => {
      let answered = 0;
      const client = async (_, index) => {
        while (
          answered < 2000 &&
          (await forms[index % 2]("nobody@elsewhere.example", "wrong").then(
            () => ++answered,
            () => 0,
          ))
        );
      };
      const clients = Promise.all(Array.from({ length: 16 }, client));
      await until(() => answered > 300);
      await Promise.all([clients, ...apps.map((app) => app.stop())]);
      const outputs = apps.map((app) => app.stdout);
      const entries = entriesOf(outputs.join(""));
      await assertIntact(outputs, [], ["--strict"]);
      assertOneChain(entries, entries.length);
      assert.ok(entries.filter((entry) => entry.organizationId === "unknown").length >= answered);
      assert.doesNotMatch(outputs.join(""), /@\w+\.example/);
    },
  );
});

test("without Redis the audit page reads the process's own entries", async (t) => {
  const app = await serve(t, ["server.js"], server);
  const cookie = await (await signInForm(app))("owner@south.example", "demo");
  assert.match(
    await (await fetch(`${app.url}/audit`, { headers: { cookie } })).text(),
    /Noor Haddad.*signed in/,
  );
});

test("`npm run example` starts with weeks of history that verifies", async (t) => {
  const SURVEYS_FILE = join(dir, "seeded.json");
  const app = await serve(t, [join(ROOT, "scripts/example-server.mjs"), server], server, { SURVEYS_FILE });
  const [name, value] = (await (await signInForm(app))("owner@north.example", "demo")).split("=");
  const page = await (await startBrowser(t)).newPage({ viewport: { width: 1100, height: 1060 } });
  await page.context().addCookies([{ name, value, url: app.url }]);
  await page.goto(`${app.url}/audit`);
  await page
    .getByText("Ada Okafor changed the role of Bo Lindqvist in Support from contributor to admin")
    .waitFor();
  assert.ok((await page.locator("a.day").count()) >= 20);
  if (process.env.SCREENSHOT) {
    await page.locator(".entry", { hasText: "title and questions" }).locator("summary").click();
    await page.screenshot({ path: process.env.SCREENSHOT });
  }
  await assertIntact([(await app.stop()).stdout], [], ["--strict"]);
});
