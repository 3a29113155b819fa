// Starts the built example with a made-up past: node example-server.mjs STANDALONE_FOLDER.
// The past is logged by the server's own process, since with no Redis and no database only that one can show it.
import { existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { ORGANIZATION, logHistory, makeHistory } from "./example-history.mjs";

const server = resolve(process.argv[2], "server.js");
/** @type {typeof import("../index.js")} */
const audit = createRequire(server)("formbricks-audit-log");
const { events, surveys } = makeHistory(Date.now());

const file = process.env.SURVEYS_FILE;
if (file && !existsSync(file)) writeFileSync(file, JSON.stringify(surveys));
try {
  // A database keeps the history of an earlier run.
  const { entries } = await audit.queryAuditLog({ organizationId: ORGANIZATION, limit: 1 });
  if (entries.length === 0) await logHistory(audit, events);
} catch (error) {
  console.error(`The example starts with no history: ${/** @type {Error} */ (error).message}`);
}
await import(pathToFileURL(server).href);
