// `npm run test:wine`: the Windows code, built with MinGW's headers, under the Windows build of Node in Debian's Wine.
import assert from "node:assert/strict";
import { once } from "node:events";
import { closeSync, copyFileSync, cpSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { platformName } from "../lib/addon/platform.js";
import { condaPackage, needSystemPackage } from "../scripts/packaging/cache.mjs";
import { toolchain } from "../scripts/packaging/cross.mjs";
import { compileFor, WINDOWS } from "../scripts/packaging/foreign.mjs";
import { addonPath } from "../scripts/packaging/platforms.mjs";
import { run } from "../scripts/packaging/run.mjs";
import { emptyProject, NAME } from "./support/install.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { entriesOf, KEY, PRELUDE, ROOT, scratch, spawnOwned } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertIntact, assertOneChain, load } from "./support/writer.mjs";

assert.equal(platformName(), "linux-x64-gnu", "This test runs on x64 Debian.");
needSystemPackage("wine64", ["test", "-x", "/usr/lib/wine/wine64"]);
needSystemPackage("wine", ["wine", "--version"]);
const NODE = join(condaPackage("nodejs=22.22.2", "win-64"), "node.exe");
const COMMAND = `node_modules/${NAME}/bin/formbricks-audit.js`;
// Without the override, Wine offers to download Mono and Gecko.
const WINE = { WINEPREFIX: scratch(), WINEDEBUG: "-all", WINEDLLOVERRIDES: "mscoree,mshtml=" };
run("wine", ["winecfg", "/v", "win10"], { env: WINE, stdio: "ignore" });
after(() => run("wineserver", ["--wait"], { env: WINE }));

const project = emptyProject();
const installed = join(project.dir, "node_modules", NAME);
for (const file of ["package.json", "index.js", "bin", "lib"]) {
  cpSync(join(ROOT, file), join(installed, file), { recursive: true });
}
copyFileSync(
  join(compileFor("build", WINDOWS), "formbricks_audit_log.dll"),
  addonPath("win32-x64-msvc", installed),
);

// Rust asks Windows for random bytes through a library that Wine 8 lacks. This one passes the call on to the older one.
project.write(
  "prng.c",
  `unsigned char SystemFunction036(void *, unsigned long);
  __declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }`,
);
const library = join(WINE.WINEPREFIX, "drive_c/windows/system32/bcryptprimitives.dll");
run("zig", ["cc", "-target", "x86_64-windows-gnu", "-shared", "-o", library, "prng.c", "-ladvapi32"], {
  cwd: project.dir,
  env: toolchain(WINDOWS).env,
});

let runs = 0;
/** Its output goes to files, since Node for Windows cannot use the pipes of a Linux process. */
async function node(args, env) {
  const files = ["out", "err"].map((ending) => join(project.dir, `${++runs}.${ending}`));
  const descriptors = files.map((file) => openSync(file, "w"));
  const child = spawnOwned("wine", [NODE, ...args], {
    cwd: project.dir,
    env: { PATH: process.env.PATH, ...WINE, AUDIT_LOG_ENABLED: "1", ENCRYPTION_KEY: KEY, ...env },
    stdio: ["ignore", ...descriptors],
    timeout: 120_000,
  });
  descriptors.forEach(closeSync);
  const [code] = await once(child, "close");
  const [stdout, stderr] = files.map((file) => readFileSync(file, "utf8"));
  return { code, stdout, stderr };
}

async function log(name, script, env) {
  project.write(name, PRELUDE + script);
  const { code, stdout, stderr } = await node([name], env);
  assert.equal(code, 0, stderr);
  return stdout;
}

test("it logs to a file, and the command tells that log from an altered one", async () => {
  const secret = `await auditLog(event(process.platform, { newObject: { password: "x", title: "Grüße" } }));`;
  const text = await log("file.mjs", secret + load(199, 8));
  const entries = entriesOf(text);
  assertOneChain(entries, 200);
  assert.deepEqual(
    [entries[0].target.id, entries[0].changes],
    ["win32", { password: "********", title: "Grüße" }],
  );
  await assertIntact([text]);

  project.write("logs/audit.log", text);
  const intact = await node([COMMAND, "verify", "--json", "--strict", "logs"]);
  assert.deepEqual([intact.code, JSON.parse(intact.stdout).entries], [0, 200]);
  project.write("logs/audit.log", text.replace("Grüße", "Hello"));
  const altered = await node([COMMAND, "verify", "--json", "logs\\audit.log"]);
  assert.deepEqual([altered.code, JSON.parse(altered.stdout).findings[0].kind], [1, "modified"]);
});

test("calls that nobody awaited reach a pipe before the process exits", async () => {
  project.write("child.mjs", `${PRELUDE} for (let n = 0; n < 500; n++) auditLog(event(n)); process.exit(0);`);
  const parent = `import { execFileSync } from "node:child_process";
    process.stdout.write(execFileSync(process.execPath, ["child.mjs"], { maxBuffer: Infinity }));`;
  assertOneChain(entriesOf(await log("parent.mjs", parent)), 500);
});

test("two processes share a chain through Redis, and copy it to PostgreSQL", async (t) => {
  const [redis, postgres] = await Promise.all([startRedis(t), startPostgres(t)]);
  const env = {
    REDIS_URL: redis.url,
    AUDIT_LOG_DATABASE_URL: postgres.url,
    AUDIT_LOG_ON_REDIS_DOWN: "reject",
    AUDIT_LOG_REDIS_TIMEOUT_MS: "30000",
  };
  const script = `${load(200, 8)} await flush({ database: true });`;
  const text = (await Promise.all(["a.mjs", "b.mjs"].map((name) => log(name, script, env)))).join("");
  assertOneChain(entriesOf(text), 400);
  project.write("shared.log", text);
  const checked = await node(
    [COMMAND, "verify", "--json", "--strict", "--redis", "--database", "shared.log"],
    env,
  );
  assert.equal(checked.code, 0, checked.stdout + checked.stderr);
});
