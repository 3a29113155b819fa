// A user's project outside the checkout, and a registry on loopback for it to install from.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, delimiter, dirname, join } from "node:path";
import { platformName } from "../../lib/addon/platform.js";
import { addonPath } from "../../scripts/packaging/platforms.mjs";
import { entriesOf, KEY, scratch, spawnOwned } from "./process.mjs";

export const NAME = "formbricks-audit-log";
/** The addon that the other tests use. */
export const ADDON = process.env.NAPI_RS_NATIVE_LIBRARY_PATH || addonPath(platformName());
export const EVENT = `{ actor: { id: "u1", type: "user" }, action: "updated", target: { id: "s1", type: "survey" },
  newObject: { password: "hunter2", title: "Poll" } }`;

/** Runs tar on a tarball. GNU tar would take a Windows drive letter for a host's name. */
export function tar(tarball, flags, ...more) {
  return execFileSync("tar", [flags, basename(tarball), ...more], {
    cwd: dirname(tarball),
    encoding: "utf8",
  });
}

export const manifestOf = (tarball) => JSON.parse(tar(tarball, "-xzOf", "package/package.json"));

/** PATH, with every folder that holds Rust replaced by links to the rest of its programs. */
export function pathWithoutRust() {
  const isRust = (name) => /^(cargo|rust)/.test(name);
  const folders = process.env.PATH.split(delimiter).filter((folder) => existsSync(folder));
  const kept = folders.map((folder) => {
    const names = readdirSync(folder);
    if (!names.some(isRust)) return folder;
    const links = scratch();
    for (const name of names) if (!isRust(name)) symlinkSync(join(folder, name), join(links, name));
    return links;
  });
  return kept.join(delimiter);
}

/** An empty project with logging on. It inherits none of our settings, nor those that `npm run` exports. */
export function emptyProject(env) {
  const dir = scratch();
  const ours = /^(AUDIT_LOG_|REDIS_URL|NODE_TEST|NODE_PATH|NAPI_RS_|INIT_CWD|npm_|Path$)/;
  const inherited = Object.entries(process.env).filter(([name]) => !ours.test(name));
  const base = { ...Object.fromEntries(inherited), PATH: process.env.PATH };
  const project = {
    dir,
    write(file, text) {
      mkdirSync(dirname(join(dir, file)), { recursive: true });
      writeFileSync(join(dir, file), text);
    },
    async attempt(command, args, more) {
      const child = spawnOwned(command, args, {
        cwd: dir,
        env: { ...base, AUDIT_LOG_ENABLED: "1", ENCRYPTION_KEY: KEY, ...env, ...more },
        stdio: ["ignore", "pipe", "pipe"],
      });
      const output = { stdout: "", stderr: "" };
      for (const name in output) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
      const [code, signal] = await once(child, "close");
      return { code: code ?? signal, ...output };
    },
    /** Resolves to stdout, and fails unless the command exits 0. */
    async run(command, args, more) {
      const { code, stdout, stderr } = await project.attempt(command, args, more);
      assert.equal(code, 0, `${command} ${args.join(" ")}\n${stdout}${stderr}`);
      return stdout;
    },
  };
  project.write("package.json", '{ "private": true }');
  return project;
}

/**
 * Logs from ESM and from CommonJS. The command must accept that log, and refuse it once it is altered.
 * `node` and `command` are each a program with its first arguments.
 */
export async function assertLogsAndVerifies(project, [node, ...flags], [command, ...args]) {
  project.write("log.mjs", `import { auditLog } from "${NAME}"; await auditLog(${EVENT});`);
  project.write("log.cjs", `require("${NAME}").auditLog(${EVENT});`);
  const log =
    (await project.run(node, [...flags, "log.mjs"])) + (await project.run(node, [...flags, "log.cjs"]));
  const changes = { password: "********", title: "Poll" };
  assert.deepEqual(
    entriesOf(log).map((entry) => entry.changes),
    [changes, changes],
  );

  project.write("audit.log", log);
  assert.equal(JSON.parse(await project.run(command, [...args, "verify", "--json", "audit.log"])).entries, 2);
  project.write("altered.log", log.replace("Poll", "Quiz"));
  const altered = await project.attempt(command, [...args, "verify", "--json", "altered.log"]);
  assert.equal(altered.code, 1, altered.stderr);
  assert.equal(JSON.parse(altered.stdout).findings[0].kind, "modified");
  return log;
}

/** Serves these tarballs, and 404 for any other name. Resolves to the settings that point a client at it. */
export async function startRegistry(t, tarballs) {
  const routes = new Map();
  const server = createServer(({ url }, response) => {
    response.writeHead(routes.has(url) ? 200 : 404).end(routes.get(url) ?? "{}");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  for (const tarball of tarballs) {
    const bytes = readFileSync(tarball);
    const manifest = manifestOf(tarball);
    const { name, version } = manifest;
    const path = `/${name}/-/${basename(tarball)}`;
    const dist = { tarball: origin + path, shasum: createHash("sha1").update(bytes).digest("hex") };
    const versions = { [version]: { ...manifest, dist } };
    routes
      .set(path, bytes)
      .set(`/${name}`, JSON.stringify({ name, "dist-tags": { latest: version }, versions }));
  }
  return {
    npm_config_registry: origin,
    npm_config_noproxy: "127.0.0.1",
    npm_config_cache: scratch(),
    npm_config_cache_dir: scratch(),
    npm_config_store_dir: scratch(),
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
  };
}
