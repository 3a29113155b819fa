"use strict";
const { readFileSync } = require("node:fs");

/** @returns {string} This process's platform as napi-rs names it, such as `linux-x64-musl`. */
function platformName() {
  const name = `${process.platform}-${process.arch}`;
  if (process.platform === "linux") return `${name}-${isMusl() ? "musl" : "gnu"}`;
  return process.platform === "win32" ? `${name}-msvc` : name;
}

/** Asks the process and not the system, which may hold both C libraries. */
function isMusl() {
  try {
    return !/\/libc(\.so\.6|-2\.\d+\.so)/.test(readFileSync("/proc/self/maps", "latin1"));
  } catch {
    // No /proc, or no permission to read it. The report is slower, and would look up every socket's peer.
    const report = /** @type {any} */ (process.report);
    const { excludeNetwork } = report;
    report.excludeNetwork = true;
    const { header } = report.getReport();
    report.excludeNetwork = excludeNetwork;
    return !header.glibcVersionRuntime;
  }
}

exports.platformName = platformName;
