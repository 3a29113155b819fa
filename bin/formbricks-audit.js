#!/usr/bin/env node
"use strict";
// The command is in the addon (src/cli). It holds this thread, which leaves Ctrl-C its default effect.
const { load } = require("../lib/addon/native.js");
const { sources } = require("../lib/addon/settings.js");

try {
  process.exitCode = load().runCli(process.argv.slice(2), sources());
} catch (error) {
  // Left uncaught it would exit 1, which means that the log was tampered with.
  console.error(`formbricks-audit: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 2;
}
