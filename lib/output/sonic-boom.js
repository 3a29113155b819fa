"use strict";
// The adapter for pino's own file stream, sonic-boom.
const { fstatSync } = require("node:fs");
const { now } = require("../clock.js");
const { sonicBoomBacklog, sonicBoomIsWriting } = require("./internals.js");
const { EXIT_PATIENCE_MS } = require("./lines.js");

/** @typedef {import("./lines.js").Done} Done */

/**
 * @param {any} stream
 * @returns {import("./lines.js").Adapter | undefined}
 */
function sonicBoomAdapter(stream) {
  if (sonicBoomBacklog(stream) === undefined || typeof stream.flushSync !== "function") return undefined;
  return { send: (...args) => send(stream, ...args), sendAtExit: (...args) => sendAtExit(stream, ...args) };
}

/**
 * Counts the bytes that the stream writes, until ours are among them.
 * @param {any} stream
 * @param {string} lines
 * @param {Done} done
 */
function send(stream, lines, done) {
  /** @type {number | undefined} */
  let left;
  let finished = false;
  /** @type {Done} */
  const finish = (error) => {
    finished = true;
    for (const [name, listener] of listeners) stream.off(name, listener);
    done(error);
  };
  // Once the stream is done with its event. `flushSync` writes with no event, and with `minLength` the
  // stream sits on what is left after a write, or after opening its file.
  const nudge = () =>
    Promise.resolve().then(() => {
      if (finished || stream.destroyed) return;
      if (sonicBoomBacklog(stream) === 0) finish();
      else stream.flush();
    });
  const count = (/** @type {number} */ bytes) => {
    if (left === undefined) return;
    left -= bytes;
    if (left > 0) nudge();
    else finish();
  };
  const drop = (/** @type {string} */ text) => text === lines && finish(new Error("its buffer is full"));
  const closed = () => finish(new Error("it is closed"));
  const listeners = Object.entries({ write: count, ready: nudge, error: finish, drop, close: closed });
  for (const [name, listener] of listeners) stream.on(name, listener);
  try {
    write(stream, lines);
    if (!finished) stream.flush();
  } catch (error) {
    finish(error);
  }
  left = sonicBoomBacklog(stream);
  if (!finished && left === 0) finish();
}

/**
 * @param {any} stream
 * @param {string} lines
 * @param {boolean} sent
 */
function sendAtExit(stream, lines, sent) {
  // It does not say which file it is opening.
  if (stream.fd === -1) throw new Error("its file is not open yet; give pino.destination sync: true");
  const { retryEAGAIN } = stream;
  const limit = now() + EXIT_PATIENCE_MS;
  stream.retryEAGAIN = () => now() < limit;
  try {
    // A write under way will finish on a file. On a pipe it may stop anywhere, and be ours.
    if (sonicBoomIsWriting(stream) && !fstatSync(stream.fd).isFile()) write(stream, `\n${lines}`);
    else if (!sent) write(stream, lines);
    stream.flushSync();
  } finally {
    stream.retryEAGAIN = retryEAGAIN;
  }
}

/**
 * After EPIPE, pino swaps `write` for a function that does nothing.
 * @param {any} stream
 * @param {string} lines
 */
function write(stream, lines) {
  if (stream.write(lines) === undefined) throw new Error("its pipe is broken");
}

exports.sonicBoomAdapter = sonicBoomAdapter;
