// `npm run test:install:git`: installs the last commit from git, which makes a release build.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { platformName } from "../lib/addon/platform.js";
import { CACHE } from "../scripts/packaging/cache.mjs";
import { npm } from "../scripts/packaging/run.mjs";
import { assertLogsAndVerifies, emptyProject, NAME, pathWithoutRust } from "./support/install.mjs";
import { ROOT } from "./support/process.mjs";

const addonsIn = (folder) => readdirSync(folder).filter((file) => file.endsWith(".node"));

test("npm ci in a checkout builds nothing, and needs no Rust", async () => {
  const project = emptyProject({ PATH: pathWithoutRust() });
  await project.run("git", ["clone", "--quiet", ROOT, "checkout"]);
  await project.run("sh", ["-c", "cd checkout && npm ci"]);
  assert.deepEqual(addonsIn(join(project.dir, "checkout")), []);
});

test("npm installs from git, and builds from source", async () => {
  const project = emptyProject({ CARGO_TARGET_DIR: join(CACHE, "target-git") });
  const commit = (await project.run("git", ["-C", ROOT, "rev-parse", "HEAD"])).trim();
  await project.run(...npm(["install", `git+${pathToFileURL(join(ROOT, "."))}#${commit}`]));
  assert.deepEqual(addonsIn(join(project.dir, "node_modules", NAME)), [`${NAME}.${platformName()}.node`]);
  const command = npm(["exec", "--no", "--", "formbricks-audit"]).flat();
  await assertLogsAndVerifies(project, [process.execPath], command);
});
