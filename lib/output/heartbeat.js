"use strict";
// Starts the engine for the heartbeat, which is also due from a process that has logged nothing yet.
const { load } = require("../addon/native.js");
const { activate } = require("../addon/settings.js");
const { after } = require("../clock.js");
const { sayOnce } = require("../notice.js");

/** Starting puts the settings in force, so the app first gets time to load its env file and call `configure`. */
const DELAY_MS = 250;
/** As in src/settings/entry.rs. */
const OFF = /^(0|false|no|off|)$/i;

/** @type {import("../clock.js").Timer | undefined} */
let timer;

function startHeartbeatSoon() {
  timer ??= after(DELAY_MS, start);
}

function start() {
  timer = undefined;
  // `next build` loads the app's modules with the app's settings, but its output is not the log.
  if (process.env.NEXT_PHASE === "phase-production-build") return;
  try {
    const interval = JSON.parse(load().options()).heartbeat ?? process.env.AUDIT_LOG_HEARTBEAT ?? "";
    if (!OFF.test(interval)) activate();
  } catch (/** @type {any} */ error) {
    sayOnce(`the heartbeat has not started: ${error.message}`);
  }
}

exports.startHeartbeatSoon = startHeartbeatSoon;
