"use strict";
// A misspelt field would vanish without a word. Refusing the event for it would lose more.
const { say } = require("../notice.js");

const KNOWN = `actor impersonatorId context action target organizationId status ipAddress apiUrl eventId
  oldObject newObject changes partial targetName`.split(/\s+/);
/**
 * How many field names are remembered. Users' data, spread into an event, could bring new ones without end.
 */
const MAX_NAMES = KNOWN.length + 32;

const seen = new Set(KNOWN);

/** @param {object} event */
function nameUnknownFields(event) {
  for (const name in event) {
    if (seen.has(name) || seen.size >= MAX_NAMES) continue;
    seen.add(name);
    // Such data may also have an address or a token for a key.
    const isWords = name.length <= 40 && /^[$_]*[A-Za-z][A-Za-z_-]*\d{0,2}$/.test(name);
    const field = isWords ? `the event field "${name}"` : "an event field with an odd name";
    say(`${field} is not known, and is left out of the log`);
  }
}

exports.nameUnknownFields = nameUnknownFields;
