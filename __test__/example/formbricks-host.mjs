// Follows docs/formbricks.md, with its own snippets, in a small app that has Formbricks' shape: a pnpm workspace,
// a logger package on pino 10.3.1 that a client component imports, two targets, and standalone output.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { platformName } from "../../lib/addon/platform.js";
import { packMain, packPlatform } from "../../scripts/packaging/tarballs.mjs";
import { ADDON, emptyProject } from "../support/install.mjs";
import { ROOT, entriesOf, scratch, startNode, until } from "../support/process.mjs";
import { freePort, startRedis } from "../support/redis.mjs";
import { sentencesOf } from "../support/words.mjs";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const GUIDE = read("docs/formbricks.md");
const snippet = (language, at = 0) =>
  [...GUIDE.matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, "g"))][at][1];
const [HANDLER, ROUTE] = ["handler", "route"].map(
  (name) => GUIDE.match(`\`(apps/web/\\S+/${name}\\.ts)\``)[1],
);
const { packages } = JSON.parse(read("examples/nextjs/package-lock.json"));
const asInExample = (...names) =>
  Object.fromEntries(names.map((name) => [name, packages[`node_modules/${name}`].version]));

const HOST = {
  "pnpm-workspace.yaml": "packages: [apps/*, packages/*]",
  "packages/logger/package.json": {
    name: "@formbricks/logger",
    exports: "./index.ts",
    dependencies: { pino: "10.3.1" },
    devDependencies: asInExample("@types/node"),
  },
  "packages/logger/index.ts": `
    import pino from "pino";
    const to = (destination: string | number) => ({ target: "pino/file", level: "info", options: { destination } });
    const second = process.env.SECOND_TARGET;
    const base = pino({ customLevels: { audit: 90 }, transport: second ? { targets: [to(1), to(second)] } : undefined });
    export const logger = {
      info: (message: string) => base.info(message),
      error: (error: Error) => base.error(error),
      withContext: (context: Record<string, unknown>) => base.child(context),
    };`,
  // formbricks-prisma.mjs has a real client. This one has only the models that these entries need.
  "packages/database/package.json": { name: "@formbricks/database", exports: "./index.ts" },
  "packages/database/index.ts": `
    type Key = { where: { userId_organizationId: { userId: string; organizationId: string } } };
    export const prisma = {
      membership: {
        findUnique: async ({ where: { userId_organizationId: key } }: Key) =>
          key.organizationId === "o1" ? { accepted: true, role: key.userId === "u1" ? "owner" : "member" } : null,
      },
      user: { findMany: async () => [{ id: "u1", name: "Ada", email: "ada@example.com" }] },
      survey: { findMany: async () => [] },
      organization: { findUnique: async () => ({ displayTimeZone: "Europe/Berlin" }) },
    };`,
  "apps/web/package.json": {
    name: "web",
    dependencies: {
      "@formbricks/database": "workspace:*",
      "@formbricks/logger": "workspace:*",
      pino: "10.3.1",
      ...asInExample("next", "react", "react-dom"),
    },
    devDependencies: { ...asInExample("typescript", "@types/node", "@types/react"), vitest: "3.2.4" },
  },
  "apps/web/tsconfig.json": {
    compilerOptions: {
      strict: true,
      noUnusedLocals: true,
      module: "esnext",
      moduleResolution: "bundler",
      target: "es2022",
      paths: { "@/*": ["./*"] },
    },
  },
  "apps/web/next.config.mjs": `export default {
      output: "standalone",
      transpilePackages: ["@formbricks/database", "@formbricks/logger"],
      ${snippet("js")}
    };`,
  [HANDLER]: snippet("ts"),
  [ROUTE]: snippet("ts", 1),
  "apps/web/modules/auth/lib/session.ts": `
    import { headers } from "next/headers";
    export async function getSession() {
      const id = (await headers()).get("x-user");
      return id ? { user: { id } } : null;
    }`,
  "apps/web/unit.test.js": `
    import { expect, test, vi } from "vitest";
    import { logger } from "@formbricks/logger";
    import { buildAndLogAuditEvent } from "./${HANDLER.replace("apps/web/", "")}";
    vi.mock("@formbricks/logger", () => ({ logger: { error: vi.fn() } }));
    test("code that audits runs beside a mocked logger", async () => {
      await buildAndLogAuditEvent({ action: "deleted", targetType: "survey", userId: "u1", userType: "user" });
      expect(logger.error).not.toHaveBeenCalled();
    });`,
  "apps/web/app/layout.tsx": `export default ({ children }: { children: React.ReactNode }) => <html><body>{children}</body></html>;`,
  "apps/web/app/page.tsx": `"use client";
    import { logger } from "@formbricks/logger";
    export default () => <button onClick={() => logger.info("clicked")}>Hello</button>;`,
  "apps/web/app/rename/route.ts": `
    import { logger } from "@formbricks/logger";
    import { buildAndLogAuditEvent } from "@/modules/ee/audit-logs/lib/handler";
    export async function POST(request: Request) {
      logger.info("renaming");
      await buildAndLogAuditEvent({
        action: "updated", targetType: "survey", targetId: undefined, userId: "u1", userType: "user",
        organizationId: "o1", ipAddress: "unknown", status: "success", eventId: undefined, apiUrl: request.url,
        oldObject: { id: "s1", name: "Draft" }, newObject: { id: "s1", name: await request.text() },
      });
      return new Response();
    }`,
};

/** Gives the standalone folder, away from the sources, as an image has it. */
async function buildHost() {
  const project = emptyProject({ NEXT_TELEMETRY_DISABLED: "1" });
  for (const [file, content] of Object.entries(HOST)) {
    project.write(file, typeof content === "string" ? content : JSON.stringify(content));
  }
  const platform = platformName();
  const tarballs = [packMain(scratch(), []), packPlatform(scratch(), platform, ADDON)];
  const pnpm = (...args) =>
    project.run(process.execPath, [join(ROOT, "node_modules/pnpm/bin/pnpm.cjs"), ...args]);
  await pnpm("install", "--ignore-scripts", "--no-frozen-lockfile");
  // As on a developer's machine: logging is off, and there is no binary.
  await pnpm("--filter", "web", "add", "--ignore-scripts", tarballs[0]);
  const vitest = ["apps/web/node_modules/vitest/vitest.mjs", "run", "--root", "apps/web"];
  assert.match(
    await project.run(process.execPath, vitest, { AUDIT_LOG_ENABLED: "", NO_COLOR: "1" }),
    /Tests +1 passed/,
  );
  const lacking = await project.attempt(process.execPath, vitest);
  assert.match(lacking.stdout + lacking.stderr, /AUDIT_LOAD_FAILED|formbricks-audit-log-linux/);
  await pnpm("--filter", "web", "add", "--ignore-scripts", tarballs[1]);
  await pnpm("--filter", "web", "exec", "next", "build");
  const standalone = join(scratch(), "app");
  renameSync(join(project.dir, "apps/web/.next/standalone"), standalone);
  // pino's transports load files by path, which no tracer sees, so a host that has some ships them itself.
  const store = "node_modules/.pnpm";
  for (const name of readdirSync(join(project.dir, store))) {
    if (!/^(pino|thread-stream|real-require|split2)/.test(name)) continue;
    rmSync(join(standalone, store, name), { recursive: true, force: true });
    renameSync(join(project.dir, store, name), join(standalone, store, name));
  }
  rmSync(project.dir, { recursive: true });
  return standalone;
}

test("the guide's host builds, both targets get every entry, an owner reads the page, and the command runs with plain node", async (t) => {
  const cwd = await buildHost();
  const [PORT, second] = [String(await freePort()), join(scratch(), "second.log")];
  const settings = {
    ENCRYPTION_KEY: randomBytes(32).toString("hex"),
    REDIS_URL: (await startRedis(t)).url,
    AUDIT_LOG_REDIS_TIMEOUT_MS: "20000",
  };
  const app = startNode(["apps/web/server.js"], {
    cwd,
    env: { ...settings, PORT, HOSTNAME: "127.0.0.1", SECOND_TARGET: second },
  });
  t.after(() => app.child.kill("SIGKILL"));
  const url = `http://127.0.0.1:${PORT}`;
  await until(
    () =>
      fetch(url).then(
        (response) => response.ok,
        () => false,
      ),
    "the app",
    90_000,
  );
  const names = Array.from({ length: 40 }, (_, index) => `Poll ${index + 10}`);
  for (const response of await Promise.all(
    names.map((body) => fetch(`${url}/rename`, { method: "POST", body })),
  )) {
    assert.equal(response.status, 200, app.stderr);
  }
  const visit = (organization, user) =>
    fetch(`${url}/organizations/${organization}/settings/audit-log`, {
      headers: user ? { "x-user": user } : {},
    });
  for (const who of [["o1"], ["o1", "u2"], ["o2", "u1"]]) assert.equal((await visit(...who)).status, 403);
  const page = await (await visit("o1", "u1")).text();
  assert.match(page, /Europe\/Berlin/);
  assert.deepEqual(
    sentencesOf(page).sort(),
    names.map((name) => `Ada renamed the survey Draft to ${name}`),
  );
  app.child.kill("SIGTERM");
  await app.done;
  assert.doesNotMatch(app.stderr, /error|written/i);

  for (const log of [app.stdout, readFileSync(second, "utf8")]) {
    assert.match(log, /"msg":"renaming"/);
    const told = entriesOf(log).map(
      ({ target, previous, changes }) => `${target.id}: ${previous.name} → ${changes.name}`,
    );
    assert.deepEqual(
      told.sort(),
      names.map((name) => `s1: Draft → ${name}`),
    );
  }
  writeFileSync(join(cwd, "app.log"), app.stdout);
  const said = await emptyProject(settings).run("sh", ["-ec", `cd "$0"\n${snippet("sh")}`, cwd]);
  assert.match(said, /Redis is reachable[^]*\b40 /);
});
