// Packs the addon that is already built, and installs it as a user would: scripts off, and no Rust.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { platformName } from "../lib/addon/platform.js";
import { PLATFORMS } from "../scripts/packaging/platforms.mjs";
import { npm } from "../scripts/packaging/run.mjs";
import { packMain, packPlatform } from "../scripts/packaging/tarballs.mjs";
import {
  ADDON,
  assertLogsAndVerifies,
  emptyProject,
  EVENT,
  manifestOf,
  NAME,
  pathWithoutRust,
  startRegistry,
  tar,
} from "./support/install.mjs";
import { ROOT, scratch } from "./support/process.mjs";

const PLATFORM = platformName();
const PATH = pathWithoutRust();
const main = packMain(scratch());
const binary = packPlatform(scratch(), PLATFORM, ADDON);

/** The command and arguments that run one of our development tools. */
function tool(name, command, args) {
  const folder = join(ROOT, "node_modules", name);
  const { bin } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  return [process.execPath, [join(folder, bin[command] ?? bin), ...args]];
}

const MANAGERS = {
  npm: { manager: npm, exec: ["exec", "--no", "--"], frozen: ["ci"] },
  pnpm: {
    manager: (args) => tool("pnpm", "pnpm", args),
    exec: ["exec"],
    frozen: ["install", "--frozen-lockfile"],
  },
};

async function install(t, { manager }, specs, published = []) {
  const project = emptyProject({ PATH, ...(await startRegistry(t, published)) });
  await assert.rejects(project.run("cargo", ["--version"]), { code: "ENOENT" });
  await project.run(...manager(["add", "--ignore-scripts", ...specs]));
  return project;
}

function assertWorks(project, { manager, exec }) {
  return assertLogsAndVerifies(project, [process.execPath], manager([...exec, "formbricks-audit"]).flat());
}

async function assertTypesResolve(project) {
  const subpaths = Object.keys(manifestOf(main).exports).filter((path) => !path.endsWith(".json"));
  const source = `
    import { auditLog } from "${NAME}";
    ${subpaths.map((path, index) => `export * as entry${index} from "${NAME}${path.slice(1)}";`).join("\n")}
    export const seq: Promise<number | undefined> = auditLog(${EVENT}).then((receipt) => receipt?.seq);
    // @ts-expect-error An event needs an actor.
    auditLog({ action: "updated", target: { type: "survey" } });
  `;
  for (const file of ["use.mts", "use.cts"]) project.write(file, source);
  const check = (...args) => project.run(...tool("typescript", "tsc", ["--noEmit", "--strict", ...args]));
  await check("--module", "node16", "use.mts", "use.cts");
  await check("--module", "preserve", "--target", "es2022", "use.mts");
}

for (const [name, client] of Object.entries(MANAGERS)) {
  test(`${name} installs the two tarballs: they log, verify and have types`, async (t) => {
    const project = await install(t, client, [main, binary]);
    await assertWorks(project, client);
    await assertTypesResolve(project);
  });

  test(`${name} picks this platform's package from a registry`, async (t) => {
    // The others hold text, so that choosing one of them cannot work.
    const others = PLATFORMS.filter((platform) => platform !== PLATFORM).map((platform) =>
      packPlatform(scratch(), platform, join(ROOT, "LICENSE")),
    );
    const project = await install(t, client, [NAME], [main, binary, ...others]);
    await assertWorks(project, client);
    const folder = join(project.dir, "node_modules", name === "pnpm" ? ".pnpm" : "");
    const installed = readdirSync(folder).filter((entry) => entry.startsWith(`${NAME}-`));
    assert.deepEqual(
      installed.map((entry) => entry.split("@")[0]),
      [`${NAME}-${PLATFORM}`],
    );
  });

  test(`${name} installs again from its lock file while no platform is published`, async (t) => {
    // npm 11 refuses a lock file that lacks an optional dependency.
    const tarball = name === "npm" ? packMain(scratch(), [PLATFORM]) : main;
    const project = await install(t, client, [tarball, binary]);
    await project.run(...client.manager([...client.frozen, "--ignore-scripts"]));
    await assertWorks(project, client);
  });
}

test("the main tarball has no binary, Rust source, script or dependency but the platforms", () => {
  const files = tar(main, "-tzf").trim().split(/\r?\n/);
  const expected = /^package\/(package\.json|README\.md|LICENSE|((bin|lib)\/.*|\w+)\.(js|d\.ts))$/;
  assert.deepEqual(
    files.filter((file) => !expected.test(file)),
    [],
  );
  const { scripts, dependencies, optionalDependencies, version } = manifestOf(main);
  assert.deepEqual([scripts, dependencies], [undefined, undefined]);
  assert.deepEqual(
    optionalDependencies,
    Object.fromEntries(readdirSync(join(ROOT, "npm")).map((platform) => [`${NAME}-${platform}`, version])),
  );
});

test("an addon that can be made to panic is not packed", () => {
  const project = emptyProject();
  project.write("addon.node", "\0panic-in-\0");
  assert.throws(() => packPlatform(scratch(), PLATFORM, join(project.dir, "addon.node")), /test-panics/);
});

test("publint finds nothing", async () => {
  for (const tarball of [main, binary])
    await emptyProject().run(...tool("publint", "publint", ["--strict", tarball]));
});

test("the types are right under every module resolution", async () => {
  await emptyProject().run(...tool("@arethetypeswrong/cli", "attw", ["--no-definitely-typed", main]));
});
