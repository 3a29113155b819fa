// The audit page on a large table: node bench/page.mjs [ENTRIES] [DATABASE_URL]
// It times a whole page with each filter, and samples memory while its CSV is downloaded.
// With a URL, that database is filled if it is empty, and kept. The full size needs 5 GB and about ten minutes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { auditLog, configure, flush, queryAuditLog } from "../index.js";
import { createAuditPage } from "../next.js";

const [DAY, MB] = [86_400_000, 2 ** 20];
const KEY = "a key for the benchmark";
const MEMBERS = Array.from({ length: 1000 }, (_, at) => ({
  id: `user${at}`,
  name: `Member ${at}`,
  email: `member${at}@example.com`,
}));

/** @type {Record<string, string>} */
const PAGES = {
  "No filter": "",
  "A time zone": "timeZone=America/Los_Angeles",
  "Three actors": "actorId=user2&actorId=user4&actorId=rare",
  "Three actions": "action=deleted&action=created&action=rare",
  "Two actions and two types": "action=deleted&action=rare&targetType=survey&targetType=response",
  "Without the commonest action": "excludeAction=updated",
  "Without all but a rare action": "excludeAction=updated&excludeAction=created&excludeAction=deleted",
  "A busy actor, without its only action": "actorId=robot&excludeAction=created",
  "A common actor type": "actorType=user",
  "A rare actor type": "actorType=system",
  "A busy actor and its type": "actorId=robot&actorType=api",
  "A busy address": "ipAddress=192.0.2.1",
  "A rare address": "ipAddress=203.0.113.9",
  "An address that never occurs": "ipAddress=203.0.113.10",
  "One member of 1,000": "who=member42@",
  "All 1,000 members": "who=member",
  "The accounts of 1,000 members": "view=accounts",
  "Their failures": "view=accounts&status=failure",
};

/**
 * Half of the events are one organisation's, and a tenth are sign-ins, of its members and of strangers. About 60
 * have each rare value.
 * @param {number} number
 * @param {number} count
 * @returns {import("../index.js").AuditEvent}
 */
function event(number, count) {
  if (number % 10 === 1) {
    const [person, hasFailed] = [(number * 7919) % 3001, number % 70 === 1];
    const account = { id: hasFailed ? `member${person}@example.com` : `user${person}`, type: "user" };
    const status = hasFailed ? "failure" : "success";
    return { actor: { ...account, type: "user" }, action: "signedIn", target: account, status };
  }
  const rare = number % (2 * Math.ceil(count / 120));
  const isRobot = number % 10 === 0;
  const person = number % 997;
  return {
    organizationId: number % 2 === 0 ? "org0" : `org${number % 1009}`,
    actor:
      rare === 2
        ? { id: "rare", type: "system" }
        : isRobot
          ? { id: "robot", type: "api" }
          : { id: `user${person}`, type: "user" },
    action: rare === 4 ? "rare" : isRobot ? "created" : ["updated", "updated", "deleted"][number % 3],
    target: { id: `cm${(number * 7919) % 500_009}`, type: isRobot ? "response" : "survey" },
    ipAddress: rare === 6 ? "203.0.113.9" : isRobot ? "192.0.2.1" : `10.0.${person >> 8}.${person & 255}`,
    newObject: { status: "inProgress", delay: number, triggers: ["responseCreated", "responseFinished"] },
  };
}

/** @param {number} count Over the year until now, so that the chart has days to count. */
async function log(count) {
  configure({ enabled: true, encryptionKey: KEY, getUserIp: true });
  const start = Date.now() - 365 * DAY;
  for (let number = 0; number < count; number++) {
    Date.now = () => start + Math.floor(((365 * DAY) / count) * number);
    auditLog(event(number, count));
    if (number % 1000 === 0) await flush();
  }
}

/**
 * @param {number} count
 * @param {string} url
 */
async function fill(count, url) {
  const command = fileURLToPath(new URL("../bin/formbricks-audit.js", import.meta.url));
  const writer = spawn(process.execPath, [fileURLToPath(import.meta.url), "--log", String(count)], {
    env: {},
    stdio: ["ignore", "pipe", "inherit"],
  });
  const importer = spawn(process.execPath, [command, "import"], {
    env: { ENCRYPTION_KEY: KEY, AUDIT_LOG_DATABASE_URL: url },
    stdio: [writer.stdout, "inherit", "inherit"],
  });
  const [code] = await once(importer, "exit");
  if (code !== 0) throw new Error(`import ended with ${code}`);
}

const handler = createAuditPage({
  authorize: () => "org0",
  members: () => MEMBERS,
  names: (ids) => new Map(ids.map((id) => [id, `Name of ${id}`])),
});
const get = (/** @type {string} */ query) => handler(new Request(`http://localhost/?${query}`), undefined);

async function pages() {
  console.log("| The whole page | Entries | Median ms | Fastest ms |\n| --- | --- | --- | --- |");
  for (const [name, query] of Object.entries(PAGES)) {
    /** @type {number[]} */
    const times = [];
    let html = "";
    for (let run = 0; run < 15; run++) {
      const began = performance.now();
      const response = await get(query);
      html = await response.text();
      times.push(performance.now() - began);
      if (response.status !== 200 || html.includes("just now")) throw new Error(`${name} was not answered`);
    }
    const [fastest, median] = [0, 7].map((at) => times.toSorted((a, b) => a - b)[at].toFixed(0));
    console.log(`| ${name} | ${html.split("<time").length - 1} | ${median} | ${fastest} |`);
  }
}

/** @param {number} step How many rows lie between two samples. */
async function download(step) {
  const { body } = await get("format=csv");
  const samples = [];
  let rows = -1;
  for await (const piece of body ?? []) {
    for (let at = piece.indexOf(10); at >= 0; at = piece.indexOf(10, at + 1)) rows++;
    if (rows >= samples.length * step) samples.push(Math.round(process.memoryUsage.rss() / MB));
  }
  console.log(`\nA CSV of ${rows} entries. Memory every ${step}, in MB: ${samples.join(", ")}.`);
}

/**
 * @param {number} count
 * @param {string | undefined} given
 */
async function measure(count, given) {
  // The tests' helpers have no types, so the path is kept from the type checker.
  const { startPostgres } = await import(`../__test__/support/${"postgres"}.mjs`);
  const config = ["shared_buffers = 128MB", "max_wal_size = 1GB"];
  const server = given ? undefined : await startPostgres(undefined, { config });
  const databaseUrl = given ?? server.url;
  try {
    configure({ encryptionKey: KEY, databaseUrl });
    if (!(await queryAuditLog({ organizationId: "org0", limit: 1 })).retainedSince)
      await fill(count, databaseUrl);
    await server?.sql("VACUUM ANALYZE formbricks_audit.entries; CHECKPOINT");
    await pages();
    await download(Math.ceil(count / 20));
  } finally {
    await server?.stop();
  }
}

const [first = "2000000", second] = process.argv.slice(2);
if (first === "--log") await log(Number(second));
else await measure(Number(first), second);
