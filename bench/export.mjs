// What an export costs its host: node bench/export.mjs [ENTRIES] [database|redis]
// It gives the memory that the export adds, and the longest pause of the event loop.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { auditLog, exportAuditLog, queryAuditLog } from "../index.js";
import { workloads } from "./workloads.mjs";

const MB = 2 ** 20;
const SELF = fileURLToPath(import.meta.url);
const organizationId = String(workloads.webhook().organizationId);

/** @param {number} count */
async function fill(count) {
  let number = 0;
  const lane = async () => {
    while (number < count) await auditLog(workloads.webhook(number++));
  };
  await Promise.all(Array.from({ length: 256 }, lane));
}

/** @param {"jsonl" | "csv"} format */
async function measure(format) {
  await queryAuditLog({ organizationId, limit: 1 });
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await sleep(50);
  const [before, start] = [process.memoryUsage.rss(), performance.now()];
  let [bytes, lines] = [0, 0];
  for await (const piece of exportAuditLog({ organizationId }, { format })) {
    bytes += piece.length;
    const view = Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    for (let at = view.indexOf(10); at >= 0; at = view.indexOf(10, at + 1)) lines++;
  }
  const seconds = (performance.now() - start) / 1000;
  const row = {
    format,
    // One line is the statement, or the titles.
    entries: lines - 1,
    "file MB": Math.round(bytes / MB),
    "entries/s": Math.round(lines / seconds),
    "added MB": Math.round((process.resourceUsage().maxRSS * 1024 - before) / MB),
    "p99 hold ms": Number((delay.percentile(99) / 1e6).toFixed(1)),
    "longest hold ms": Number((delay.max / 1e6).toFixed(1)),
  };
  console.log(JSON.stringify(row));
}

/**
 * @param {number} count
 * @param {string} store
 */
async function compare(count, store) {
  if (!(count > 0) || !["database", "redis"].includes(store))
    throw new Error("usage: [ENTRIES] [database|redis]");
  // The tests' helpers have no types, so the path is kept from the type checker.
  const helpers = await import(`../__test__/support/${store === "redis" ? "redis" : "postgres"}.mjs`);
  const server = await (helpers.startRedis ?? helpers.startPostgres)();
  const base = { AUDIT_LOG_ENABLED: "1", ENCRYPTION_KEY: "a key for the benchmark" };
  const redis = { REDIS_URL: server.url, AUDIT_LOG_RETAIN_MB: "4096", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
  const env = { ...base, ...(store === "redis" ? redis : { AUDIT_LOG_DATABASE_URL: server.url }) };
  /** @type {(args: string[], env: NodeJS.ProcessEnv, stdin?: any, stdout?: any) => any} */
  const node = (args, env, stdin = "ignore", stdout = "pipe") =>
    spawn(process.execPath, args, { env, stdio: [stdin, stdout, "inherit"] });
  try {
    const filling = [SELF, "--fill", String(count)];
    const importing = [fileURLToPath(new URL("../bin/formbricks-audit.js", import.meta.url)), "import"];
    const loader =
      store === "redis"
        ? node(filling, env, "ignore", "ignore")
        : node(importing, env, node(filling, base).stdout, "ignore");
    await once(loader, "exit");
    const rows = [];
    for (const format of ["jsonl", "csv"])
      rows.push(JSON.parse(await text(node([SELF, "--measure", format], env).stdout)));
    console.table(rows);
    if (rows.some((row) => row.entries !== count))
      throw new Error(`an export does not have ${count} entries`);
  } finally {
    await server.stop();
  }
}

const [first = "1000000", second = "database"] = process.argv.slice(2);
if (first === "--fill") await fill(Number(second));
else if (first === "--measure") await measure(second === "csv" ? "csv" : "jsonl");
else await compare(Number(first), second);
