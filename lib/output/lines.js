"use strict";
// What the adapters share. An adapter knows how to give lines to one kind of stream.

/** @typedef {(error?: unknown) => void} Done */
/**
 * @typedef {object} Adapter
 * @property {(lines: string, done: Done) => void} send Calls `done`, maybe more than once, when the stream has
 *   passed the lines on or has failed. It may throw instead.
 * @property {(lines: string, sent: boolean) => void} sendAtExit For when no callback will run again. Throws
 *   unless the lines are out. `sent` says that `send` has had them. A repeat does no harm.
 */

/** The longest that an exiting process waits for a full pipe to take anything. */
exports.EXIT_PATIENCE_MS = 4000;

/**
 * Streams get a line a write, as they do from pino, since many parse each chunk or put a time before it.
 * @param {string} lines
 * @returns {string[]}
 */
exports.split = (lines) => lines.match(/[^\n]*\n/g) ?? [];

/** @param {any} stream */
exports.assertOpen = (stream) => {
  if (stream.errored || stream.destroyed) throw stream.errored ?? new Error("it is closed");
};
