"use strict";
// Hands settings to the engine, which parses them. Rust cannot safely read the environment itself:
// JavaScript may change it at any moment, and a worker thread has its own.
const { isRegExp } = require("node:util").types;
const { auditError } = require("../errors.js");
const { load } = require("./native.js");

const OURS = /^(AUDIT_LOG_|ENCRYPTION_KEY$|REDIS_URL$|NODE_EXTRA_CA_CERTS$)/;
/** What tells libpq how to protect a connection, and where it keeps its certificates. */
const LIBPQ = /^(PG(SSL|REQUIRE|CHANNELBINDING$|GSSENCMODE$|SERVICE$)|HOME$|APPDATA$)/;

/**
 * The settings that last meant "off". Reading the whole environment for every call would be slow.
 * @type {string | undefined}
 */
let off;

/** @returns {string} JSON for `Sources::from_json`: our variables, and the options given to `configure`. */
function sources() {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => OURS.test(name) || LIBPQ.test(name)),
  );
  return `{"env":${JSON.stringify(env)},"options":${load().options()}}`;
}

/** @returns {boolean} Whether logging is on. Throws if a setting is bad. */
function activate() {
  const switches = `${process.env.AUDIT_LOG_ENABLED} ${load().options()}`;
  if (switches === off) return false;
  const isOn = load().activate(sources());
  off = isOn ? undefined : switches;
  return isOn;
}

/** @param {Record<string, unknown>} options Any but `destination`. */
function setOptions(options) {
  let json;
  try {
    json = JSON.stringify(options, (key, value) => {
      if (isRegExp(value)) return { $regexp: value.source, flags: value.flags };
      // JSON would drop these, and a mistake would pass for a default.
      if (["function", "symbol", "bigint"].includes(typeof value) || Number.isNaN(value))
        return { invalid: key };
      return value instanceof Set ? [...value] : value;
    });
  } catch {
    throw auditError("AUDIT_INVALID_CONFIG", "the options of configure must be plain data");
  }
  load().configure(json);
}

exports.activate = activate;
exports.setOptions = setOptions;
exports.sources = sources;
