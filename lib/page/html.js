"use strict";
// Builds HTML. Whatever is put into `markup` is escaped, unless `markup` made it.

class Html {
  /** @param {string} source */
  constructor(source) {
    this.source = source;
  }
}

/** @typedef {Html | string | number | false | null | undefined} Piece */
/** @typedef {Piece | Piece[]} Content */

/** Characters that cannot be seen, or that reorder the text around them. */
const UNSEEN = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\u115f\u1160\u2800\u3164\uffa0]/gu;
/** Joiners and direction marks, which Persian, Hebrew and emoji need, but which only hide in ASCII text. */
const SPELLING = /^[^\p{ASCII}\p{Cf}][\u200c-\u200f]$/u;

/**
 * @param {TemplateStringsArray} fixed
 * @param {Content[]} contents
 */
function markup(fixed, ...contents) {
  let source = fixed[0];
  for (let at = 0; at < contents.length; at++) source += write(contents[at]) + fixed[at + 1];
  return new Html(source);
}

/**
 * @param {Content} content
 * @returns {string}
 */
function write(content) {
  if (content instanceof Html) return content.source;
  if (Array.isArray(content))
    return content.reduce((/** @type {string} */ source, piece) => source + write(piece), "");
  if (content === false || content === null || content === undefined) return "";
  return String(content).replace(/[&<>"'\r]/g, (char) => `&#${char.charCodeAt(0)};`);
}

/**
 * Users' text, cut to `max` characters, with nothing unseen in it and no tower of accents.
 * @param {unknown} value
 * @param {number} max
 */
function legible(value, max) {
  const whole = String(value);
  const cut = whole.length > max ? `${whole.slice(0, max).replace(/[\ud800-\udbff]$/, "")}…` : whole;
  if (/^[ -~]*$/.test(cut)) return cut;
  return cut.replace(/(\p{M}{4})\p{M}+/gu, "$1…").replace(UNSEEN, (char, at, all) => {
    if (char === "\n") return "↵";
    if (SPELLING.test(all.slice(Math.max(at - 1, 0), at + 1))) return char;
    return `⟨U+${char.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}⟩`;
  });
}

/**
 * As `legible`, and isolated, so that right-to-left text cannot reorder the sentence that it stands in.
 * @param {unknown} value
 */
function text(value, max = 80) {
  return markup`<bdi>${legible(value, max)}</bdi>`;
}

/**
 * @param {Content[]} items
 * @param {string} separator
 */
function joined(items, separator) {
  return new Html(items.map(write).join(write(separator)));
}

exports.Html = Html;
exports.joined = joined;
exports.legible = legible;
exports.markup = markup;
exports.text = text;
