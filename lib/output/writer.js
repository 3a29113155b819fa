"use strict";
// One thread's side of the engine: hands events over, and pumps their lines out.
const { nextTick } = require("node:process");
const { clearInterval, setImmediate, setInterval, setTimeout } = require("node:timers");
const { isMainThread } = require("node:worker_threads");
const { Calls, isFailure, receiptAt } = require("./calls.js");
const { Destination } = require("./destination.js");
const { auditError } = require("../errors.js");
const { snapshot } = require("../event/event.js");
const { load } = require("../addon/native.js");
const { activate } = require("../addon/settings.js");
const { Flow, HostStdout, Turn } = require("./stdout.js");

/** As in src/engine/mod.rs. */
const INACTIVE = 0;
const SEALED = 2;
const UNRUNG = 3;

/** One call in this many waits for the event loop, so that a loop of awaits cannot starve it. */
const YIELD_EVERY = 128;
/** With this many calls pending, the caller may be in a loop that never yields, so pump as it goes. */
const BURST = 1024;
/** After this long, calls that nothing waits for stop keeping the process alive. */
const STALLED_SECONDS = 3;

class Writer {
  #port = new (load().Port)(isMainThread, () => this.#schedule());
  #calls = new Calls();
  #stdout = new HostStdout();
  destination = new Destination(this.#port, () => this.#schedule());
  #active = false;
  #lastId = 0;
  #scheduled = false;
  #willRing = false;
  #failed = false;
  #hostIsTorn = false;
  /** @type {NodeJS.Timeout | undefined} */
  #keepAlive;
  /** @type {NodeJS.Timeout | undefined} */
  #retry;

  constructor() {
    // First, because pino ends its transports in a listener of its own.
    process.prependListener("exit", () => this.#drain());
  }

  /**
   * @param {unknown} event
   * @returns {Promise<import("../../index.js").AuditReceipt | null>}
   */
  log(event) {
    try {
      if (!this.#active && !(this.#active = activate())) return Promise.resolve(null);
      // Calls are refused until the lines that failed have been written.
      if (this.#failed || this.destination.isSet) this.#pump();
      const tape = read(event);
      const id = ++this.#lastId;
      let submitted;
      while ((submitted = this.#port.submit(id, tape.bytes, tape.length)) === INACTIVE) {
        if (!(this.#active = activate())) return Promise.resolve(null);
      }
      if (submitted === UNRUNG) this.#ringAfterBurst();
      return this.#await(id, submitted === SEALED);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  flush() {
    return this.#calls.flush(this.#lastId);
  }

  /** The options may have turned logging off, and then an event is not even read. */
  reset() {
    this.#active = false;
  }

  /**
   * @param {number} id
   * @param {boolean} sealed
   */
  #await(id, sealed) {
    const calls = this.#calls;
    const exiting = /** @type {{ _exiting?: boolean }} */ (process)._exiting;
    if (sealed && calls.pending === 0 && id % YIELD_EVERY !== 0 && !this.destination.isSet && !exiting) {
      const outcomes = this.#write();
      if (outcomes.length > 1 && !isFailure(outcomes, 0)) return Promise.resolve(receiptAt(outcomes, 0));
      const promise = this.#add(id);
      this.#settle(outcomes);
      return promise;
    }
    const promise = this.#add(id);
    if (exiting) this.#drain();
    else if (sealed) this.#schedule();
    else if (calls.pending % BURST === 0) this.#pump();
    return promise;
  }

  /** @param {number} id */
  #add(id) {
    this.#keepAlive ??= setInterval(() => this.#checkOnStall(), 1000);
    this.#keepAlive.ref();
    return this.#calls.add(id);
  }

  /** The next tick comes when the code that is running, and any promises that follow it, have made their calls. */
  #ringAfterBurst() {
    if (this.#willRing) return;
    this.#willRing = true;
    nextTick(() => {
      this.#willRing = false;
      this.#port.ring();
    });
  }

  #checkOnStall() {
    if (this.#calls.pending === 0) {
      clearInterval(this.#keepAlive);
      this.#keepAlive = undefined;
    } else if (this.#port.stalledSeconds() > STALLED_SECONDS && !this.#calls.isAwaited()) {
      this.#keepAlive?.unref();
    } else {
      this.#keepAlive?.ref();
    }
  }

  /** Node runs wake-ups back to back while they keep coming, so the work is left to the event loop. */
  #schedule() {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      this.#pump();
    });
  }

  #pump() {
    this.destination.pump();
    this.#settle(this.#write());
  }

  #write() {
    const turn = this.#stdout.turn();
    const outcomes = this.#port.pump(turn);
    const flow = outcomes[outcomes.length - 1];
    this.#failed = flow === Flow.FAILED;
    this.#stdout.follow(turn, flow);
    if (flow === Flow.DEFERRED) this.#retrySoon();
    return outcomes;
  }

  #retrySoon() {
    if (this.#retry) return;
    this.#retry = setTimeout(() => {
      this.#retry = undefined;
      this.#pump();
    }, 50).unref();
  }

  /** @param {string} outcomes */
  #settle(outcomes) {
    this.#calls.settle(outcomes);
    if (this.#calls.pending === 0) this.#keepAlive?.unref();
  }

  /** No callback will run again, so this thread waits for its lines. */
  #drain() {
    // A write that the host has begun will never be finished now.
    const torn = !this.#hostIsTorn && this.#stdout.turn() === Turn.HOSTS;
    this.#hostIsTorn ||= torn;
    this.#port.beginExit(torn);
    do {
      this.destination.drain();
      this.#calls.settle(this.#port.pump(Turn.OURS));
    } while (this.#port.waitToExit());
    this.#stdout.release();
  }
}

/** @param {unknown} event */
function read(event) {
  try {
    return snapshot(event);
  } catch (error) {
    if (/** @type {{ code?: string }} */ (error)?.code === "AUDIT_INVALID_EVENT") throw error;
    throw auditError("AUDIT_INVALID_EVENT", "reading one of the event's own fields threw an error");
  }
}

exports.Writer = Writer;
