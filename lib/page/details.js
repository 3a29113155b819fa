"use strict";
// All that an entry holds: what changed, who did it and from where, and its seal.
const { isByPosition, keysOf } = require("./changes.js");
const { markup, text } = require("./html.js");
const { tagOf } = require("./ids.js");
const { nounOf } = require("./parties.js");
const { dateIn, elementName } = require("./phrases.js");
const { Values, remark } = require("./values.js");
const { ordinal } = require("./words.js");

/** @typedef {import("../../index.js").AuditEntry} Entry */
/** @typedef {import("./html.js").Content} Content */
/** @typedef {import("./reading.js").Reading} Reading */
/** @typedef {import("./changes.js").Edit} Edit */

const MAX_ID = 300;
const MAX_ROWS = 100;
/** What happened to a list's element, and what a failed attempt would have done to it. */
const LIST_LABELS = {
  added: ["Added", "To add"],
  removed: ["Removed", "To remove"],
  moved: ["Moved", "To move"],
};

/**
 * @param {Reading} reading
 * @param {import("./parties.js").View} view
 */
function details(reading, view) {
  const { entry, kind } = reading;
  return markup`${entry.changes !== undefined && recorded(reading, new Values({ ...view, kind }))}
${entry.truncated && note("This entry was too large to record whole. A part that was left out may not have changed.")}
<div class="columns"><div><h4>Who and where</h4>${facts(entry, view)}</div>
<div><h4>Seal</h4>${seal(entry)}</div></div>`;
}

/**
 * @param {Reading} reading
 * @param {Values} values
 */
function recorded({ changes, hasFailed, isWhole, diff: { edits, others, isDiff, hasMore } }, values) {
  const title = isDiff ? (hasFailed ? "What was attempted" : "What changed") : "Recorded values";
  let body;
  if (!isDiff) body = markup`<div class="whole">${values.show(changes)}</div>`;
  else body = edits.length > 0 ? table(edits, hasFailed, values) : note("The entry shows no change.");
  const also = isDiff && others.length > 0 && alsoRecorded(others, values);
  const notes = [
    hasFailed && "The attempt failed. The entry does not show that any of this took effect.",
    !isDiff && !isWhole && !hasFailed && "The entry has no earlier values to compare these with.",
    [...edits, ...others].some(({ path }) => isByPosition(path)) &&
      "A numbered key may be a position in a list, counted from 0. If the list shifted, it held another item before.",
    ((isDiff && hasMore) || values.wasCut) &&
      "Some of this entry is not shown here. A signed download has all of it.",
  ];
  return markup`<h4>${title}</h4>${body}${also}${notes.map((words) => words && note(words))}`;
}

/**
 * Values that only one of the two objects had, or whose difference means nothing.
 * @param {Edit[]} edits
 * @param {Values} values
 */
function alsoRecorded(edits, values) {
  const rows = edits.map(({ path, before, after }, at) => {
    values.wasCut ||= values.room <= 0 || at >= MAX_ROWS;
    if (values.room <= 0 || at >= MAX_ROWS) return undefined;
    return markup`<dt>${values.spend(values.trail(path))}</dt><dd>${values.show(after ?? before ?? null, keysOf(path))}</dd>`;
  });
  return markup`<h4>Also recorded</h4><div class="whole"><dl class="members">${rows}</dl></div>
${note("The entry does not show whether these are new.")}`;
}

/**
 * @param {Edit[]} edits
 * @param {boolean} hasFailed
 * @param {Values} values
 */
function table(edits, hasFailed, values) {
  const afterTitle = hasFailed ? "Attempted" : "After";
  const hasValues = edits.some(({ kind }) => kind === "value");
  /** @type {(title: string, style: string, content: Content) => Content} */
  const cell = (title, style, content) => markup`<td data-title="${title}" class="${style}">${content}</td>`;
  const rows = edits.map(({ kind, path, index = 0, before, after }, at) => {
    values.wasCut ||= values.room <= 0 || at >= MAX_ROWS;
    if (values.room <= 0 || at >= MAX_ROWS) return undefined;
    const head = markup`<th scope="row">${path.length > 0 ? values.trail(path) : "The whole"}</th>`;
    values.spend(head);
    const keys = keysOf(path);
    if (kind === "value") {
      const [old, now] =
        before === undefined
          ? [remark("not recorded"), values.show(after, keys)]
          : values.pair(before, after, keys);
      return markup`<tr>${head}${cell("Before", before === undefined || hasFailed ? "" : "old", old)}
${cell(afterTitle, hasFailed ? "" : "new", now)}</tr>`;
    }
    const from = kind === "moved" && Number.isInteger(after?.from) && `from ${ordinal(after.from)} `;
    const place = markup`${kind === "moved" ? markup`${from}to` : kind === "added" ? "as" : "was"} ${ordinal(index)}`;
    const style = hasFailed ? "" : { added: "new", removed: "old", moved: "moved" }[kind];
    return markup`<tr>${head}<td colspan="2" class="${style}"><p><strong>${LIST_LABELS[kind][Number(hasFailed)]}</strong>
${elementName(after, path, undefined, values.scope)} <span class="place">(${place})</span></p>${kind !== "moved" && values.show(after, keys)}</td></tr>`;
  });
  const titles = hasValues
    ? markup`<th scope="col">Before</th><th scope="col">${afterTitle}</th>`
    : markup`<th scope="col" colspan="2">Change</th>`;
  return markup`<table><thead><tr><th scope="col">Field</th>${titles}</tr></thead><tbody>${rows}</tbody></table>`;
}

/**
 * @param {Entry} entry
 * @param {import("./parties.js").View} view
 */
function facts({ actor, action, target, timestamp, ipAddress, apiUrl, eventId }, view) {
  const { names, links, words, timeZone = "UTC" } = view;
  /** @type {(id: string, type: string) => Content} */
  const party = (id, type) => {
    // An entry from Formbricks' own log may have no target id at all.
    if (!id || id === "unknown") return markup`${nounOf(type, view)}, ${remark("id not recorded")}`;
    return markup`${text(names.seen(id, type) ?? tagOf(id))}, ${nounOf(type, view)} ${code(id)}`;
  };
  const hasOtherName =
    Boolean(target.name) &&
    !words.kind(target.type).isPerson &&
    (target.id === "unknown" || target.name !== names.seen(target.id, target.type));
  const hasAddress = ipAddress && ipAddress !== "unknown";
  const context = new Values({ ...view, kind: words.kind("") });
  return list([
    ["When", `${dateIn(timestamp, timeZone, true) ?? timestamp} ${timeZone}`],
    [actor.impersonatorId ? "Account used" : "Account", party(actor.id, actor.type)],
    ["Impersonator", actor.impersonatorId && party(actor.impersonatorId, "user")],
    ["Action", code(action)],
    ["Item", party(target.id, target.type)],
    ["Its name then", hasOtherName && text(target.name, MAX_ID)],
    ["IP address", hasAddress && markup`<a href="${links?.only({ ipAddress })}">${code(ipAddress)}</a>`],
    ["Request", apiUrl && code(apiUrl)],
    ["Error reference", eventId && code(eventId)],
    ["Context", actor.context !== undefined && context.show(actor.context)],
  ]);
}

/** @param {Entry} entry An imported one, from Formbricks' own log, has no `chain` and no `entryId`. */
function seal({ chain, entryId, integrityHash, previousHash }) {
  return markup`<p class="sealed">✓ Checked: not altered since it was written.</p>${list([
    ["Number", chain && markup`${chain.seq} in chain ${code(chain.id)}`],
    ["Entry", entryId && code(entryId)],
    ["Seal", code(integrityHash)],
    ["Follows", previousHash ? code(previousHash) : "The start of the chain"],
  ])}`;
}

/** @param {[string, Content][]} rows Those with no content are left out. */
function list(rows) {
  return markup`<dl class="facts">${rows.map(([title, content]) => content && markup`<dt>${title}</dt><dd>${content}</dd>`)}</dl>`;
}

/** @param {string} value */
function code(value) {
  return markup`<code>${text(value, MAX_ID)}</code>`;
}

/** @param {string} words */
function note(words) {
  return markup`<p class="note">${words}</p>`;
}

exports.details = details;
