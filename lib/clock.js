/// <reference lib="es2024.sharedmemory" />
"use strict";
// Timers and a stopwatch that an app's tests cannot stop. All of lib/ uses these, or calls would hang under fake
// timers. Only the time of day is left to `Date`, so a test can still choose an entry's timestamp.
const { clearImmediate, clearTimeout, setImmediate, setTimeout } = require("node:timers");
const { scheduler } = require("node:timers/promises");
const { MessageChannel } = require("node:worker_threads");

/**
 * @typedef {object} Timer
 * @property {() => void} cancel
 * @property {(holdsProcess: boolean) => void} hold Says whether the timer keeps the process alive.
 */

// Node's own functions are quicker than the stand-ins, but they may have been faked before we were loaded.
const hasRealTimeout = isReal(setTimeout, clearTimeout);
const hasRealImmediate = isReal(setImmediate, clearImmediate);

/**
 * @param {(callback: () => void) => any} set
 * @param {(timer: any) => void} clear
 */
function isReal(set, clear) {
  const before = process.getActiveResourcesInfo().length;
  const timer = set(() => {});
  const isKnownToNode = process.getActiveResourcesInfo().length > before;
  clear(timer);
  return isKnownToNode;
}

/** @returns {number} Milliseconds since some moment. Fakes stop `performance.now` and `process.hrtime`. */
function now() {
  return process.uptime() * 1000;
}

/** @param {() => void} callback Runs in the event loop's next turn. */
function soon(callback) {
  if (hasRealImmediate) setImmediate(callback);
  else scheduler.yield().then(callback);
}

/** @returns {Promise<void>} */
function nextTurn() {
  return new Promise((resolve) => soon(resolve));
}

/**
 * @param {number} ms
 * @param {() => void} callback
 * @param {boolean} holdsProcess
 * @returns {Timer}
 */
function after(ms, callback, holdsProcess = false) {
  const timer = hasRealTimeout ? setTimeout(callback, ms) : standInTimeout(callback, ms);
  const hold = (/** @type {boolean} */ holds) => void (holds ? timer.ref() : timer.unref());
  hold(holdsProcess);
  return { cancel: () => void timer.close(), hold };
}

/**
 * V8 does the waiting, and an open port keeps the process alive.
 * @param {() => void} callback
 * @param {number} ms
 */
function standInTimeout(callback, ms) {
  const { port1: port } = new MessageChannel();
  let isOpen = true;
  const close = () => {
    isOpen = false;
    port.close();
  };
  const { value } = Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  Promise.resolve(value).then(() => {
    if (!isOpen) return;
    close();
    callback();
  });
  return { close, ref: () => port.ref(), unref: () => port.unref() };
}

exports.after = after;
exports.nextTurn = nextTurn;
exports.now = now;
exports.soon = soon;
