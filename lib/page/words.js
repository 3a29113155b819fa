"use strict";
// English for actions, keys, counts and times. All times are in UTC.

/**
 * What was done, and what was tried. `{}` stands for the target. An action without one concerns an account.
 * @type {Map<string, [did: string, tried: string]>}
 */
const VERBS = new Map([
  ["created", ["created {}", "create {}"]],
  ["updated", ["updated {}", "update {}"]],
  ["deleted", ["deleted {}", "delete {}"]],
  ["archived", ["archived {}", "archive {}"]],
  ["restored", ["restored {}", "restore {}"]],
  ["purged", ["purged {}", "purge {}"]],
  ["merged", ["merged {}", "merge {}"]],
  ["queried", ["queried {}", "query {}"]],
  ["exported", ["exported {}", "export {}"]],
  ["createdUpdated", ["created or updated {}", "create or update {}"]],
  ["bulkCreated", ["ran a bulk creation for {}", "run a bulk creation for {}"]],
  ["createdFromCSV", ["ran a CSV import for {}", "run a CSV import for {}"]],
  ["copiedToOtherEnvironment", ["copied {} to another environment", "copy {} to another environment"]],
  ["copiedToOtherWorkspace", ["copied {} to another workspace", "copy {} to another workspace"]],
  ["addedToResponse", ["added {} to a response", "add {} to a response"]],
  ["removedFromResponse", ["removed {} from a response", "remove {} from a response"]],
  ["subscriptionAccessed", ["opened the subscription of {}", "open the subscription of {}"]],
  ["subscriptionUpdated", ["updated the subscription of {}", "update the subscription of {}"]],
  ["signedIn", ["signed in", "sign in"]],
  ["userSignedOut", ["signed out", "sign out"]],
  ["authenticationAttempted", ["attempted to sign in", "sign in"]],
  ["authenticationSucceeded", ["passed the sign-in check", "sign in"]],
  ["passwordVerified", ["gave the right password", "pass the password check"]],
  ["passwordReset", ["used the password reset", "use the password reset"]],
  ["twoFactorRequired", ["was asked for a second factor", "pass the two-factor check"]],
  ["twoFactorAttempted", ["attempted the two-factor check", "pass the two-factor check"]],
  ["twoFactorVerified", ["passed the two-factor check", "pass the two-factor check"]],
  ["emailVerified", ["verified an e-mail address", "verify an e-mail address"]],
  ["emailVerificationAttempted", ["attempted to verify an e-mail address", "verify an e-mail address"]],
  ["verificationEmailSent", ["had a verification e-mail sent", "have a verification e-mail sent"]],
]);

/** When one of these fails, the actor is only who the caller claimed to be. */
const PROVES_IDENTITY =
  /^(signedIn|authentication\w+|passwordVerified|twoFactor(Required|Attempted|Verified))$/;

const TARGET_TYPES =
  `apiKey contact integration invite membership organization project response segment survey
  tag team user webhook workspace`.split(/\s+/);

const ACRONYM = /^(api|csv|id|ip|jwt|pin|sso|url)$/;
const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");

/**
 * `apiKey` or `api_key` as "API key". What does not look like a programmer's name stays as it is.
 * @param {string} key
 */
function spaced(key) {
  if (key.length > 60 || !/^[a-z]+([A-Z_][A-Za-z_]*)?$/.test(key)) return key;
  const words = key.split(/_+|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
  return words.map((word) => (ACRONYM.test(word) ? word.toUpperCase() : word)).join(" ");
}

/**
 * A key as it reads after "the".
 * @param {string} key
 */
function fieldName(key) {
  const isSwitch = /^(is|has|can|allow|enable|hide|show|use)[A-Z_]\w{0,20}$/.test(key);
  return isSwitch ? `“${spaced(key)}” setting` : term(key);
}

/**
 * A key or a type within a sentence. One that a user may have typed is quoted, or it could pass for our words.
 * @param {string} key
 */
function term(key) {
  if (/^[\w.-]+$/.test(key)) return spaced(key);
  return `“${key.slice(0, 36).replace(/[“”]/g, '"')}${key.length > 36 ? "…" : ""}”`;
}

/** @param {string} key */
function titled(key) {
  return spaced(key).replace(/^[a-z](?=[a-zA-Z ]*$)/, (first) => first.toUpperCase());
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} many
 */
function counted(count, one, many) {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${count === 1 ? one : many}`;
}

/** @param {number} index From 0, which is "1st". */
function ordinal(index) {
  const isTeen = Math.floor((index + 1) / 10) % 10 === 1;
  return `${index + 1}${(!isTeen && ["st", "nd", "rd"][index % 10]) || "th"}`;
}

// These are spelled by hand because the first use of `Intl` holds the event loop for tens of milliseconds.

/** @param {string | number} time */
function shortDate(time) {
  const date = new Date(time);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]?.slice(0, 3)}`;
}

/** @param {string | number} time */
function longDate(time) {
  const date = new Date(time);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

/** @param {string | number} time */
function weekday(time) {
  return WEEKDAYS[new Date(time).getUTCDay()];
}

/** @param {string | number} time */
function clock(time, length = "00:00".length) {
  return new Date(time).toJSON()?.slice(11, 11 + length);
}

module.exports = {
  PROVES_IDENTITY,
  TARGET_TYPES,
  VERBS,
  clock,
  counted,
  fieldName,
  longDate,
  ordinal,
  shortDate,
  spaced,
  term,
  titled,
  weekday,
};
