"use strict";
// Recognises ids and markup in a string, and finds the part of it that a person wants to read.

const UUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/.source;
const CUID = /[a-z0-9]{24,25}/.source;
/** Matches letters with digits in two separate places, as ids have. A word with a year has them in one. */
const MIXED = /(?=[A-Za-z0-9]{0,30}\d[A-Za-z]{1,30}\d)/.source;
const WHOLE_ID = new RegExp(`^(?:[a-z]+_)?(?:${UUID}|${CUID}|${MIXED}[a-z0-9]{24,32})$`);
const SOME_ID = new RegExp(`${UUID}|(?<![\\p{L}\\d])${CUID}(?![\\p{L}\\d])|${MIXED}[A-Za-z0-9]{20}`, "u");
const BLOCK = /p|div|ul|ol|li|h[1-6]|blockquote/.source;
const RICH = new RegExp(`^\\s*<(?:${BLOCK})[\\s>]`);
const FORMATTING = new RegExp(`^</?(?:(${BLOCK}|br)|span|b|strong|i|em|u|s|code|a)(?=[\\s/>])`);
const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " }));
/** How much of what two long values share is kept on each side of their difference. */
const CONTEXT = 40;

/** @param {string} value */
function looksLikeId(value) {
  return WHOLE_ID.test(value);
}

/**
 * Whether a value would put an id or markup into a sentence.
 * @param {string} value
 */
function isTechnical(value) {
  return SOME_ID.test(value) || /<\/?[a-z][^<>]*>/i.test(value);
}

/**
 * The words of an editor's HTML, with each link's address. Anything else stays as it is, and so does HTML that does
 * more than format, since a reader must see a script.
 * @param {string} value
 * @param {boolean} isText Whether its field is known to hold rich text, which then need not be in paragraphs.
 */
function wordsIn(value, isText = false) {
  if (isText ? !value.includes("</") : !RICH.test(value) || !value.trimEnd().endsWith(">")) return value;
  let [isPlain, address] = [true, ""];
  const words = value.replace(/<[^<>]*>/g, (tag) => {
    const found = FORMATTING.exec(tag);
    isPlain &&= found !== null && !/[\s"'/]on\w+\s*=/i.test(tag);
    if (/^<a\s/.test(tag)) address = /\shref=["']?([^"'\s>]*)/.exec(tag)?.[1] ?? "";
    if (tag === "</a>" && address) return ` (${address})`;
    return found?.[1] ? " " : "";
  });
  return isPlain
    ? words
        .replace(/&(#x?[\da-f]{1,6}|\w+);/gi, decode)
        .replace(/\s+/g, " ")
        .trim()
    : value;
}

/**
 * @param {string} entity
 * @param {string} name
 */
function decode(entity, name) {
  const code = Number(name.replace(/^#/, "0"));
  return name[0] === "#" && code <= 0x10ffff ? String.fromCodePoint(code) : (ENTITIES.get(name) ?? entity);
}

/**
 * Where two texts differ, in whole words where they have any, with a little of what is around.
 * @param {string} before
 * @param {string} after
 * @returns {{ lead: string, before: string, after: string, rest: string }}
 */
function difference(before, after) {
  const most = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < most && before[head] === after[head]) head++;
  while (tail < most - head && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  head -=
    /[\p{L}\p{N}\p{M}]{0,20}[\ud800-\udbff]?$/u.exec(before.slice(Math.max(head - 21, 0), head))?.[0]
      .length ?? 0;
  tail -=
    /^[\udc00-\udfff]?[\p{L}\p{N}\p{M}]{0,20}/u.exec(before.slice(before.length - tail))?.[0].length ?? 0;
  const [lead, rest] = [before.slice(0, head), before.slice(before.length - tail)];
  return {
    lead: head > CONTEXT ? `…${lead.slice(-CONTEXT).replace(/^\S{0,15}\s|^[\udc00-\udfff]/, "")}` : lead,
    before: before.slice(head, before.length - tail),
    after: after.slice(head, after.length - tail),
    rest: tail > CONTEXT ? `${rest.slice(0, CONTEXT).replace(/\s\S{0,15}$|[\ud800-\udbff]$/, "")}…` : rest,
  };
}

module.exports = { difference, isTechnical, looksLikeId, wordsIn };
