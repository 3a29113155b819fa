"use strict";
const { isIP, isIPv4 } = require("node:net");
const { auditError } = require("../errors.js");

/** @type {typeof import("../../next.js").clientIp} */
function clientIp(headers, trust = 1) {
  const { header, trustedHops } = readTrust(trust);
  if (trustedHops === 0) return "unknown";
  // Each proxy appends the address that it saw. All to the left of ours is whatever the client sent.
  const value = valueOf(headers, header);
  let hop = header === "forwarded" ? forwardedFor(value, trustedHops) : value.split(",").at(-trustedHops);
  // This one always ends in a port, and has no brackets to tell that from the end of an IPv6 address.
  if (header === "cloudfront-viewer-address") hop = hop?.replace(/:\d+$/, "");
  return address(hop?.trim() ?? "") ?? "unknown";
}

/** @param {number | import("../../next.js").ClientIpOptions} trust */
function readTrust(trust) {
  const isOptions = typeof trust === "object" && trust !== null;
  const { header = "x-forwarded-for", trustedHops = 1, ...rest } = isOptions ? trust : { trustedHops: trust };
  const [unknown] = Object.keys(rest);
  // A misspelt option would quietly trust another header.
  if (unknown) throw invalid(`clientIp has no option ${unknown}; it takes header and trustedHops`);
  if (!Number.isInteger(trustedHops) || trustedHops < 0) {
    const hint = typeof trust === "string" ? '; name a header as { header: "X-Real-IP" }' : "";
    throw invalid(`trustedHops must be a whole number, 0 or more${hint}`);
  }
  if (typeof header !== "string" || !/^[\w.-]+$/.test(header))
    throw invalid("header must be the name of one HTTP header");
  return { header: header.toLowerCase(), trustedHops };
}

/**
 * @param {any} headers
 * @param {string} header
 * @returns {string}
 */
function valueOf(headers, header) {
  if (typeof headers.get === "function") return headers.get(header) ?? "";
  const fields = Object.entries(headers).filter(([name]) => name.toLowerCase() === header);
  return fields.flatMap(([, value]) => value ?? []).join(",");
}

/**
 * The `for` of one element of a `Forwarded` header (RFC 7239).
 * @param {string} value
 * @param {number} hops
 */
function forwardedFor(value, hops) {
  const pairs = splitFromRight(splitFromRight(value, ",")[hops - 1] ?? "", ";");
  const found = pairs.flatMap((pair) => /^for=("?)(.*)\1$/i.exec(pair.trim())?.[2] ?? []);
  // A port may be a made-up name that begins with an underscore.
  return found.length === 1 ? found[0].replace(/:_[\w.-]+$/, "") : undefined;
}

/**
 * Splits outside quotes, the last part first. Read from the left, a quote that the client left open would
 * swallow what our proxies appended.
 * @param {string} text
 * @param {string} separator
 */
function splitFromRight(text, separator) {
  const parts = [];
  let [end, isQuoted] = [text.length, false];
  for (let at = end - 1; at >= 0; at--) {
    // Inside a quoted string, only an escaped quote follows a backslash: the opening one follows "=".
    if (text[at] === '"' && !(isQuoted && text[at - 1] === "\\")) isQuoted = !isQuoted;
    if (text[at] !== separator || isQuoted) continue;
    parts.push(text.slice(at + 1, end));
    end = at;
  }
  return [...parts, text.slice(0, end)];
}

/**
 * Without its port, brackets and zone. A dual-stack socket shows an IPv4 client as `::ffff:a.b.c.d`.
 * @param {string} hop
 */
function address(hop) {
  const host = /^\[([^\]]*)\](?::\d+)?$/.exec(hop)?.[1] ?? /^([\d.]+):\d+$/.exec(hop)?.[1] ?? hop;
  if (!isIP(host)) return undefined;
  const bare = host.split("%")[0].toLowerCase();
  return bare.startsWith("::ffff:") && isIPv4(bare.slice(7)) ? bare.slice(7) : bare;
}

/** @param {string} message */
function invalid(message) {
  return auditError("AUDIT_INVALID_CONFIG", message);
}

exports.clientIp = clientIp;
