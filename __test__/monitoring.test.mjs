// Runs the files in docs/monitoring.md as they stand there, with real servers on loopback.
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import yaml from "js-yaml";
import { aptOptions, cached, unpackDebs } from "../scripts/packaging/cache.mjs";
import { succeeds } from "../scripts/packaging/run.mjs";
import { TABLE, sharedPostgres } from "./support/database.mjs";
import { ADDON } from "./support/install.mjs";
import { chain } from "./support/logs.mjs";
import { KEY, ROOT, cli, scratch } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const PAGE = readFileSync(join(ROOT, "docs/monitoring.md"), "utf8");
const FILES = [...PAGE.matchAll(/^```\w+\n((?:#!.*\n)?(?:#|\/\/) ([\w.-]+)[^]*?)^```/gm)];
const postgres = await sharedPostgres();

/** Installing Debian's package would also start a server, so it is only unpacked. */
function promtool() {
  if (succeeds("promtool", ["--version"])) return "promtool";
  const architecture = execFileSync("dpkg", ["--print-architecture"], { encoding: "utf8" }).trim();
  const folder = cached("prometheus", (into) =>
    unpackDebs(into, aptOptions("bookworm", architecture), ["prometheus"]),
  );
  return join(folder, "usr/bin/promtool");
}

/** A folder with the page's files, the package, and stand-ins for the commands that are the reader's own. */
function project(env = {}) {
  const dir = scratch();
  const write = (name, text) => writeFileSync(join(dir, name), text, { mode: 0o755 });
  for (const name of ["node_modules", "bin", "bucket"]) mkdirSync(join(dir, name));
  symlinkSync(ROOT, join(dir, "node_modules/formbricks-audit-log"));
  symlinkSync(join(ROOT, "node_modules/prom-client"), join(dir, "node_modules/prom-client"));
  for (const [, text, name] of FILES) write(name, text);
  write("package.json", '{ "type": "module" }');
  write("bin/formbricks-audit", `#!/bin/sh\nexec node "${ROOT}bin/formbricks-audit.js" "$@"`);
  write("bin/notify", '#!/bin/sh\necho "$1"; cat');
  write("bin/aws", '#!/bin/sh\n[ "$1 $2 $4" = "s3 cp s3://locked/" ] && cp "$3" bucket/');
  const PATH = [join(dir, "bin"), join(process.execPath, ".."), process.env.PATH].join(delimiter);
  const run = (command, ...args) =>
    new Promise((resolve) => {
      const done = (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr });
      execFile(command, args, { cwd: dir, env: { PATH, NAPI_RS_NATIVE_LIBRARY_PATH: ADDON, ...env } }, done);
    });
  const ok = async (...command) => {
    const { code, stdout, stderr } = await run(...command);
    assert.equal(code, 0, stdout + stderr);
    return stdout;
  };
  return { dir, write, run, ok, read: (name) => readFileSync(join(dir, name), "utf8") };
}

test("the metrics follow health(), and each alert fires on its fault and not before", async () => {
  const { write, read, ok } = project({ AUDIT_LOG_ENABLED: "1", ENCRYPTION_KEY: KEY });
  write(
    "app.js",
    `import { writeFileSync } from "node:fs";
    import { auditLog } from "formbricks-audit-log";
    import { register } from "prom-client";
    import "./metrics.js";
    await auditLog({ actor: { id: "u1", type: "user" }, action: "updated", target: { type: "survey" } });
    await auditLog({}).catch(() => {});
    await register.metrics();
    writeFileSync("metrics.txt", await register.metrics());`,
  );
  await ok("node", "app.js");
  const tool = promtool();
  await ok("sh", "-c", `"${tool}" check metrics < metrics.txt`);
  await ok(tool, "check", "rules", "alerts.yml");
  const metrics = Object.fromEntries(
    [...read("metrics.txt").matchAll(/^audit_log_(\w+) (.*)/gm)].map((row) => row.slice(1)),
  );
  assert.deepEqual(
    [metrics.enabled, metrics.shared, metrics.written_total, metrics.invalid_total],
    ["1", "0", "1", "1"],
  );
  for (const [, name] of read("alerts.yml").matchAll(/audit_log_(\w+)/g)) assert.ok(name in metrics, name);

  const alerts = yaml.load(read("alerts.yml")).groups[0].rules.map(({ alert }) => alert);
  const healthy = Object.fromEntries(
    Object.entries({ ...metrics, shared: 1 }).map(([name, value]) => [name, `${value}+0x30`]),
  );
  const cases = [
    [undefined, {}],
    [undefined, { queued: "5+0x30", written_total: "0+9x30" }],
    ["AuditLogOff", { enabled: "0+0x30" }],
    ["AuditLogOff", { enabled: "1 stale" }],
    ["AuditEventsLost", { rejected_total: "0+1x30" }],
    ["AuditEventsLost", { invalid_total: "0+1x30" }],
    ["AuditLogStalled", { queued: "5+0x30" }],
    ["AuditLogWithoutRedis", { shared: "0+0x30" }],
    ["AuditDatabaseBehind", { database_lag_seconds: "0+60x30" }],
    ["AuditDatabaseBehind", { database_missing: "3+0x30" }],
  ];
  const tests = cases.map(([fires, series]) => ({
    interval: "1m",
    input_series: Object.entries({ ...healthy, ...series }).map(([name, values]) => ({
      series: `audit_log_${name}`,
      values,
    })),
    alert_rule_test: alerts.map((alertname) => ({
      eval_time: "30m",
      alertname,
      exp_alerts: alertname === fires ? [{}] : [],
    })),
  }));
  write("cases.yml", JSON.stringify({ rule_files: ["alerts.yml"], tests }));
  await ok(tool, "test", "rules", "cases.yml");
});

test("the scheduled check tells an incident from a check that could not run", async () => {
  const db = await postgres.fresh();
  await db.import(chain(3, (index) => ({ time: Date.now() - (4 - 1.5 * index) * 3_600_000 })));
  const settings = {
    AUDIT_LOG_DATABASE_URL: db.url,
    AUDIT_LOG_AUDITOR_KEY: (await cli(["auditor-key"])).stdout.trim(),
  };
  const [cron, pod] = [project(), project(settings)];
  cron.write(
    "audit.env",
    Object.entries(settings)
      .map((pair) => `${pair.join("=")}\n`)
      .join(""),
  );
  const [{ command, args }] = yaml.load(pod.read("cronjob.yml")).spec.jobTemplate.spec.template.spec
    .containers;
  assert.equal(await cron.ok("./check-audit-log"), "");
  assert.match(await pod.ok(...command, ...args), /^Intact/);

  await db.sql(`DELETE FROM ${TABLE} WHERE seq > 1`);
  assert.match(await cron.ok("./check-audit-log"), /^security\nNOT INTACT[^]*silent/);
  assert.equal((await pod.run(...command, ...args)).code, 1);
  cron.write("audit.env", "");
  assert.match(await cron.ok("./check-audit-log"), /^operations\n.*could not check/);
});

test("a checkpoint is stored, dated and checked", async (t) => {
  const [db, redis] = await Promise.all([postgres.fresh(), startRedis(t)]);
  const authority = createServer(async (request, response) => {
    write("query.tsq", await buffer(request));
    await ok(
      "sh",
      "-c",
      "openssl ts -reply -config tsa.cnf -queryfile query.tsq -signer tsa.pem -inkey tsa.key -out reply",
    );
    response.end(readFileSync(join(dir, "reply")));
  });
  await once(authority.listen(0, "127.0.0.1"), "listening");
  t.after(() => authority.close());
  const store = { REDIS_URL: redis.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
  const TSA_URL = `http://127.0.0.1:${authority.address().port}`;
  const { dir, write, run, ok } = project({
    ...store,
    ENCRYPTION_KEY: KEY,
    AUDIT_LOG_DATABASE_URL: db.url,
    BUCKET: "locked",
    TSA_URL,
  });
  write(
    "tsa.cnf",
    "[tsa]\ndefault_tsa=t\n[t]\nserial=serial\nsigner_digest=sha256\ndefault_policy=1.2.3\ndigests=sha256\n",
  );
  const usage = "-addext extendedKeyUsage=critical,timeStamping";
  await ok(
    "sh",
    "-c",
    `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=tsa ${usage} -keyout tsa.key -out tsa.pem`,
  );
  await db.run("await auditLog(event(1)); await auditLog(event(2))", store);

  await ok("./take-checkpoint");
  const stored = readdirSync(join(dir, "bucket"));
  assert.deepEqual(
    stored.map((name) => name.split(".")[1]),
    ["tsr", "txt"],
  );
  assert.match(await ok("./check-checkpoints"), /Verification: OK\nTime stamp[^]*2 covered by a checkpoint/);
  await db.sql(`DELETE FROM ${TABLE} WHERE seq = 2`);
  assert.match((await run("./check-checkpoints")).stdout, /NOT INTACT/);
  appendFileSync(join(dir, stored[1]), "\n");
  assert.match((await run("./check-checkpoints")).stdout, /^Verification: FAILED\n$/);
});

test("the poller sends each of an organisation's entries once, late ones and failed sends included", async () => {
  const db = await postgres.fresh();
  const entries = chain(8);
  const { write, read, run, ok } = project({ ENCRYPTION_KEY: KEY, AUDIT_LOG_DATABASE_URL: db.url });
  const SIEM = `import { appendFileSync } from "node:fs";
    export const send = (entries) => appendFileSync("sent", entries.map(({ chain }) => chain.seq + " ").join(""));`;
  write("siem.js", SIEM);
  await db.import(entries.slice(4));
  await ok("node", "pull.js", "org0");
  await db.import(entries.slice(0, 4));
  write("siem.js", "export const send = () => Promise.reject(new Error('down'));");
  assert.equal((await run("node", "pull.js", "org0")).code, 1);
  write("siem.js", SIEM);
  for (let round = 0; round < 2; round++) await ok("node", "pull.js", "org0");
  assert.equal(read("sent"), "6 8 2 4 ");
});
