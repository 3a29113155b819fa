// Part of `npm run test:platforms`: each Linux tarball under its own Node 24, the arm64 ones through qemu.
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { linuxAddon } from "../scripts/packaging/cross.mjs";
import { checkElf } from "../scripts/packaging/elf.mjs";
import { LINUX } from "../scripts/packaging/platforms.mjs";
import { NODE_24 } from "../scripts/packaging/runtimes.mjs";
import { packMain, packPlatform } from "../scripts/packaging/tarballs.mjs";
import { assertLogsAndVerifies, emptyProject, manifestOf, NAME, tar } from "./support/install.mjs";
import { entriesOf, PRELUDE, scratch } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain, load } from "./support/writer.mjs";

const COMMAND = `node_modules/${NAME}/bin/formbricks-audit.js`;
const tarballs = [
  packMain(scratch()),
  ...LINUX.map((name) => packPlatform(scratch(), name, linuxAddon(name))),
];
const nodes = Object.fromEntries(LINUX.map((platform) => [platform, NODE_24[platform]()]));

/** Holds all four binaries, so that the loader has to choose. */
function installAll(env) {
  const project = emptyProject(env);
  for (const tarball of tarballs) {
    const folder = join(project.dir, "node_modules", manifestOf(tarball).name);
    mkdirSync(folder, { recursive: true });
    tar(tarball, "-xzf", "--strip-components=1", "-C", folder);
  }
  return project;
}

function runOn(platform, project, ...args) {
  const [node, ...flags] = nodes[platform];
  return project.run(node, [...flags, ...args]);
}

for (const platform of LINUX) {
  test(`${platform} loads its own binary, logs and verifies`, async () => {
    const project = installAll();
    const script = `require("${NAME}"); Object.keys(require.cache).filter((file) => file.endsWith(".node")).join()`;
    const loaded = await runOn(platform, project, "-p", script);
    assert.ok(loaded.endsWith(`/${NAME}.${platform}.node\n`), loaded);
    await assertLogsAndVerifies(project, nodes[platform], [...nodes[platform], COMMAND]);
  });
}

test("all four write one chain through Redis, and each verifies it against another's checkpoint", async (t) => {
  const project = installAll({
    REDIS_URL: (await startRedis(t)).url,
    AUDIT_LOG_ON_REDIS_DOWN: "reject",
    AUDIT_LOG_REDIS_TIMEOUT_MS: "30000",
  });
  project.write("load.mjs", PRELUDE + load(500, 8));
  const log = (await Promise.all(LINUX.map((platform) => runOn(platform, project, "load.mjs")))).join("");
  assertOneChain(entriesOf(log), 2000);
  project.write("audit.log", log);
  for (const [index, platform] of LINUX.entries()) {
    project.write("checkpoint", await runOn(LINUX.at(index - 1), project, COMMAND, "checkpoint"));
    const args = ["verify", "--json", "--strict", "--checkpoint", "checkpoint", "audit.log"];
    assert.equal(JSON.parse(await runOn(platform, project, COMMAND, ...args)).entries, 2000);
  }
});

test("the check of a binary's needs refuses one that does not fit", () => {
  assert.throws(() => checkElf("linux-x64-gnu", "/bin/sh"), /needs glibc 2\.\d+, above 2\.17/);
  assert.throws(() => checkElf("linux-x64-musl", linuxAddon("linux-x64-gnu")), /needs .*libc\.so\.6/);
  assert.throws(() => checkElf("linux-x64-musl", linuxAddon("linux-arm64-musl")), /another processor/);
});
