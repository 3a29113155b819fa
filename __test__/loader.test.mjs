import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseTriple } from "@napi-rs/cli";
import { platformName } from "../lib/addon/platform.js";
import { PLATFORMS } from "../scripts/packaging/platforms.mjs";
import { ADDON, emptyProject, EVENT, NAME } from "./support/install.mjs";
import { entriesOf, ROOT } from "./support/process.mjs";

const PLATFORM = platformName();
const VERSION = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version;
const PACKAGE = `${NAME}-${PLATFORM}`;
const BUILT = `node_modules/${NAME}/${NAME}.${PLATFORM}.node`;
const NOT_AN_ADDON = join(ROOT, "LICENSE");

/** The JavaScript in node_modules. With `addon`, also this platform's package around that file. */
function installed({ addon, version = VERSION } = {}) {
  const project = emptyProject();
  for (const file of ["package.json", "index.js", "lib", "bin"]) {
    cpSync(join(ROOT, file), join(project.dir, "node_modules", NAME, file), { recursive: true });
  }
  if (addon) {
    project.write(`node_modules/${PACKAGE}/package.json`, JSON.stringify({ version, main: "addon.node" }));
    cpSync(addon, join(project.dir, "node_modules", PACKAGE, "addon.node"));
  }
  return project;
}

async function assertLogs(project, env) {
  const log = await project.run(process.execPath, ["-e", `require("${NAME}").auditLog(${EVENT})`], env);
  assert.equal(entriesOf(log).length, 1);
}

/** The error that loading throws, split into its parts. `before` is a script that runs first. */
async function failure(project, { before = "", flags = [], env } = {}) {
  const script = `${before}; try { require("${NAME}").health() } catch ({ code, message, cause }) {
    console.log(JSON.stringify({ code, message, causeCode: cause?.code })) }`;
  const { code, message, causeCode } = JSON.parse(
    await project.run(process.execPath, [...flags, "-e", script], env),
  );
  assert.equal(code, "AUDIT_LOAD_FAILED", message);
  const [, platform, sought, cause, fix] = message.match(
    /binary for (\S+)\.\n {2}Looked for: (.+)\n {2}Cause: (.+)\n {2}Fix: ([^]+)$/,
  );
  return { platform, sought, cause, causeCode, fix };
}

/** A script that makes the process look like another platform's. */
function pretend(platform) {
  const [os, cpu, libc] = platform.split("-");
  const maps = { gnu: "/usr/lib/libc.so.6", musl: "/lib/ld-musl-x86_64.so.1" }[libc];
  return `Object.defineProperties(process, { platform: { value: "${os}" }, arch: { value: "${cpu}" } });
    { const read = fs.readFileSync;
      fs.readFileSync = (path, ...rest) => (path === "/proc/self/maps" ? "${maps}" : read(path, ...rest)); }`;
}

test("loads the platform's package", () => assertLogs(installed({ addon: ADDON })));

test("prefers an addon built from source", async () => {
  const project = installed({ addon: NOT_AN_ADDON });
  cpSync(ADDON, join(project.dir, BUILT));
  await assertLogs(project);
});

test("prefers NAPI_RS_NATIVE_LIBRARY_PATH to both, also when it is relative", async () => {
  const project = installed({ addon: NOT_AN_ADDON });
  cpSync(NOT_AN_ADDON, join(project.dir, BUILT));
  cpSync(ADDON, join(project.dir, "mine.node"));
  for (const path of [ADDON, "mine.node"]) await assertLogs(project, { NAPI_RS_NATIVE_LIBRARY_PATH: path });
});

test("a missing package: the error names the platform, the package, the cause and the fix", async () => {
  const error = await failure(installed());
  assert.equal(error.platform, PLATFORM);
  assert.equal(error.sought, `the package ${PACKAGE}@${VERSION}`);
  assert.equal(error.causeCode, "MODULE_NOT_FOUND");
  assert.match(error.cause, /^Cannot find module/);
  assert.ok(error.fix.includes(`npm install ${PACKAGE}@${VERSION}`), error.fix);
});

test("a package of another version is refused", async () => {
  const error = await failure(installed({ addon: ADDON, version: "0.0.0-other" }));
  assert.equal(error.cause, "it is version 0.0.0-other");
  assert.match(error.fix, /^Install the same version/);
});

test("a damaged package", async () => {
  const error = await failure(installed({ addon: NOT_AN_ADDON }));
  assert.equal(error.causeCode, "ERR_DLOPEN_FAILED");
  assert.match(error.fix, /damaged/);
});

test("a damaged build or a wrong path is an error, and the package is not used in its place", async () => {
  const project = installed({ addon: ADDON });
  const wrong = await failure(project, { env: { NAPI_RS_NATIVE_LIBRARY_PATH: "nowhere.node" } });
  assert.match(wrong.sought, /nowhere\.node, named by NAPI_RS_NATIVE_LIBRARY_PATH/);
  cpSync(NOT_AN_ADDON, join(project.dir, BUILT));
  assert.match((await failure(project)).fix, /npm run build/);
});

test("addons turned off in Node", async () => {
  const project = installed({ addon: ADDON });
  assert.match((await failure(project, { flags: ["--no-addons"] })).fix, /--allow-addons/);
  cpSync(ADDON, join(project.dir, BUILT));
  assert.match((await failure(project, { flags: ["--no-addons"] })).fix, /--allow-addons/);
});

test("a platform with no package", async () => {
  const error = await failure(installed({ addon: ADDON }), { before: pretend("freebsd-x64") });
  assert.equal(error.platform, "freebsd-x64");
  assert.match(error.fix, /npm run build.*NAPI_RS_NATIVE_LIBRARY_PATH/);
});

test("each platform under npm/ looks for its own package and its own build", async () => {
  const { napi } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  assert.deepEqual(
    PLATFORMS.toSorted(),
    napi.targets.map((target) => parseTriple(target).platformArchABI).sort(),
  );
  for (const platform of PLATFORMS) {
    const manifest = JSON.parse(readFileSync(join(ROOT, "npm", platform, "package.json"), "utf8"));
    assert.equal(manifest.version, VERSION);
    const [os, cpu, libc] = platform.split("-");
    assert.deepEqual(
      [manifest.os, manifest.cpu, manifest.libc],
      [[os], [cpu], { gnu: ["glibc"], musl: ["musl"] }[libc]],
    );

    const project = installed();
    const script = `${pretend(platform)}; require("./node_modules/${NAME}/lib/addon/native.js").load()`;
    project.write(`node_modules/${manifest.name}/package.json`, JSON.stringify({ version: VERSION }));
    project.write(`node_modules/${manifest.name}/index.js`, 'module.exports = "package"');
    assert.equal(await project.run(process.execPath, ["-p", script]), "package\n");
    // Node tries the name with .js added.
    project.write(`node_modules/${NAME}/${manifest.main}.js`, 'module.exports = "build"');
    assert.equal(await project.run(process.execPath, ["-p", script]), "build\n");
  }
});

test("finds the C library without /proc", async () => {
  const script = `const { platformName } = (() => {
      const read = fs.readFileSync;
      fs.readFileSync = (path, ...rest) => read(String(path).replace("/proc/", "/absent/"), ...rest);
      return require("./node_modules/${NAME}/lib/addon/platform.js");
    })(); platformName()`;
  assert.equal(await installed().run(process.execPath, ["-p", script]), `${PLATFORM}\n`);
});

test("the command exits 2 without a binary, never 1, which means tampering", async () => {
  const command = `node_modules/${NAME}/bin/formbricks-audit.js`;
  const { code, stderr } = await installed().attempt(process.execPath, [command, "verify"]);
  assert.equal(code, 2);
  assert.ok(stderr.includes(PACKAGE), stderr);
});
