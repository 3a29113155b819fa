import assert from "node:assert/strict";
import { test } from "node:test";
import { clientIp, createAuditRoute, withAudit } from "../next.js";
import { run } from "./support/process.mjs";
import { freePort } from "./support/redis.mjs";

const IMPORTS = `import assert from "node:assert/strict";
  import { createAuditRoute, withAudit } from "formbricks-audit-log/next";
  const options = { action: "updated", targetType: "survey" };`;

test("withAudit logs what the action filled in, and passes its result through", async () => {
  const { entries } = await run(`${IMPORTS}
    const survey = { status: "draft", role: "a" };
    const action = withAudit(options, async (audit, id, status) => {
      Object.assign(audit, { actor: { id: "u1", type: "user" }, targetId: id, organizationId: "o1", oldObject: survey });
      survey.status = status;
      return (audit.newObject = survey);
    });
    assert.equal(await action("s1", "paused"), survey);
    await Promise.all([action(7, "a"), action({ toString: 1 }, "b")]);`);
  const [{ actor, target, organizationId, status, changes, eventId }] = entries;
  assert.deepEqual(
    [actor.id, target, organizationId, status, changes, eventId],
    ["u1", { id: "s1", type: "survey" }, "o1", "success", { status: "paused" }, undefined],
  );
  assert.deepEqual(
    entries.map((entry) => entry.target.id),
    ["s1", "7", "unknown"],
  );
});

test("withAudit logs failures with an eventId, and a redirect as a success", async () => {
  const { entries, stdout } = await run(`${IMPORTS}
    const onFailure = (error, eventId) => { console.log("app log " + eventId); throw new Error("a broken hook"); };
    const digest = (digest) => Object.assign(new Error("next"), { digest });
    for (const error of [new Error("no"), null, digest("NEXT_HTTP_ERROR_FALLBACK;404"), digest("NEXT_REDIRECT;push;/;307;")]) {
      const action = withAudit({ ...options, onFailure }, (audit) => { audit.changes = { a: 1 }; throw error; });
      assert.equal(await action().then(() => "resolved", (thrown) => thrown), error);
    }
    assert.equal(await withAudit(options, (audit) => (audit.status = "failure", "refused"))(), "refused");`);
  assert.deepEqual(
    entries.map((entry) => entry.status),
    ["failure", "failure", "failure", "success", "failure"],
  );
  assert.deepEqual(
    stdout.match(/(?<=app log ).*/g),
    entries.slice(0, 3).map((entry) => entry.eventId),
  );
  assert.equal(entries[0].actor.id, "unknown");
});

test("a redirect is a success only once the action has begun, or with requireDone is done", async () => {
  const cases = [
    ["", "failure", "failure"],
    ["audit.targetId = 's1'; audit.organizationId = 'o1'", "failure", "failure"],
    ["audit.actor = { id: undefined, type: 'user' }; audit.oldObject = null", "failure", "failure"],
    ["audit.actor = { id: 'u1', type: 'user' }", "success", "failure"],
    ["audit.actor.id = 0", "success", "failure"],
    ["audit.oldObject = {}", "success", "failure"],
    ["audit.newObject = {}", "success", "failure"],
    ["audit.done()", "success", "success"],
    ["audit.status = 'success'", "success", "success"],
    ["audit.status = 'failure'; audit.done()", "failure", "failure"],
    ["audit.done(); throw new Error('late')", "failure", "failure"],
    ["return", "success", "success"],
  ];
  const { entries } = await run(`${IMPORTS}
    const redirect = Object.assign(new Error("next"), { digest: "NEXT_REDIRECT;push;/login;307;" });
    for (const action of [${cases.map(([body]) => `(audit) => { ${body}; throw redirect; }`)}])
      for (const requireDone of [undefined, true]) await withAudit({ ...options, requireDone }, action)().catch(() => {});`);
  assert.deepEqual(
    entries.map(({ status, eventId }) => [status, eventId !== undefined]),
    cases.flatMap(([, ...statuses]) => statuses.map((status) => [status, status === "failure"])),
  );
});

test("withAudit reads ids as auditLog does, and takes an impersonator and a context", async () => {
  const { entries } = await run(`${IMPORTS}
    const objectId = new (class { toString() { return "65f1c0ffee"; } })();
    for (const id of [objectId, 7n, [], Symbol(), { toString() { throw 1; } }])
      await withAudit(options, (audit) => Object.assign(audit, {
        actor: { id, type: "user" }, targetId: id, organizationId: id, impersonatorId: id, context: { requestId: "r1", cookie: "s=1" },
      }))();`);
  const context = { requestId: "r1", cookie: "********" };
  assert.deepEqual(
    entries.map(({ actor, target, organizationId }) => [actor, target.id, organizationId]),
    [
      ...["65f1c0ffee", "7"].map((id) => [{ id, type: "user", impersonatorId: id, context }, id, id]),
      ...[1, 2, 3].map(() => [{ id: "unknown", type: "user", context }, "unknown", "unknown"]),
    ],
  );
});

test("an actor that is a promise or a bare id is said once, and the action is still logged", async () => {
  for (const actor of [`Promise.resolve({ id: "u1", type: "user" })`, `"u1"`]) {
    const { entries, stderr } = await run(`${IMPORTS}
      const action = withAudit(options, (audit) => void (audit.actor = ${actor}));
      await action(), await action();`);
    assert.deepEqual(
      entries.map((entry) => entry.actor.id),
      ["unknown", "unknown"],
    );
    assert.equal(stderr.match(/audit\.actor must be .*"survey updated".*await missing/g)?.length, 1);
  }
});

test("a logging error is reported, and does not fail the action", async () => {
  const { stdout, stderr } = await run(
    `${IMPORTS}
    assert.equal(await withAudit(options, () => 1)(), 1);
    assert.equal(await withAudit({ ...options, onError: (error) => console.log(error.code) }, () => 2)(), 2);`,
    { env: { ENCRYPTION_KEY: undefined } },
  );
  assert.equal(stdout, "AUDIT_INVALID_CONFIG\n");
  assert.match(stderr, /^[^\n]*"survey updated" was not logged[^\n]*ENCRYPTION_KEY[^\n]*\n$/);
});

test("neither helper can be built without what it needs", () => {
  const code = "AUDIT_INVALID_CONFIG";
  assert.throws(() => withAudit({ action: "a" }, () => {}), { code, message: /targetType/ });
  assert.throws(() => withAudit({ action: "a", targetType: "t" }), { code, message: /function/ });
  for (const options of [undefined, {}, { authorize: true }])
    assert.throws(() => createAuditRoute(options), { code, message: /authorize/ });
});

test("clientIp counts from the right", () => {
  const cases = [
    ["6.6.6.6, 203.0.113.9", 1, "203.0.113.9"],
    ["6.6.6.6,203.0.113.9 , 10.0.0.1", 2, "203.0.113.9"],
    ["203.0.113.9:4711", undefined, "203.0.113.9"],
    ["x, [2001:DB8::1]:4711", 1, "2001:db8::1"],
    ["2001:db8::1:80", 1, "2001:db8::1:80"],
    ["fe80::1%eth0", 1, "fe80::1"],
    ["::ffff:203.0.113.9", 1, "203.0.113.9"],
    ["6.6.6.6", 0, "unknown"],
    ["6.6.6.6", 2, "unknown"],
    ["6.6.6.6, <script>", 1, "unknown"],
    ["6.6.6.6,", 1, "unknown"],
  ];
  for (const [header, hops, expected] of cases)
    assert.equal(clientIp(new Headers({ "x-forwarded-for": header }), hops), expected, header);
  assert.equal(clientIp({ "X-Forwarded-For": ["6.6.6.6", "203.0.113.9"] }), "203.0.113.9");
  assert.equal(clientIp(new Headers({ "x-real-ip": "6.6.6.6" })), "unknown");
  assert.throws(() => clientIp(new Headers(), -1), /trustedHops/);
});

test("clientIp can trust one named header, and then reads no other", () => {
  const cases = [
    ["CF-Connecting-IP", "2001:DB8::1", "2001:db8::1"],
    ["X-Real-IP", "6.6.6.6, 203.0.113.9", "203.0.113.9"],
    ["X-Real-IP", "", "unknown"],
    ["CloudFront-Viewer-Address", "2001:db8::1:443", "2001:db8::1"],
    ["Forwarded", "for=6.6.6.6, proto=https;For=203.0.113.9;by=10.0.0.1", "203.0.113.9"],
    ["Forwarded", 'for="[2001:db8::1]:4711"', "2001:db8::1"],
    ["Forwarded", 'for="203.0.113.9:_port"', "203.0.113.9"],
    ["Forwarded", 'for="6.6.6.6, for=203.0.113.9', "203.0.113.9"],
    ["Forwarded", String.raw`for=203.0.113.9;host="a\",for=6.6.6.6;b=\\"`, "203.0.113.9"],
    ["Forwarded", "for=6.6.6.6, proto=https", "unknown"],
    ["Forwarded", "for=203.0.113.9;for=6.6.6.6", "unknown"],
    ["Forwarded", "for=_hidden", "unknown"],
    ["Forwarded", "for=6.6.6.6, for=203.0.113.9, for=10.0.0.1", "203.0.113.9", 2],
  ];
  for (const [header, value, expected, trustedHops] of cases) {
    const fields = { "x-forwarded-for": "6.6.6.6", [header]: value };
    for (const headers of [fields, new Headers(fields)])
      assert.equal(clientIp(headers, { header, trustedHops }), expected, value);
  }
  for (const trust of ["X-Real-IP", { header: "" }, { heder: "X-Real-IP" }, null])
    assert.throws(() => clientIp(new Headers(), trust), { code: "AUDIT_INVALID_CONFIG" });
});

const ROUTE = `${IMPORTS}
  const route = createAuditRoute({ authorize: async (request) => JSON.parse(request.headers.get("as")) });
  const get = (query, as = "a", method = "GET") => route(new Request("http://localhost/?" + query, { method, headers: { as: JSON.stringify(as) } }));`;

test("the route gives only the authorised organisation's entries, and names a bad parameter", async () => {
  const { entries } = await run(`${ROUTE}
    for (let id = 0; id < 6; id++) await auditLog(event(id, { organizationId: "ab"[id % 2] }));
    const ids = async (...request) => (await (await get(...request)).json()).entries.map((entry) => entry.target.id).join("");
    const { nextCursor } = await (await get("limit=1", "b")).json();
    assert.equal(await ids("action=&limit="), "420");
    assert.equal(await ids("organizationId=b&organizationId=b"), "420");
    assert.equal(await ids("cursor=" + nextCursor, { organizationId: "b" }), "31");
    assert.equal(await ids("cursor=" + nextCursor), "420");
    assert.equal(await ids("targetId=1"), "");
    assert.equal((await get("")).headers.get("cache-control"), "private, no-store");
    for (const as of [null, false, true, "", {}, ["a"]]) assert.equal((await get("", as)).status, 403);
    assert.equal((await get("", "a", "POST")).status, 405);
    const bad = ["limit=0", "limit=1e3", "status=ok", "since=soon", "until=13", "cursor=zz", "order=oldest", "targetId=a&targetId=b", "__proto__=1", "organizationId[]=b", "since=2030-01-01&until=2020-01-01"];
    for (const query of bad) {
      const response = await get(query);
      assert.deepEqual([response.status, (await response.json()).parameter], [400, query.split("=")[0]]);
    }
    const own = new Response(null, { status: 401 });
    assert.equal(await createAuditRoute({ authorize: () => own })(new Request("http://localhost")), own);`);
  assert.equal(entries.length, 6);
});

test("the route answers 503 without Redis, and keeps the cause from the client", async () => {
  const env = { REDIS_URL: `redis://127.0.0.1:${await freePort()}` };
  const { stdout, stderr } = await run(
    `${ROUTE} const response = await get(""); console.log(response.status, await response.text())`,
    { env },
  );
  assert.equal(stdout, '503 {"error":"the audit log cannot be read now"}\n');
  assert.match(stderr, /127\.0\.0\.1/);
});

test("a hand-written buildAndLogAuditEvent logs, and never throws", async () => {
  const body = `const buildAndLogAuditEvent = ({ userId, userType, targetId, targetType, ...rest }) =>
    auditLog({ actor: { id: userId ?? "unknown", type: userType }, target: { id: targetId, type: targetType }, ...rest })
      .catch((error) => logger.error(error));`;
  const call = {
    action: "updated",
    targetType: "user",
    targetId: "u2",
    userId: "u1",
    userType: "user",
    organizationId: "o1",
    ipAddress: "203.0.113.9",
    status: "failure",
    oldObject: { role: "a", email: "x" },
    newObject: { role: "b", email: "y" },
    eventId: "e1",
    apiUrl: "/api/v1/me",
  };
  const { entries, stdout } = await run(
    `const logger = { error: (error) => console.log(error.code) }; ${body}
    await buildAndLogAuditEvent(${JSON.stringify(call)});
    await buildAndLogAuditEvent({ action: "signedIn", targetType: "user", userType: "user", oldObject: null });
    await buildAndLogAuditEvent({});`,
    { env: { AUDIT_LOG_GET_USER_IP: "1" } },
  );
  const [{ actor, action, target, organizationId, ipAddress, status, changes, eventId, apiUrl }, bare] =
    entries;
  assert.deepEqual(
    [actor, action, target, organizationId, ipAddress, status, changes, eventId, apiUrl],
    [
      { id: "u1", type: "user" },
      "updated",
      { id: "u2", type: "user" },
      "o1",
      "203.0.113.9",
      "failure",
      { role: "b", email: "********" },
      "e1",
      "/api/v1/me",
    ],
  );
  assert.deepEqual([bare.actor.id, bare.target.id], ["unknown", "unknown"]);
  assert.ok(stdout.endsWith("AUDIT_INVALID_EVENT\n"));
});
