// Runs docs/guide.md in an empty project: its files and its commands, with only the servers' addresses changed.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { platformName } from "../lib/addon/platform.js";
import { packMain, packPlatform } from "../scripts/packaging/tarballs.mjs";
import { ADDON, emptyProject, startRegistry } from "./support/install.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { ROOT, entriesOf, run } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const blocks = (page) => [...readFileSync(join(ROOT, page), "utf8").matchAll(/^```(\w+)\n([^]*?)^```/gm)];

test("the guide works as written", async (t) => {
  const [redis, postgres] = await Promise.all([startRedis(t), startPostgres(t)]);
  const env = { AUDIT_LOG_ENABLED: "", ENCRYPTION_KEY: "", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
  const project = emptyProject({ ...env, ...(await startRegistry(t, [])) });
  packMain(project.dir);
  packPlatform(project.dir, platformName(), ADDON);
  project.write("package.json", '{ "private": true, "type": "module" }');
  project.write(
    "lib/users.js",
    `export const currentUser = () => ({ role: "owner", organizationId: "org_1" });
    export const findNames = () => ({ usr_1: "Ada", usr_2: "Bo", team_1: "Support" });`,
  );
  project.write(
    "visit.js",
    `import { GET } from "./app/audit/route.js";
    console.log(await (await GET(new Request("http://app.test/audit"))).text());`,
  );

  let script = "";
  for (const [, language, code] of blocks("docs/guide.md")) {
    const file = language === "js" && code.match(/^\/\/ (\S+)/)[1];
    if (file) project.write(file, code);
    if (language === "sh") script += code;
    if (file === "app/audit/route.js") script += "node visit.js > page.html\n";
  }
  script = script.replace(/redis:\/\/\S+/g, redis.url).replace(/postgresql:\/\/\S+/g, `'${postgres.url}'`);
  await project.run("sh", ["-ec", script]);

  const read = (file) => readFileSync(join(project.dir, file), "utf8");
  assert.equal(entriesOf(read("app.log")).filter((entry) => entry.action === "updated").length, 3);
  const text = read("page.html").replace(/<[^>]*>/g, "");
  assert.equal(
    text.match(/Ada changed the role of Bo in [\w ]*Support from viewer to admin/g)?.length,
    3,
    text,
  );
});

test("the README's call gives the README's output", async () => {
  const [[, , call], [, , output]] = blocks("README.md");
  const [entry] = (await run(call.replace(/^import .*$/m, ""))).entries;
  const shown = JSON.parse(output);
  assert.deepEqual(Object.keys(entry), Object.keys(shown));
  for (const field of ["actor", "action", "target", "changes"]) assert.deepEqual(entry[field], shown[field]);
});
