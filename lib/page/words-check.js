"use strict";
// Checks an app's `words`, so that a misspelling is an error at start-up and not a wrong sentence later.
const { auditError } = require("../errors.js");
const { isRecord } = require("./changes.js");

/** @typedef {(value: any, place: string) => void} Check */

const PLACEHOLDER =
  /^(target|name|newName|whose|old|new|item|parent|from|to|key|language|(changes|previous|context|known|item)(\.[^.|]+)+(\|[^|]+\|[^|]+)?)$/;

/** @type {(what: string, test: (value: any) => unknown) => Check} */
const must = (what, test) => (value, place) => {
  if (!test(value)) throw invalid(place, `must be ${what}`);
};
const string = must("a non-empty string", (value) => typeof value === "string" && value !== "");
const boolean = must("true or false", (value) => typeof value === "boolean");
const scalar = must("a string, a number, a boolean or null", (value) => Object(value) !== value);

/** @type {(check: Check, what?: string) => Check} */
const listOf =
  (check, what = "a list") =>
  (value, place) => {
    must(what, Array.isArray)(value, place);
    for (const [at, item] of value.entries()) check(item, `${place}[${at}]`);
  };

/** @type {(check: Check) => Check} */
const recordOf = (check) => (value, place) => {
  must("an object", isRecord)(value, place);
  for (const [key, member] of Object.entries(value)) check(member, `${place}.${key}`);
};

/** @type {(members: Record<string, Check>, required?: string[]) => Check} */
const shape =
  (members, required = []) =>
  (value, place) => {
    must("an object", isRecord)(value, place);
    for (const key of new Set([...required, ...Object.keys(value)])) {
      if (!Object.hasOwn(members, key))
        throw invalid(`${place}.${key}`, `is not known; there are ${Object.keys(members).join(", ")}`);
      if (value[key] !== undefined || required.includes(key)) members[key](value[key], `${place}.${key}`);
    }
  };

/** @type {(check: Check, ofString?: Check) => Check} */
const orString =
  (check, ofString = string) =>
  (value, place) =>
    (typeof value === "string" ? ofString : check)(value, place);

/** @type {Check} */
function wording(value, place) {
  string(value, place);
  for (const [whole, inside] of value.matchAll(/\{([^{}]*)\}/g)) {
    if (!PLACEHOLDER.test(inside)) throw invalid(place, `has the unknown placeholder ${whole}`);
  }
}

/** @type {Check} */
function pattern(source, place) {
  try {
    RegExp(source);
  } catch {
    throw invalid(place, `has ${source}, which is not a regular expression`);
  }
}

/** @type {Check} */
function patterns(value, place) {
  recordOf(string)(value, place);
  for (const source of Object.keys(value)) pattern(source, place);
}

const template = orString(listOf(wording, "a string or a list"), wording);
const idPattern = must('fields with one separator, such as "{a}-{b}"', (value) =>
  /^\{\w+\}([^{}]+)\{\w+\}(\1\{\w+\})*$/.test(value),
);
/** @type {(check: Check, keys: string) => Record<string, Check>} */
const each = (check, keys) => Object.fromEntries(keys.split(" ").map((key) => [key, check]));

const field = shape({
  ...each(string, "label refersTo keyRefersTo item switch"),
  ...each(boolean, "text whole ignore unordered"),
  ...each(template, "set cleared changed added removed moved swapped"),
  minor: orString(boolean, pattern),
  values: recordOf(string),
  to: recordOf(template),
  from: recordOf(recordOf(template)),
});
const fields = recordOf(orString(field));
const action = shape(
  { did: template, tried: template, label: string, signsIn: boolean, changes: listOf(string) },
  ["did", "tried"],
);
const sentence = shape(
  {
    action: orString(listOf(string, "a string or a list")),
    when: recordOf(scalar),
    id: idPattern,
    ...each(boolean, "own aboutTarget"),
    ...each(template, "did tried"),
  },
  ["action"],
);
const kind = shape({
  ...each(string, "noun label standsFor idInUrl wrapper"),
  person: boolean,
  name: listOf(string),
  called: template,
  id: idPattern,
  fields,
  sentences: listOf(sentence),
});
const words = shape({
  actions: recordOf(orString(action)),
  kinds: recordOf(orString(kind)),
  fields,
  actors: recordOf(string),
  mentions: patterns,
});

/**
 * @param {string} place
 * @param {string} why
 */
function invalid(place, why) {
  return auditError("AUDIT_INVALID_CONFIG", `createAuditPage: ${place} ${why}`);
}

exports.checkWords = (/** @type {unknown} */ value) => words(value, "words");
exports.invalidWords = invalid;
