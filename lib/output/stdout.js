"use strict";
// Shares descriptor 1 with `process.stdout`, so that on a slow pipe neither side cuts into the other's line.
// The engine writes to the descriptor itself; this holds the host's writes back while it must.
const { isMainThread } = require("node:worker_threads");
const { now } = require("../clock.js");
const { isMidWrite } = require("./internals.js");

/** How much of the descriptor the engine may use, as in src/output/stdout.rs. */
const Access = Object.freeze({ FREE: 0, REST_OF_LINE: 1, NONE: 2, REPLACED: 3 });
/** How the engine left it, as in src/output/router.rs. */
const Flow = Object.freeze({ IDLE: "i", BLOCKED: "b", MID_LINE: "m", DEFERRED: "d", FAILED: "f" });

/** How long we keep the pipe while the host has something to say. */
const SHARE_MS = 100;

class HostStdout {
  /**
   * The stream whose writes we are holding back.
   * @type {NodeJS.WriteStream | undefined}
   */
  #corked;
  #oursSince = 0;

  access() {
    const stream = hostStream();
    if (!stream) return Access.FREE;
    if (isReplaced(stream)) return Access.REPLACED;
    if (stream.writableLength === 0) return Access.FREE;
    if (isMidWrite(stream)) return Access.NONE;
    return this.#corked && now() - this.#oursSince > SHARE_MS ? Access.REST_OF_LINE : Access.FREE;
  }

  /**
   * @param {number} access What the pump was told.
   * @param {string} flow What it answered.
   */
  follow(access, flow) {
    const keep = access === Access.NONE || (access === Access.FREE && this.#corked);
    if (flow !== Flow.MID_LINE && !(flow === Flow.BLOCKED && keep)) return this.release();
    if (!this.#corked || access === Access.NONE) this.#oursSince = now();
    if (!this.#corked) (this.#corked = hostStream())?.cork?.();
  }

  release() {
    const corked = this.#corked;
    this.#corked = undefined;
    corked?.uncork?.();
  }
}

/** A worker's `process.stdout` is not the descriptor, and a closed descriptor has no stream. */
function hostStream() {
  try {
    return isMainThread ? process.stdout : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Either its `write` or the whole stream.
 * @param {NodeJS.WriteStream & { fd?: number }} stream
 */
function isReplaced(stream) {
  return stream.fd !== 1 || stream.write !== Object.getPrototypeOf(stream)?.write;
}

exports.Access = Access;
exports.Flow = Flow;
exports.HostStdout = HostStdout;
exports.hostStream = hostStream;
