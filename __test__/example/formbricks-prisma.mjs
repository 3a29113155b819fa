// `createFormbricksPage` with a real Prisma client and PostgreSQL, on a small schema of our own in Formbricks' shape.
import assert from "node:assert/strict";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cached } from "../../scripts/packaging/cache.mjs";
import { npm, run } from "../../scripts/packaging/run.mjs";
import { startPostgres } from "../support/postgres.mjs";
import { run as runScript, scratch } from "../support/process.mjs";
import { rowsOf, sentencesOf, withPage } from "../support/words.mjs";

const VERSION = "7.10.1";
const NAME = { name: "String?" };
/** Each model's parent, and its other columns. `Chart` is left out, as in an older Formbricks. */
const MODELS = {
  Organization: [null, { ...NAME, displayTimeZone: "String?" }],
  User: [null, { ...NAME, email: "String?" }],
  ...Object.fromEntries(
    ["Workspace", "Team", "FeedbackDirectory", "Invite"].map((it) => [it, ["Organization", NAME]]),
  ),
  ApiKey: ["Organization", { label: "String?" }],
  ...Object.fromEntries(
    ["Survey", "Tag", "ActionClass", "Dashboard", "Workflow"].map((it) => [it, ["Workspace", NAME]]),
  ),
  Webhook: ["Workspace", { ...NAME, url: "String?" }],
  ContactAttributeKey: ["Workspace", { ...NAME, key: "String?" }],
  Segment: ["Workspace", { title: "String?" }],
  Language: ["Workspace", { code: "String?" }],
  Integration: ["Workspace", { type: "String?" }],
  SurveyQuota: ["Survey", NAME],
};
const lower = (name) => name[0].toLowerCase() + name.slice(1);
const relation = (to) =>
  `${lower(to)}Id String\n${lower(to)} ${to} @relation(fields: [${lower(to)}Id], references: [id])`;

function schema() {
  const models = Object.entries(MODELS).map(([name, [parent, columns]]) => {
    const children = Object.keys(MODELS).filter((child) => MODELS[child][0] === name);
    const lines = [
      "id String @id",
      ...Object.entries(columns).map((column) => column.join(" ")),
      parent ? relation(parent) : "memberships Membership[]",
      ...children.map((child) => `${lower(child)}s ${child}[]`),
    ];
    return `model ${name} {\n${lines.join("\n")}\n}`;
  });
  return `generator client {\nprovider = "prisma-client-js"\noutput = "./client"\n}
    datasource db {\nprovider = "postgresql"\n}
    model Membership {\n${relation("User")}\n${relation("Organization")}\naccepted Boolean\n@@id([userId, organizationId])\n}
    ${models.join("\n")}`;
}

/** Every table has the row `ours`, in the organisation `ours`, and the row `theirs`. So ids are shared among types. */
function tables() {
  const statements = Object.entries(MODELS).map(([name, [parent, columns]]) => {
    const all = ["id", ...(parent ? [`${lower(parent)}Id`] : []), Object.keys(columns)[0]];
    const create = [...new Set([...all, ...Object.keys(columns)])].map((column) => `"${column}" text`);
    const row = (id, whose) => `('${id}', ${parent ? `'${id}', ` : ""}'${whose} ${name}')`;
    return `CREATE TABLE "${name}" (${create});
      INSERT INTO "${name}" ("${all.join('", "')}") VALUES ${row("ours", "Our")}, ${row("theirs", "Their")};`;
  });
  return `${statements.join("\n")}
    CREATE TABLE "Membership" ("userId" text, "organizationId" text, accepted boolean);
    INSERT INTO "User" VALUES ('left', 'Lee', null), ('pending', 'Their Pat', 'pat@example.com');
    INSERT INTO "Membership" VALUES ('ours', 'ours', true), ('theirs', 'theirs', true), ('pending', 'ours', false);
    INSERT INTO "Webhook" VALUES ('nameless', 'ours', null, 'https://crm.example/in/Their-secret');
    INSERT INTO "Integration" VALUES ('sheets', 'ours', 'googleSheets');
    UPDATE "User" SET email = id || '@example.com' WHERE email IS NULL;
    UPDATE "Organization" SET "displayTimeZone" = 'Asia/Tokyo' WHERE id = 'ours';
    UPDATE "Organization" SET "displayTimeZone" = 'Nowhere/Land' WHERE id = 'theirs';`;
}

function generateClient() {
  const installed = cached(`prisma-${VERSION}`, (cwd) => {
    writeFileSync(join(cwd, "package.json"), '{ "private": true }');
    const packages = ["prisma", "@prisma/client", "@prisma/adapter-pg"].map((name) => `${name}@${VERSION}`);
    run(...npm(["install", "--ignore-scripts", "--no-audit", "--no-fund", ...packages]), { cwd });
  });
  const cwd = scratch();
  symlinkSync(join(installed, "node_modules"), join(cwd, "node_modules"), "junction");
  writeFileSync(join(cwd, "schema.prisma"), schema());
  // Generating does not use the schema engine, but downloads it unless a file is named.
  const env = { CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  run(process.execPath, ["node_modules/prisma/build/index.js", "generate"], { cwd, env });
  return cwd;
}

test("prisma gives the page its names, members and time zone", async (t) => {
  const folder = generateClient();
  const pg = await startPostgres(t);
  await pg.sql(tables());
  const types = Object.keys(MODELS).map((name) => (name === "SurveyQuota" ? "quota" : lower(name)));
  const { result, stderr } = await withPage(
    `const require = (await import("node:module")).createRequire(input.folder + "/");
    const adapter = new (require("@prisma/adapter-pg").PrismaPg)({ connectionString: process.env.AUDIT_LOG_DATABASE_URL });
    const prisma = new (require("./client").PrismaClient)({ adapter });
    const handler = createFormbricksHandler();
    const log = (targetType, targetId, more) =>
      handler({ action: "queried", targetType, targetId, userId: "ours", userType: "user", organizationId: "ours", ...more });
    for (const type of input.types) await log(type, "ours"), await log(type, "theirs", { status: "failure" });
    await log("survey", "theirs");
    await log("tag", "ours", { userId: "left" });
    await log("user", "pending", { status: "failure" });
    await log("tag", "ours", { userId: "left", status: "failure" });
    await log("webhook", "nameless", { userType: "api" });
    await log("integration", "sheets");
    await log("chart", "ours", { newObject: { name: "Logged" } });
    await log("survey", "a\\0b", { status: "failure" });
    const { createHash } = await import("node:crypto");
    for (const address of ["ours@example.com", "theirs@example.com", "pat@example.com"]) {
      const id = "email_" + createHash("sha256").update(address).digest("hex").slice(0, 32);
      await log("user", id, { action: "authenticationAttempted", userId: id, organizationId: "unknown", status: "failure" });
    }
    while (health().database.queued > 0) await sleep(20);

    const page = (more) => createFormbricksPage({ prisma, authorize: () => "ours", ...more });
    const result = {
      all: await get(page()),
      csv: await get(page(), "format=csv"),
      last: await get(page(), "limit=5"),
      accounts: await get(page(), "view=accounts"),
      badZone: await get(page({ authorize: () => "theirs" })),
      own: await get(page({ names: () => ({ sheets: "Mine" }), authorize: () => ({ organizationId: "ours", timeZone: "Europe/Oslo" }) })),
    };
    await prisma.$executeRawUnsafe('DROP TABLE "Tag", "Membership"');
    await prisma.$executeRawUnsafe('ALTER TABLE "Organization" DROP "displayTimeZone"');
    result.broken = await get(page());
    await prisma.$disconnect();
    return result;`,
    { folder, types },
    { env: { AUDIT_LOG_DATABASE_URL: pg.url } },
  );

  const named = rowsOf(result.csv).map((row) => row.targetName);
  assert.deepEqual(
    named.slice(0, 2 * types.length),
    Object.keys(MODELS).flatMap((name) => [`Our ${name}`, ""]),
  );
  for (const [view, source] of Object.entries(result))
    assert.doesNotMatch(source, view === "badZone" ? /Our / : /Their/, view);
  assert.deepEqual(sentencesOf(result.last), [
    "Lee tried to query the tag Our Tag, and failed",
    "The API key Our ApiKey queried the webhook crm.example",
    "Our User queried the integration Google Sheets",
    "Our User queried the chart Logged",
    "Our User tried to query a survey #, and failed",
  ]);
  assert.deepEqual(sentencesOf(result.accounts), ["Someone tried to sign in as Our User, and failed"]);
  assert.match(result.all, /Asia\/Tokyo/);
  assert.match(result.badZone, /in UTC/);
  assert.match(result.own, /Europe\/Oslo[^]*Mine/);
  assert.ok(sentencesOf(result.broken).includes("A user # queried the survey Our Survey"));
  assert.ok(sentencesOf(result.broken).includes("A user # queried a tag #"));
  assert.match(stderr, /Prisma model chart[^]*Prisma model tag/);
});

test("a real client's nulls, skip and queries that were not awaited are read as such", async () => {
  const { entries } = await runScript(`
    import { createRequire } from "node:module";
    const require = createRequire(${JSON.stringify(`${generateClient()}/`)});
    const { Prisma, PrismaClient } = require("./client");
    const { skip } = require("@prisma/client/runtime/client");
    const prisma = new PrismaClient({ adapter: new (require("@prisma/adapter-pg").PrismaPg)({ host: ${JSON.stringify(scratch())} }) });
    const oldObject = { a: null, b: { x: 1 }, c: 1 };
    const newObject = { a: Prisma.DbNull, b: Prisma.JsonNull, c: skip, d: skip };
    await auditLog(event("s1", { newObject }));
    await auditLog(event("s1", { oldObject, newObject, partial: true }));
    await auditLog(event("s1", { oldObject, newObject: prisma.survey.findUnique({ where: { id: "s1" } }) }));`);
  assert.deepEqual(
    entries.map((entry) => entry.changes),
    [{ a: null, b: null }, { b: null }, "[unreadable]"],
  );
});
