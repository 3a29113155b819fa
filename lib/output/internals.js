"use strict";
// Everything that leans on how Node or pino works inside, each with the reason why nothing public will do.
// If one of these fields goes away, the function gives the answer that it gives for a stream that lacks it.

/**
 * Whether the process has begun to exit. Listening for `exit` would not tell a package that is first loaded
 * inside another `exit` listener.
 */
function isExiting() {
  return /** @type {{ _exiting?: boolean }} */ (process)._exiting === true;
}

/**
 * Whether a socket or pipe is halfway through a write. `writableLength` cannot say, since it also counts
 * what a cork holds back.
 * @param {any} stream
 */
function isMidWrite(stream) {
  return stream._handle?.writeQueueSize > 0;
}

/**
 * The descriptor that takes a Writable's bytes as they are. A socket has no public `fd`.
 * @param {any} stream
 * @returns {number | undefined}
 */
function descriptorOf(stream) {
  const fd = stream.fd ?? (stream.encrypted ? undefined : stream._handle?.fd);
  return typeof fd === "number" && fd >= 0 ? fd : undefined;
}

/**
 * What pino's file stream has not yet written. It has no callback for a write, that of `flush` comes at once
 * unless `minLength` is set, and under load it may never drain.
 * @param {any} stream
 * @returns {number | undefined}
 */
function sonicBoomBacklog(stream) {
  return typeof stream._len === "number" ? stream._len : undefined;
}

/**
 * Whether pino's file stream has a write under way, which its `flushSync` passes over.
 * @param {any} stream
 */
function sonicBoomIsWriting(stream) {
  return stream._writing === true;
}

/**
 * The stream of a pino logger, or of its parents. pino exports the symbol, but we do not depend on pino, and
 * the host may have several copies of it.
 * @param {object} logger
 * @returns {unknown}
 */
function pinoStream(logger) {
  for (let owner = logger; owner; owner = Object.getPrototypeOf(owner)) {
    const symbol = Object.getOwnPropertySymbols(owner).find((one) => one.description === "pino.stream");
    if (symbol) return Reflect.get(logger, symbol);
  }
}

/**
 * A promise that notes whether anything waits for it. With the output stalled, that is the only difference
 * between a script that has ended, and should exit, and one that has more to do. JavaScript has no way to ask,
 * and overriding `then` instead would cost every `await` two more promises.
 * @extends {Promise<any>}
 */
class Watched extends Promise {
  /** @type {{ awaited: boolean } | undefined} */
  #call;

  static {
    // `await` and `then` both read this, and go on as with any promise.
    Object.defineProperty(this.prototype, "constructor", {
      get() {
        if (#call in this && this.#call) this.#call.awaited = true;
        return Promise;
      },
    });
  }

  /**
   * @param {(resolve: (value: any) => void, reject: (error: Error) => void) => void} executor
   * @param {{ awaited: boolean }} call
   */
  constructor(executor, call) {
    super(executor);
    this.#call = call;
  }

  /**
   * Handling an error is not waiting.
   * @param {((error: any) => any) | null} [onRejected]
   */
  catch(onRejected) {
    const call = /** @type {{ awaited: boolean }} */ (this.#call);
    const { awaited } = call;
    const handled = this.then(undefined, onRejected);
    call.awaited = awaited;
    return new Watched((resolve) => resolve(handled), call);
  }
}

exports.Watched = Watched;
exports.descriptorOf = descriptorOf;
exports.isExiting = isExiting;
exports.isMidWrite = isMidWrite;
exports.pinoStream = pinoStream;
exports.sonicBoomBacklog = sonicBoomBacklog;
exports.sonicBoomIsWriting = sonicBoomIsWriting;
