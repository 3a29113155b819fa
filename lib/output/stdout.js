"use strict";
// Takes turns with `process.stdout`, so that on a slow pipe neither side cuts into the other's line.
// The engine writes to the descriptor itself; this holds the host's writes back while it must.
const { isMainThread } = require("node:worker_threads");

/** As in src/output/stdout.rs. */
const Turn = Object.freeze({ OURS: 0, REST_OF_LINE: 1, HOSTS: 2 });
/** As in src/output/port.rs. */
const Flow = Object.freeze({ IDLE: "i", BLOCKED: "b", MID_LINE: "m", DEFERRED: "d", FAILED: "f" });

/** How long we keep the pipe while the host has something to say. */
const TURN_MS = 100;

/** @typedef {NodeJS.WriteStream & { _handle?: { writeQueueSize?: number } }} Stream */

class HostStdout {
  /** @type {Stream | null | undefined} */
  #stream;
  #corked = false;
  #ourTurnBegan = 0;

  turn() {
    if (this.#stream === undefined) this.#stream = find();
    const stream = /** @type {Stream | null} */ (this.#stream);
    if (!stream || stream.writableLength === 0) return Turn.OURS;
    // `writableLength` also counts what the cork holds back, which has not been begun.
    if (stream._handle?.writeQueueSize) return Turn.HOSTS;
    return this.#corked && performance.now() - this.#ourTurnBegan > TURN_MS ? Turn.REST_OF_LINE : Turn.OURS;
  }

  /**
   * @param {number} turn What the pump was told.
   * @param {string} flow What it answered.
   */
  follow(turn, flow) {
    const keep = turn === Turn.HOSTS || (turn === Turn.OURS && this.#corked);
    if (flow !== Flow.MID_LINE && !(flow === Flow.BLOCKED && keep)) return this.release();
    if (!this.#corked || turn === Turn.HOSTS) this.#ourTurnBegan = performance.now();
    if (!this.#corked) this.#stream?.cork();
    this.#corked = true;
  }

  release() {
    if (!this.#corked) return;
    this.#corked = false;
    this.#stream?.uncork();
  }
}

/** A worker's `process.stdout` is not the descriptor, and a closed descriptor has no stream. */
function find() {
  try {
    return isMainThread ? process.stdout : null;
  } catch {
    return null;
  }
}

exports.Flow = Flow;
exports.HostStdout = HostStdout;
exports.Turn = Turn;
