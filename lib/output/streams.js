"use strict";
// Chooses the adapter for a `destination`, and has those for streams that only have a `write`.
const { auditError } = require("../errors.js");
const { pinoStream } = require("./internals.js");
const { assertOpen, split } = require("./lines.js");
const { sonicBoomAdapter } = require("./sonic-boom.js");
const { writableAdapter } = require("./writable.js");

const WANTS_METADATA = Symbol.for("pino.metadata");
/** Above every level of pino's but "silent". */
const ABOVE_ALL = Number.MAX_SAFE_INTEGER;
const NAMED_LEVEL = /^\{"level":"audit"/;
/** Formbricks' number for the level `audit`. */
const NUMBERED_LEVEL = '{"level":90';

/**
 * @param {any} destination A stream, or a pino logger.
 * @returns {object}
 */
function streamOf(destination) {
  /** @type {any} */
  const stream = pinoStream(destination) ?? destination;
  if (typeof stream.write === "function") return stream;
  const why = "the option destination must be a stream with a write method, or a pino logger";
  throw auditError("AUDIT_INVALID_CONFIG", why);
}

/**
 * @param {any} stream
 * @returns {import("./lines.js").Adapter}
 */
function adapterFor(stream) {
  return (
    sonicBoomAdapter(stream) ??
    writableAdapter(stream) ?? {
      send(lines, done) {
        writeEach(stream, lines);
        if (canFlush(stream)) stream.flush(done);
        else done();
      },
      sendAtExit(lines, sent) {
        assertOpen(stream);
        // A transport that has ended reports a write's failure only later.
        if (isTransport(stream) && stream.writable === false) throw new Error("it is closed");
        if (!sent) writeEach(stream, lines);
        stream.flushSync?.();
      },
    }
  );
}

/**
 * @param {any} stream
 * @param {string} lines
 */
function writeEach(stream, lines) {
  // A transport with several targets compares levels as numbers, and drops a line that has a name there.
  // Nothing shows how many targets one has. The hash does not cover the level.
  const needsNumber = leadsToTransport(stream);
  for (const line of split(lines)) {
    // pino's multistream would go by the level of the logger's last line, and might drop ours.
    if (stream[WANTS_METADATA]) {
      Object.assign(stream, {
        lastLevel: ABOVE_ALL,
        lastObj: {},
        lastMsg: undefined,
        lastTime: `${Date.now()}`,
      });
    }
    stream.write(needsNumber ? line.replace(NAMED_LEVEL, NUMBERED_LEVEL) : line);
  }
}

/** @param {any} stream */
function canFlush(stream) {
  return typeof stream.flushSync === "function" && stream.flush?.length === 1;
}

/** @param {any} stream */
function isTransport(stream) {
  return canFlush(stream) && "worker" in stream;
}

/**
 * @param {any} stream
 * @returns {boolean} Whether it is a transport, or a multistream with one in it.
 */
function leadsToTransport(stream) {
  /** @type {{ stream?: unknown }[]} */
  const members = Array.isArray(stream.streams) ? stream.streams : [];
  return isTransport(stream) || members.some((member) => member?.stream && leadsToTransport(member.stream));
}

exports.adapterFor = adapterFor;
exports.streamOf = streamOf;
