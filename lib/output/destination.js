"use strict";
// Feeds one thread's lines to the stream given as `destination`, a batch at a time.
const { send, sendNow } = require("./streams.js");

/** A stream that has failed is not offered the same lines more often than this. */
const RETRY_MS = 1000;

/** @type {WeakSet<object>} */
const heard = new WeakSet();

class Destination {
  /** @type {any} */
  #stream;
  #port;
  #onProgress;
  /** @type {{ stream: unknown } | undefined} */
  #writing;
  #retryAt = 0;

  /**
   * @param {import("../addon/native.js").Port} port
   * @param {() => void} onProgress Asks for a pump.
   */
  constructor(port, onProgress) {
    this.#port = port;
    this.#onProgress = onProgress;
  }

  get isSet() {
    return this.#stream !== undefined;
  }

  /** @param {any} stream `undefined` for stdout. */
  set(stream) {
    if (stream === this.#stream) return;
    // Its errors reach the callers. With no listener, they would also end the process.
    if (typeof stream?.on === "function" && !heard.has(stream)) {
      heard.add(stream);
      stream.on("error", () => {});
    }
    this.#stream = stream;
    this.#writing = undefined;
    this.#retryAt = 0;
    this.#port.redirect(stream !== undefined);
    this.#onProgress();
  }

  pump() {
    while (this.isSet && !this.#writing && (this.#retryAt === 0 || performance.now() >= this.#retryAt)) {
      const lines = this.#port.peek();
      if (lines === null) return;
      const writing = (this.#writing = { stream: this.#stream });
      let returned = false;
      const done = (/** @type {unknown} */ error) => {
        if (this.#writing !== writing) return;
        this.#confirm(error);
        if (returned) this.#onProgress();
      };
      try {
        send(this.#stream, lines, done);
      } catch (error) {
        done(error ?? "it threw");
      }
      returned = true;
    }
  }

  /** As `pump`, for a thread that is exiting. */
  drain() {
    for (let lines; this.#retryAt !== Infinity && (lines = this.#port.peek()) !== null;) {
      try {
        sendNow(this.#stream, lines, this.#writing !== undefined);
        this.#confirm(undefined);
      } catch (error) {
        this.#confirm(error ?? "it threw");
        this.#retryAt = Infinity;
      }
    }
  }

  /** @param {unknown} error */
  #confirm(error) {
    this.#writing = undefined;
    this.#retryAt = error ? performance.now() + RETRY_MS : 0;
    this.#port.confirm(error ? `destination: ${/** @type {Error} */ (error).message ?? error}` : undefined);
  }
}

exports.Destination = Destination;
