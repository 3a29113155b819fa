"use strict";
// Feeds the lines of one outbox to a JavaScript stream, a batch at a time.
const { now } = require("../clock.js");

/** A stream that has failed is not offered the same lines more often than this. */
const RETRY_MS = 1000;

class Feeder {
  #engine;
  #forStdout;
  #adapter;
  #onProgress;
  /**
   * Stands for the write that is under way, so that a late callback from another is ignored.
   * @type {object | undefined}
   */
  #writing;
  #retryAt = 0;

  /**
   * @param {import("../addon/binding.js").EngineHandle} engine
   * @param {"stdout" | "destination"} outbox
   * @param {import("./lines.js").Adapter} adapter
   * @param {() => void} onProgress Asks for a pump.
   */
  constructor(engine, outbox, adapter, onProgress) {
    this.#engine = engine;
    this.#forStdout = outbox === "stdout";
    this.#adapter = adapter;
    this.#onProgress = onProgress;
  }

  get isWriting() {
    return this.#writing !== undefined;
  }

  /** Its lines have gone to another output. */
  stop() {
    this.#writing = undefined;
    this.#retryAt = Infinity;
  }

  feed() {
    while (!this.#writing && (this.#retryAt === 0 || now() >= this.#retryAt)) {
      const lines = this.#engine.borrowLines(this.#forStdout);
      if (lines === null) return;
      const writing = (this.#writing = {});
      let returned = false;
      const done = (/** @type {unknown} */ error) => {
        if (this.#writing !== writing) return;
        this.#confirm(error);
        if (returned) this.#onProgress();
      };
      try {
        this.#adapter.send(lines, done);
      } catch (error) {
        done(error ?? "it threw");
      }
      returned = true;
    }
  }

  /** As `feed`, for a thread that is exiting. */
  feedAtExit() {
    for (
      let lines;
      this.#retryAt !== Infinity && (lines = this.#engine.borrowLines(this.#forStdout)) !== null;
    ) {
      try {
        this.#adapter.sendAtExit(lines, this.isWriting);
        this.#confirm(undefined);
      } catch (error) {
        this.#confirm(error ?? "it threw");
        this.stop();
      }
    }
  }

  /** @param {unknown} error */
  #confirm(error) {
    this.#writing = undefined;
    this.#retryAt = error ? now() + RETRY_MS : 0;
    const name = this.#forStdout ? "stdout" : "destination";
    const failure = error ? `${name}: ${/** @type {Error} */ (error).message ?? error}` : undefined;
    this.#engine.confirm(this.#forStdout, failure);
  }
}

exports.Feeder = Feeder;
