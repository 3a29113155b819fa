// What the Formbricks handler needs, touches and leaves out.
import assert from "node:assert/strict";
import { test } from "node:test";
import { M } from "./support/corpus-parts.mjs";
import { run, startNode } from "./support/process.mjs";

const HANDLER = `import { createFormbricksHandler, createFormbricksPage } from "formbricks-audit-log/formbricks";
  const call = (targetType, more) => ({ targetType, action: "updated", targetId: "t1", userId: "u1", userType: "user", organizationId: "o1", ...more });`;

function handle(calls, before = "", env = {}) {
  const script = `${HANDLER} ${before}; const handler = createFormbricksHandler();
    for (const args of ${JSON.stringify(calls)}) await handler(call(...args));`;
  return run(script, { env });
}

test("with logging off it needs no binary and no logger; with logging on it reports the lack", async () => {
  const script = `${HANDLER}
    const handler = createFormbricksHandler({ destination: () => console.log("touched"), onError: (error) => console.log(error.message) });
    createFormbricksHandler(null), createFormbricksPage({ prisma: {}, authorize: () => null }), createFormbricksPage();
    await handler(call("survey"));`;
  const said = async (AUDIT_LOG_ENABLED) => {
    const env = { AUDIT_LOG_ENABLED, NAPI_RS_NATIVE_LIBRARY_PATH: "/nowhere/audit.node" };
    const { code, stdout, stderr } = await startNode(["--input-type=module", "-e", script], { env }).done;
    assert.deepEqual([code, stderr], [0, ""]);
    return stdout;
  };
  for (const off of [undefined, "0", '"False" # for now']) assert.equal(await said(off), "");
  for (const on of ["1", "maybe"]) assert.match(await said(on), /nowhere/);
});

test("destination is called once, at the first event that is logged, and its failure loses nothing", async () => {
  const { stdout, entries } = await run(
    `${HANDLER}
    const [lines, story] = [[], []];
    let isBroken = true;
    const destination = () => {
      story.push("called");
      if (isBroken) throw new Error("no logger");
      return { write: (line) => lines.push(JSON.parse(line).target.id) };
    };
    const handler = createFormbricksHandler({ destination, onError: (error) => story.push(error.message) });
    await handler(call("survey", { targetId: "off" }));
    story.push("on");
    configure({ enabled: true });
    await handler(call("survey", { targetId: "a" }));
    isBroken = false;
    await Promise.all(["b", "c"].map((targetId) => handler(call("survey", { targetId }))));
    console.log(JSON.stringify([story, lines]));`,
    { env: { AUDIT_LOG_ENABLED: "0" } },
  );
  assert.deepEqual(JSON.parse(stdout.split("\n").at(-2)), [
    ["on", "called", "no logger", "called"],
    ["b", "c"],
  ]);
  assert.deepEqual(
    entries.map(({ target }) => target.id),
    ["a"],
  );
});

test("different views of a thing seal no false change, and results are unwrapped", async () => {
  const hook = (path) => ({
    ok: true,
    data: { id: "h1", name: "PRIVATE", url: `https://crm.example/${path}` },
  });
  const { entries } = await handle([
    [
      "survey",
      { oldObject: { name: "NPS", delay: 1, archivedAt: null }, newObject: { archivedAt: "today" } },
    ],
    ["webhook", { targetId: "unknown", oldObject: hook("a"), newObject: hook("b") }],
    ["survey", { newObject: { ok: true, data: {}, more: 1 } }],
  ]);
  assert.deepEqual(
    entries.map(({ target, previous, changes }) => [target.id, target.name, previous, changes]),
    [
      ["t1", "NPS", { archivedAt: null }, { archivedAt: "today" }],
      ["h1", "crm.example", { url: "https://crm.example/a" }, { url: "https://crm.example/b" }],
      ["t1", undefined, undefined, { ok: true, data: {}, more: 1 }],
    ],
  );
});

test("a target's name is its own, and never a person's or one that the app masks", async () => {
  const both = { oldObject: { name: "Old" }, newObject: { name: "New" } };
  const cases = [
    ["survey", both, "New"],
    ["survey", { ...both, status: "failure" }, "Old"],
    ["survey", { action: "copiedToOtherWorkspace", newObject: { id: "t2", name: "Copy" } }, undefined],
    [
      "tag",
      { action: "merged", oldObject: { id: "a", name: "Goes" }, newObject: { id: "b", name: "Stays" } },
      "Goes",
    ],
    ["apiKey", { newObject: { label: "Sync" } }, "Sync"],
    ["contactAttributeKey", { newObject: { name: null, key: "tier" } }, "tier"],
    ["webhook", { newObject: { name: "Hook", url: "not a URL, token and all" } }, undefined],
    ...["user", "invite", "organization", "contact", "response", "membership", "file", "new"].map((type) => [
      type,
      both,
      undefined,
    ]),
  ];
  assert.deepEqual(
    (await handle(cases)).entries.map(({ target }) => target.name),
    cases.map(([, , name]) => name),
  );
  const rules = [
    { keys: ["Name"] },
    { paths: ["**.name"] },
    ["*"],
    { paths: [{ path: "na*", targetType: "survey" }] },
    { pseudonymize: ["name"] },
  ];
  const { entries } = await run(`${HANDLER} const handler = createFormbricksHandler();
    for (const redact of [...${JSON.stringify(rules)}, { keys: [/^nam/] }, { paths: ["blocks.name", { path: "name", targetType: "team" }] }]) {
      configure({ redact });
      await handler(call("survey", ${JSON.stringify(both)}));
    }`);
  assert.deepEqual(
    entries.map(({ target, changes }) => [target.name, changes.name === "New"]),
    [...Array(6).fill([undefined, false]), ["New", true]],
  );
});

test("a respondent's address, page and file names stay out of the log", async () => {
  const meta = (n) => ({
    ipAddress: `192.0.2.${n}`,
    url: `https://shop.example/PRIVATE${n}`,
    source: "link",
  });
  const file = (apiUrl, type = "file") => [type, { action: "deleted", apiUrl }];
  const { entries, stdout } = await handle(
    [
      ["response", { ipAddress: "198.51.100.1", oldObject: { meta: meta(1) }, newObject: { meta: meta(2) } }],
      ["response", { oldObject: { meta: null }, newObject: { meta: meta(3) } }],
      ["workflow", { newObject: { runs: [{ triggerPayload: { meta: meta(4) } }] } }],
      ["contact", { oldObject: { responses: [{ meta: meta(5) }] } }],
      file("https://app.example/storage/w1/private/PRIVATE%20passport--fid--1.pdf?x=PRIVATE"),
      file("/storage/w1/public/folder/PRIVATE", "response"),
      file("https://app.example/api/v9/files/PRIVATE.png?name=PRIVATE"),
    ],
    "",
    { AUDIT_LOG_GET_USER_IP: "1" },
  );
  assert.doesNotMatch(stdout, /PRIVATE|192\.0\.2\./);
  assert.deepEqual(
    [entries[0].ipAddress, entries[0].changes],
    ["198.51.100.1", { meta: { ipAddress: M, url: M } }],
  );
  assert.deepEqual(
    entries.slice(4).map(({ apiUrl }) => apiUrl),
    [
      `https://app.example/storage/w1/private/${M}`,
      `/storage/w1/public/${M}`,
      `https://app.example/api/v9/files/${M}`,
    ],
  );
});

test("the query of a call about a respondent is masked", async () => {
  const { entries } = await run(`
    const { createFormbricksHandler } = await import("formbricks-audit-log/formbricks");
    for (const targetType of ["response", "contact", "feedbackRecord", "survey"])
      await createFormbricksHandler()({ action: "deleted", targetType, userId: "u1", apiUrl: "/api/x?userId=c-1" });`);
  assert.deepEqual(
    entries.map(({ apiUrl }) => apiUrl),
    [...Array(3).fill("/api/x?********"), "/api/x?userId=c-1"],
  );
});
