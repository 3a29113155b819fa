// Starts many worker threads that load the package, log and end, each in one of several ways.
// Arguments: how many, how many at a time, and whether the main thread loads the package too.
const { Worker, isMainThread, parentPort, workerData } = require("node:worker_threads");

const CALLS = 3;

/** Each runs in the worker, which has made its calls. Posting a message asks to be terminated. */
const ENDINGS = [
  () => {},
  () => process.exit(0),
  () => parentPort.postMessage("now"),
  () => {
    throw new Error("expected");
  },
  // Reads that are still under way on Node's thread pool.
  (audit) => {
    audit.queryAuditLog({ organizationId: "o1" }).catch(() => {});
    audit.verifyAuditLog([__filename]).catch(() => {});
    parentPort.postMessage("now");
  },
  (audit) => audit.flush().then(() => parentPort.postMessage("now")),
];

function work({ number, onlyLoads }) {
  if (onlyLoads) parentPort.postMessage("now");
  const audit = require("../../index.js");
  if (onlyLoads) return;
  for (let call = 0; call < CALLS; call++) {
    const target = { id: `${number}-${call}`, type: "survey" };
    audit.auditLog({ actor: { id: "w", type: "user" }, action: "updated", target, organizationId: "o1" });
  }
  ENDINGS[number % ENDINGS.length](audit);
}

async function runWorker(data, delay = 0) {
  const worker = new Worker(__filename, { workerData: data });
  worker.on("message", () => setTimeout(() => worker.terminate(), delay));
  worker.on("error", (error) => {
    if (error.message !== "expected") throw error;
  });
  await new Promise((resolve) => worker.on("exit", resolve));
}

async function main(count, atOnce, mainLoads) {
  if (mainLoads) require("../../index.js");
  let next = 0;
  const lane = async () => {
    for (let number; (number = next++) < count;) {
      await runWorker({ number });
      // One that is terminated somewhere in its `require`.
      if (number % 6 === 0) await runWorker({ onlyLoads: true }, (number * 7) % 40);
    }
  };
  await Promise.all(Array.from({ length: atOnce }, lane));
  console.error("all ended");
}

if (isMainThread) main(...process.argv.slice(2).map(Number));
else work(workerData);
