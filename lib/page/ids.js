"use strict";
// Recognises pseudonyms and id fields, and makes the short tag that stands for an id in a sentence.
const { createHash } = require("node:crypto");

const PSEUDONYM = /^(?:anon|email)_[0-9a-f]{32}$/;
const HOLDS_ID = /.(Id|_id|By)s?$/;
/** With no vowels, a tag spells no word. */
const TAG_LETTERS = "23456789bcdfghjkmnpqrstvwxz";

/**
 * A few characters that tell two nameless things apart. An id's own ending may be one that many share.
 * @param {string} id
 */
function tagOf(id) {
  const bytes = createHash("sha256").update(id).digest().subarray(0, 4);
  return `#${Array.from(bytes, (byte) => TAG_LETTERS[byte % TAG_LETTERS.length]).join("")}`;
}

module.exports = { HOLDS_ID, PSEUDONYM, tagOf };
