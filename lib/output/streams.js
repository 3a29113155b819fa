"use strict";
// How to give lines to each kind of `destination`, and learn that it has passed them on.
const { fstatSync, writeSync } = require("node:fs");

/** @typedef {(error?: unknown) => void} Done */

/** The longest that an exiting process lets one write retry on a full pipe. */
const EXIT_RETRY_MS = 4000;
const WANTS_METADATA = Symbol.for("pino.metadata");
/** Above every level of pino's but "silent". */
const LEVEL = Number.MAX_SAFE_INTEGER;

/**
 * Calls `done` at least once.
 * @param {any} stream
 * @param {string} lines
 * @param {Done} done
 */
function send(stream, lines, done) {
  if (isSonicBoom(stream)) return sendToSonicBoom(stream, lines, done);
  if (isWritable(stream)) return sendToWritable(stream, lines, done);
  writeEach(stream, lines);
  if (isThreadStream(stream)) stream.flush(done);
  else done();
}

/**
 * For a process that is exiting, when no callback will run again. Throws unless the lines are out.
 * @param {any} stream
 * @param {string} lines
 * @param {boolean} sent Whether `send` has had them.
 */
function sendNow(stream, lines, sent) {
  if (isSonicBoom(stream)) return flushSonicBoom(stream, lines, sent);
  // A transport that has ended reports a write's failure only later.
  const isClosed = stream.destroyed || (isThreadStream(stream) && stream.writable === false);
  if (stream.errored || isClosed) throw stream.errored ?? new Error("it is closed");
  if (!isWritable(stream)) {
    if (!sent) writeEach(stream, lines);
    return void stream.flushSync?.();
  }
  if (typeof stream.fd !== "number") {
    if (!sent) writeEach(stream, lines);
    if (stream.writableLength > 0) throw new Error("it cannot write while the process exits");
  } else if (!sent || stream.writableLength > 0) {
    // The stream may yet write some of these itself, and a repeat does no harm.
    const bytes = Buffer.from(lines);
    for (let at = 0; at < bytes.length;) at += writeSync(stream.fd, bytes, at);
  }
}

/**
 * A stream that is destroyed may never call back.
 * @param {any} stream
 * @param {string} lines
 * @param {Done} done
 */
function sendToWritable(stream, lines, done) {
  /** @type {Done} */
  const finish = (error) => {
    stream.off("close", closed);
    done(error);
  };
  const closed = () => finish(stream.errored ?? new Error("it is closed"));
  stream.on("close", closed);
  try {
    writeEach(stream, lines, finish);
  } catch (error) {
    finish(error ?? "it threw");
  }
}

/**
 * pino's stream has no callback, and under load it may never drain, so count the bytes that it writes.
 * @param {any} stream
 * @param {string} lines
 * @param {Done} done
 */
function sendToSonicBoom(stream, lines, done) {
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
    queueMicrotask(() => {
      if (finished || stream.destroyed) return;
      if (stream._len === 0) finish();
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
  left = stream._len;
  if (!finished && left === 0) finish();
}

/**
 * @param {any} stream
 * @param {string} lines
 * @param {boolean} sent
 */
function flushSonicBoom(stream, lines, sent) {
  const { retryEAGAIN } = stream;
  const limit = performance.now() + EXIT_RETRY_MS;
  stream.retryEAGAIN = () => performance.now() < limit;
  try {
    // A write under way will finish on a file. On a pipe it may stop anywhere, and be ours.
    if (stream._writing && !fstatSync(stream.fd).isFile()) write(stream, `\n${lines}`);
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

/**
 * A line a write, as pino does, since many streams parse each chunk.
 * @param {any} stream
 * @param {string} lines
 * @param {Done} [done] The callback of the last write.
 */
function writeEach(stream, lines, done) {
  const each = lines.match(/[^\n]*\n/g) ?? [];
  for (const [index, line] of each.entries()) {
    // pino's multistream would go by the level of the logger's last line, and might drop ours.
    if (stream[WANTS_METADATA]) {
      Object.assign(stream, { lastLevel: LEVEL, lastObj: {}, lastMsg: undefined, lastTime: `${Date.now()}` });
    }
    if (done && index === each.length - 1) stream.write(line, done);
    else stream.write(line);
  }
}

/** @param {any} stream */
function isSonicBoom(stream) {
  return typeof stream._len === "number" && typeof stream.flushSync === "function";
}

/** @param {any} stream */
function isThreadStream(stream) {
  return typeof stream.flushSync === "function" && stream.flush?.length === 1;
}

/** @param {any} stream */
function isWritable(stream) {
  return typeof stream.writableLength === "number" && typeof stream.cork === "function";
}

exports.send = send;
exports.sendNow = sendNow;
