// `node bench/update.mjs [calls]`: one edit to a 100 KB survey, through Redis, one call at a time.
// The contenders take turns in one process, so that a noisy machine slows all of them alike.
import { workloads } from "./workloads.mjs";

const calls = Number(process.argv[2] ?? 2000);
/** Calls in a row by one contender. */
const TURN = 20;

if (process.send) {
  const rows = await race();
  process.send(rows, () => process.exit(0));
} else {
  await (await import("./harness.mjs")).tableFrom(import.meta.url, [`${calls}`]);
}

async function race() {
  const { auditLog, configure } = await import("../index.js");
  const { plainChain } = await import("./plain-chain.mjs");
  const event = workloads.survey();
  const plain = await plainChain(process.env.ENCRYPTION_KEY ?? "", process.env.REDIS_URL ?? "");
  const contenders = [
    {
      name: "JSON.stringify of both",
      call: () => JSON.stringify(event.oldObject).length + JSON.stringify(event.newObject).length,
    },
    { name: "plain chain", call: () => plain(event) },
    { name: "ours", call: () => auditLog(event), on: false },
    { name: "ours, includeIds and includePrevious", call: () => auditLog(event), on: true },
  ].map((contender) => ({
    ...contender,
    held: /** @type {number[]} */ ([]),
    whole: /** @type {number[]} */ ([]),
  }));

  for (let done = -10 * TURN; done < calls; done += TURN) {
    for (const { call, on, held, whole } of contenders) {
      if (on !== undefined) configure({ includeIds: on, includePrevious: on });
      // The first call of a turn is not timed: it puts the options in force.
      for (let index = -1; index < TURN; index++) {
        const start = performance.now();
        const result = call();
        const returned = performance.now();
        await result;
        if (done < 0 || index < 0) continue;
        held.push(returned - start);
        whole.push(performance.now() - start);
      }
    }
  }
  const median = (/** @type {number[]} */ times) => times.toSorted((a, b) => a - b)[times.length >> 1];
  const ratio = (/** @type {number[]} */ a, /** @type {number[]} */ b) =>
    Number((median(a) / median(b)).toFixed(2));
  const [stringify, chain] = contenders;
  return Object.fromEntries(
    contenders.map(({ name, held, whole }) => [
      name,
      {
        "held, µs": Math.round(1000 * median(held)),
        "whole, µs": Math.round(1000 * median(whole)),
        "held ÷ stringify": ratio(held, stringify.held),
        "whole ÷ stringify": ratio(whole, stringify.held),
        "whole ÷ plain": ratio(whole, chain.whole),
      },
    ]),
  );
}
