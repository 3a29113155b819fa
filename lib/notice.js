"use strict";
// Tells the developer about a mistake that is not worth losing the event for.

/** The most messages that `sayOnce` prints. Users' data could bring new ones without end. */
const MAX_MESSAGES = 64;

/** @type {Set<string>} */
const said = new Set();

/** @param {string} message It must hold nothing that a user typed. */
function say(message) {
  try {
    console.error(`formbricks-audit-log: ${message}`);
  } catch {
    // The host's console is not ours to depend on.
  }
}

/** @param {string} message As for `say`. */
function sayOnce(message) {
  if (said.has(message) || said.size >= MAX_MESSAGES) return;
  said.add(message);
  say(message);
}

exports.say = say;
exports.sayOnce = sayOnce;
