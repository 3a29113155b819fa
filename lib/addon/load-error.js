"use strict";
// Says why the addon did not load, and what to do about it.
const { name, version } = require("../../package.json");

const ALLOW_ADDONS = "Run Node without --no-addons; with --permission, add --allow-addons.";

class VersionMismatch extends Error {}

/**
 * @param {string} platform
 * @param {"path" | "build" | "package" | "unsupported"} source Where the addon was sought.
 * @param {any} [cause]
 */
function loadError(platform, source, cause) {
  const pkg = `${name}-${platform}@${version}`;
  const [sought, fix] = {
    path: [
      `${process.env.NAPI_RS_NATIVE_LIBRARY_PATH}, named by NAPI_RS_NATIVE_LIBRARY_PATH`,
      `Correct that variable, or unset it to use the package ${pkg}.`,
    ],
    build: [
      `${name}.${platform}.node, built from source`,
      `Build it again on this system (npm run build), or delete it to use the package ${pkg}.`,
    ],
    package: [`the package ${pkg}`, packageFix(platform, pkg, cause)],
    unsupported: [
      `the package ${pkg}`,
      "In a checkout, with Rust, run `npm run build`. Then set NAPI_RS_NATIVE_LIBRARY_PATH to the .node file.",
    ],
  }[source];
  // The rest of a resolution error is its require stack.
  const reason = cause ? String(cause.message).split("\n")[0] : "there is no such package for this platform";
  const message = [
    `${name} could not load its binary for ${platform}.`,
    `Looked for: ${sought}`,
    `Cause: ${reason}`,
    `Fix: ${cause?.code === "ERR_DLOPEN_DISABLED" ? ALLOW_ADDONS : fix}`,
  ].join("\n  ");
  return Object.assign(new Error(message, cause && { cause }), { code: "AUDIT_LOAD_FAILED" });
}

/**
 * @param {string} platform
 * @param {string} pkg
 * @param {any} cause
 */
function packageFix(platform, pkg, cause) {
  const install = `\`npm install ${pkg}\`, or its tarball`;
  if (cause instanceof VersionMismatch) return `Install the same version as ${name}: ${install}.`;
  if (cause?.code !== "MODULE_NOT_FOUND") {
    return `The file is damaged or does not suit this system. Remove node_modules, then ${install}.`;
  }
  return [
    `Install it: ${install}. It is an optional dependency, so --omit=optional leaves it out,`,
    `and so does copying node_modules from a system that is not ${platform}.`,
    `With a bundler, keep ${name} external (in Next.js: serverExternalPackages).`,
    "In a checkout, run `npm run build`.",
  ].join("\n       ");
}

exports.loadError = loadError;
exports.VersionMismatch = VersionMismatch;
