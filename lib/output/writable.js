"use strict";
// The adapter for Node's Writable streams.
const { closeSync, fstatSync, openSync, writeSync } = require("node:fs");
const { Writable } = require("node:stream");
const { now } = require("../clock.js");
const { descriptorOf } = require("./internals.js");
const { EXIT_PATIENCE_MS, assertOpen, split } = require("./lines.js");

/** @typedef {import("./lines.js").Done} Done */

/**
 * @param {any} stream
 * @returns {import("./lines.js").Adapter | undefined}
 */
function writableAdapter(stream) {
  if (typeof stream.writableLength !== "number" || typeof stream.cork !== "function") return undefined;
  return { send: (...args) => send(stream, ...args), sendAtExit: (...args) => sendAtExit(stream, ...args) };
}

/**
 * @param {any} stream
 * @param {string} lines
 * @param {Done} done
 */
function send(stream, lines, done) {
  /** @type {Done} */
  const finish = (error) => {
    stream.off("close", closed);
    done(error);
  };
  // A stream that is destroyed may never call back.
  const closed = () => finish(stream.errored ?? new Error("it is closed"));
  stream.on("close", closed);
  try {
    const each = split(lines);
    const last = each.pop();
    for (const line of each) stream.write(line);
    stream.write(last, finish);
    // Node leaves the callback of a write that is already over to `process.nextTick`, which may be a fake.
    if (stream.write === Writable.prototype.write && stream.writable && stream.writableLength === 0) finish();
  } catch (error) {
    finish(error ?? "it threw");
  }
}

/**
 * Goes around the stream where it can, since what the stream has buffered will never be written.
 * @param {any} stream
 * @param {string} lines
 * @param {boolean} sent
 */
function sendAtExit(stream, lines, sent) {
  assertOpen(stream);
  const owed = sent ? lastLines(lines, stream.writableLength) : lines;
  const fd = descriptorOf(stream);
  if (fd !== undefined) return writeAround(stream, fd, owed);
  if (stream.pending && stream.path) return appendNow(stream.path, owed, stream.mode);
  if (!sent) for (const line of split(lines)) stream.write(line);
  if (stream.writableLength > 0) throw new Error("it cannot write while the process exits");
}

/**
 * The whole lines that cover the last `length` characters. No more than that can be left in a stream's buffer.
 * @param {string} lines
 * @param {number} length
 */
function lastLines(lines, length) {
  if (length >= lines.length) return lines;
  return lines.slice(lines.lastIndexOf("\n", lines.length - length - 1) + 1);
}

/**
 * Writes to a stream's descriptor, and waits for room.
 * @param {{ writableLength: number }} stream
 * @param {number} fd
 * @param {string} lines
 */
function writeAround(stream, fd, lines) {
  // A write under way will finish on a file. On a pipe it has stopped anywhere.
  const isTorn = stream.writableLength > 0 && !fstatSync(fd).isFile();
  // A line a write, as a pipe takes a short one whole or not at all.
  for (const line of split(isTorn && lines ? `\n${lines}` : lines)) writeFully(fd, Buffer.from(line));
}

/**
 * @param {number} fd
 * @param {Buffer} bytes
 */
function writeFully(fd, bytes) {
  for (let at = 0, moved = now(); at < bytes.length;) {
    try {
      at += writeSync(fd, bytes, at);
      moved = now();
    } catch (error) {
      const isFull = /** @type {NodeJS.ErrnoException} */ (error).code === "EAGAIN";
      if (!isFull || now() - moved > EXIT_PATIENCE_MS) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/**
 * @param {string} path
 * @param {string} lines
 * @param {number} [mode]
 */
function appendNow(path, lines, mode) {
  const fd = openSync(path, "a", mode);
  try {
    writeFully(fd, Buffer.from(lines));
  } finally {
    closeSync(fd);
  }
}

exports.appendNow = appendNow;
exports.writableAdapter = writableAdapter;
exports.writeAround = writeAround;
