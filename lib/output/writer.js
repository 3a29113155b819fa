"use strict";
// One thread's side of the engine: hands events over, and pumps: writes what the output will take without
// waiting, and settles the calls whose lines are out.
const { isMainThread } = require("node:worker_threads");
const { Calls, isFailure, receiptAt } = require("./calls.js");
const { Feeder } = require("./feeder.js");
const { isExiting } = require("./internals.js");
const { OpenActions } = require("./open-actions.js");
const { replacedStdout } = require("./replaced-stdout.js");
const { after, soon } = require("../clock.js");
const { auditError } = require("../errors.js");
const { say } = require("../notice.js");
const { snapshot } = require("../event/event.js");
const { load } = require("../addon/native.js");
const { activate, sources } = require("../addon/settings.js");
const { Access, Flow, HostStdout, hostStream } = require("./stdout.js");
const { adapterFor } = require("./streams.js");

/** As in src/engine/state.rs. */
const INACTIVE = 0;
const SEALED = 2;
const IN_BURST = 3;

/** One call in this many waits for the event loop, so that a loop of awaits cannot starve it. */
const YIELD_EVERY = 128;
/** With this many calls pending, the caller may be in a loop that never yields, so pump as it goes. */
const BURST = 1024;
/** After this long, calls that nothing waits for stop keeping the process alive. */
const STALLED_SECONDS = 3;

class Writer {
  actions = new OpenActions();
  /** @type {import("../addon/binding.js").EngineHandle} */
  #engine = new (load().EngineHandle)(isMainThread, () => this.#schedule());
  #calls = new Calls();
  #stdout = new HostStdout();
  #stdoutFeeder = new Feeder(this.#engine, "stdout", replacedStdout, () => this.#schedule());
  /** @type {{ stream: object, feeder: Feeder } | undefined} */
  #destination;
  /** @type {WeakSet<object>} */
  #listenedTo = new WeakSet();
  #active = false;
  #lastId = 0;
  #scheduled = false;
  #willEndBurst = false;
  #failed = false;
  #hostIsTorn = false;
  #willDrain = false;
  /** @type {import("../clock.js").Timer | undefined} */
  #keepAlive;
  /** @type {import("../clock.js").Timer | undefined} */
  #retry;

  constructor() {
    // First, because pino ends its transports in a listener of its own.
    process.prependListener("exit", () => this.#exit());
  }

  /**
   * @param {unknown} event
   * @param {(event: any) => unknown} [translate] Makes one of our events from another kind.
   * @returns {Promise<import("../../index.js").AuditReceipt | null>}
   */
  log(event, translate) {
    try {
      if (!this.#active && !(this.#active = activate())) return Promise.resolve(null);
      // Calls are refused until the lines that failed have been written.
      if (this.#failed || this.#destination) this.#pump();
      const tape = read(event, translate);
      const id = ++this.#lastId;
      let submitted;
      while ((submitted = this.#engine.submit(id, tape.bytes, tape.length)) === INACTIVE) {
        if (!(this.#active = activate())) return Promise.resolve(null);
      }
      if (submitted === IN_BURST) this.#endBurstSoon();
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

  /** @param {any} stream `null` for stdout. */
  setDestination(stream) {
    if (stream === hostStream()) stream = null;
    if (stream === (this.#destination?.stream ?? null)) return;
    // Its errors reach the callers. With no listener, they would also end the process.
    if (typeof stream?.on === "function" && !this.#listenedTo.has(stream)) {
      this.#listenedTo.add(stream);
      stream.on("error", () => {});
    }
    this.#destination?.feeder.stop();
    this.#destination = stream
      ? {
          stream,
          feeder: new Feeder(this.#engine, "destination", adapterFor(stream), () => this.#schedule()),
        }
      : undefined;
    this.#engine.redirect(!stream);
    this.#schedule();
  }

  /**
   * @param {number} id
   * @param {boolean} sealed
   */
  #await(id, sealed) {
    const calls = this.#calls;
    const exiting = isExiting();
    if (sealed && calls.pending === 0 && id % YIELD_EVERY !== 0 && !this.#destination && !exiting) {
      const outcomes = this.#write();
      if (outcomes.length > 1 && !isFailure(outcomes, 0)) return Promise.resolve(receiptAt(outcomes, 0));
      const promise = this.#add(id);
      this.#settle(outcomes);
      return promise;
    }
    const promise = this.#add(id);
    if (exiting && !this.#willDrain) this.#drain();
    else if (sealed) this.#schedule();
    else if (calls.pending % BURST === 0) this.#pump();
    return promise;
  }

  /** @param {number} id */
  #add(id) {
    this.#keepAlive ??= after(1000, () => this.#checkOnStall());
    this.#keepAlive.hold(true);
    return this.#calls.add(id);
  }

  /**
   * The next tick comes when the code that is running, and any promises that follow it, have made their calls.
   * Under fake timers it may never come, and the engine then looks by itself.
   */
  #endBurstSoon() {
    if (this.#willEndBurst) return;
    this.#willEndBurst = true;
    process.nextTick(() => {
      this.#willEndBurst = false;
      this.#engine.endBurst();
    });
  }

  #checkOnStall() {
    this.#keepAlive = undefined;
    if (this.#calls.pending === 0) return;
    const isAbandoned = this.#engine.stalledSeconds() > STALLED_SECONDS && !this.#calls.isAwaited();
    this.#keepAlive = after(1000, () => this.#checkOnStall(), !isAbandoned);
  }

  /** Node runs wake-ups back to back while they keep coming, so the work is left to the event loop. */
  #schedule() {
    if (this.#scheduled) return;
    this.#scheduled = true;
    soon(() => {
      this.#scheduled = this.#willEndBurst = false;
      this.#pump();
    });
  }

  #pump() {
    this.#destination?.feeder.feed();
    this.#settle(this.#write());
  }

  #write() {
    const access = this.#stdout.access();
    if (access === Access.REPLACED) this.#stdoutFeeder.feed();
    const outcomes = this.#engine.pump(access);
    const flow = outcomes[outcomes.length - 1];
    this.#failed = flow === Flow.FAILED;
    this.#stdout.follow(access, flow);
    if (flow === Flow.DEFERRED) this.#retrySoon();
    return outcomes;
  }

  #retrySoon() {
    if (this.#retry) return;
    this.#retry = after(50, () => {
      this.#retry = undefined;
      this.#pump();
    });
  }

  /** @param {string} outcomes */
  #settle(outcomes) {
    this.#calls.settle(outcomes);
    if (this.#calls.pending === 0) this.#keepAlive?.hold(false);
  }

  #exit() {
    // One wait for all of their lines, since each wait may take seconds.
    this.#willDrain = true;
    const unfinished = this.actions.logThoseDone();
    this.#willDrain = false;
    this.#drain();
    if (unfinished === 0 || !JSON.parse(load().health(sources())).enabled) return;
    const actions =
      unfinished === 1 ? "1 unfinished action, which has" : `${unfinished} unfinished actions, which have`;
    say(`exiting with ${actions} no entry`);
  }

  /** No callback will run again, so this thread waits for its lines. */
  #drain() {
    const access = this.#stdout.access();
    // A write that the host has begun will never be finished now.
    const torn = !this.#hostIsTorn && access === Access.NONE;
    this.#hostIsTorn ||= torn;
    this.#engine.beginExit(torn);
    do {
      this.#destination?.feeder.feedAtExit();
      if (access === Access.REPLACED || this.#stdoutFeeder.isWriting) this.#stdoutFeeder.feedAtExit();
      this.#calls.settle(this.#engine.pump(access === Access.REPLACED ? access : Access.FREE));
    } while (this.#engine.waitToExit());
    this.#stdout.release();
  }
}

/**
 * @param {unknown} event
 * @param {(event: any) => unknown} [translate]
 */
function read(event, translate) {
  try {
    return snapshot(translate ? translate(event) : event);
  } catch (/** @type {any} */ thrown) {
    const error =
      thrown?.code === "AUDIT_INVALID_EVENT"
        ? thrown
        : auditError("AUDIT_INVALID_EVENT", "reading one of the event's own fields threw an error");
    load().countInvalid(String(error.message));
    throw error;
  }
}

exports.Writer = Writer;
