"use strict";
// Finds the addon: one built in this folder, or else the platform's package.
// Every name is spelled out so that file tracers, such as Next.js's, copy the one that is there, and every
// `require` sits directly in a `try` so that bundlers accept the absence of the others.
const { version } = require("../../package.json");
const { loadError, VersionMismatch } = require("./load-error.js");
const { platformName } = require("./platform.js");

/** @typedef {typeof import("./binding.js")} Addon */

/** @type {Addon | undefined} */
let addon;

/** @returns {Addon} */
function load() {
  if (addon) return addon;
  const platform = platformName();
  const path = process.env.NAPI_RS_NATIVE_LIBRARY_PATH;
  return (addon = path ? fromPath(platform, path) : (fromBuild(platform) ?? fromPackage(platform)));
}

/**
 * @param {string} platform
 * @param {string} path
 */
function fromPath(platform, path) {
  try {
    // A `require` or a `path.resolve` of a variable would make a tracer copy the whole project.
    // Given a bare file name, the system would search its library folders.
    const library = { exports: /** @type {Addon} */ ({}) };
    process.dlopen(library, /[\\/]/.test(path) ? path : `./${path}`);
    return library.exports;
  } catch (cause) {
    throw loadError(platform, "path", cause);
  }
}

/** @param {string} platform */
function fromBuild(platform) {
  try {
    switch (platform) {
      case "linux-x64-gnu":
        return require("../../formbricks-audit-log.linux-x64-gnu.node");
      case "linux-x64-musl":
        return require("../../formbricks-audit-log.linux-x64-musl.node");
      case "linux-arm64-gnu":
        return require("../../formbricks-audit-log.linux-arm64-gnu.node");
      case "linux-arm64-musl":
        return require("../../formbricks-audit-log.linux-arm64-musl.node");
      case "darwin-arm64":
        return require("../../formbricks-audit-log.darwin-arm64.node");
      case "darwin-x64":
        return require("../../formbricks-audit-log.darwin-x64.node");
      case "win32-x64-msvc":
        return require("../../formbricks-audit-log.win32-x64-msvc.node");
    }
  } catch (cause) {
    if (/** @type {NodeJS.ErrnoException} */ (cause).code === "MODULE_NOT_FOUND") return undefined;
    throw loadError(platform, "build", cause);
  }
}

/** @param {string} platform */
function fromPackage(platform) {
  try {
    switch (platform) {
      case "linux-x64-gnu":
        checkVersion(require("formbricks-audit-log-linux-x64-gnu/package.json"));
        return require("formbricks-audit-log-linux-x64-gnu");
      case "linux-x64-musl":
        checkVersion(require("formbricks-audit-log-linux-x64-musl/package.json"));
        return require("formbricks-audit-log-linux-x64-musl");
      case "linux-arm64-gnu":
        checkVersion(require("formbricks-audit-log-linux-arm64-gnu/package.json"));
        return require("formbricks-audit-log-linux-arm64-gnu");
      case "linux-arm64-musl":
        checkVersion(require("formbricks-audit-log-linux-arm64-musl/package.json"));
        return require("formbricks-audit-log-linux-arm64-musl");
      case "darwin-arm64":
        checkVersion(require("formbricks-audit-log-darwin-arm64/package.json"));
        return require("formbricks-audit-log-darwin-arm64");
      case "darwin-x64":
        checkVersion(require("formbricks-audit-log-darwin-x64/package.json"));
        return require("formbricks-audit-log-darwin-x64");
      case "win32-x64-msvc":
        checkVersion(require("formbricks-audit-log-win32-x64-msvc/package.json"));
        return require("formbricks-audit-log-win32-x64-msvc");
    }
  } catch (cause) {
    throw loadError(platform, "package", cause);
  }
  throw loadError(platform, "unsupported");
}

/**
 * The JavaScript and the addon share a private protocol, which any release may change.
 * @param {{ version: string }} manifest
 */
function checkVersion(manifest) {
  if (manifest.version !== version) throw new VersionMismatch(`it is version ${manifest.version}`);
}

exports.load = load;
