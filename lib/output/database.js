"use strict";
// Waits for the copy in PostgreSQL. It asks now and then, since a wait on Node's thread pool would let a hung
// server hold up the app's file and DNS work.
const { load } = require("../addon/native.js");
const { after, now } = require("../clock.js");

const LIMIT_MS = 10_000;
const LONGEST_PAUSE_MS = 50;

/** How many lines this thread's flushes have reported on, as stored or refused. A timeout adds none. */
let answered = 0;

/**
 * Resolves once the lines are stored. Rejects for a refused line that was not yet reported when it was called.
 * @param {Promise<void>} written Resolves when the lines have been written.
 */
async function untilStored(written) {
  const from = answered;
  await written;
  const lines = load().hurryCopy();
  const deadline = now() + LIMIT_MS;
  for (let ms = 1; !load().isCopied(lines, now() > deadline); ms = Math.min(2 * ms, LONGEST_PAUSE_MS)) {
    await new Promise((resolve) => after(ms, () => resolve(undefined), true));
  }
  answered = Math.max(answered, lines);
  load().checkAccepted(from, lines);
}

exports.untilStored = untilStored;
