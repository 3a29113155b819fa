"use strict";
// The actions that `withAudit` has begun and not yet logged, so that an exit does not hide them.

class OpenActions {
  #count = 0;
  /** @type {Set<() => void>} How to log each of those that have called `done()`. */
  #done = new Set();

  /** @param {() => void} log Called if the process exits between the action's `done` and its `end`. */
  begin(log) {
    let isOpen = true;
    const end = () => {
      if (isOpen) this.#count--;
      isOpen = false;
      this.#done.delete(log);
    };
    this.#count++;
    return { done: () => void (isOpen && this.#done.add(log)), end };
  }

  /** @returns {number} How many others there are, whose outcome is unknown. */
  logThoseDone() {
    const unfinished = this.#count - this.#done.size;
    for (const log of this.#done) log();
    return unfinished;
  }
}

exports.OpenActions = OpenActions;
