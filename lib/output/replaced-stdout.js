"use strict";
// The adapter for a `process.stdout` whose `write` the host has replaced, as pm2's cluster mode and some
// monitoring agents do. What goes to the descriptor would then miss the app's log.
const { statSync } = require("node:fs");
const { after } = require("../clock.js");
const { split } = require("./lines.js");
const { appendNow, writeAround } = require("./writable.js");

/** How long to wait for a callback from a replacement that has never made one, and from one that has. */
const FIRST_CALLBACK_MS = 500;
const CALLBACK_MS = 10_000;

/**
 * Whether each replacement calls back, once that is known. Many drop the argument.
 * @type {WeakMap<Function, boolean>}
 */
const callsBack = new WeakMap();

/** @type {import("./lines.js").Adapter} */
exports.replacedStdout = {
  send(lines, done) {
    const { stdout } = process;
    const { write } = stdout;
    /** @type {import("../clock.js").Timer | undefined} */
    let timer;
    let isDone = false;
    writeEach(lines, (error) => {
      callsBack.set(write, (isDone = true));
      timer?.cancel();
      done(error instanceof Error ? error : undefined);
    });
    if (isDone) return;
    // With no callback to go by, the lines are out once the stream behind it is empty.
    const giveUp = () => {
      if (stdout.writableLength > 0) return void (timer = after(10, giveUp));
      if (!callsBack.has(write)) callsBack.set(write, false);
      done(stdout.errored ?? undefined);
    };
    const known = callsBack.get(write);
    if (known === false) giveUp();
    else timer = after(known ? CALLBACK_MS : FIRST_CALLBACK_MS, giveUp);
  },

  sendAtExit(lines, sent) {
    const file = pm2LogFile();
    if (file) return appendNow(file, lines);
    const { stdout } = process;
    if (!sent) writeEach(lines);
    // It passed them on to the real stream, which is full and will never write again.
    if (stdout.writableLength > 0) writeAround(stdout, 1, lines);
  },
};

/**
 * @param {string} lines
 * @param {(error?: unknown) => void} [callback] For the last line.
 */
function writeEach(lines, callback) {
  const each = split(lines);
  // pm2 takes a callback only as the third argument.
  for (const [index, line] of each.entries()) {
    process.stdout.write(line, "utf8", index === each.length - 1 ? callback : undefined);
  }
}

/** pm2 writes to this file through a stream, which does no more once the process is exiting. */
function pm2LogFile() {
  const { exec_mode: mode, pm_out_log_path: out, pm_log_path: both, disable_logs: off } = process.env;
  if (mode !== "cluster_mode" || off === "true") return undefined;
  return [out, both].find((path) => path && statSync(path, { throwIfNoEntry: false })?.isFile());
}
