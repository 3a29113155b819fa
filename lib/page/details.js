"use strict";
// All that an entry holds: what changed, who did it and from where, and its seal.
const { isByPosition } = require("./changes.js");
const { markup, text } = require("./html.js");
const { Values, elementName, noun, remark, trail } = require("./values.js");
const { clock, longDate, ordinal, titled } = require("./words.js");

/** @typedef {import("../../index.js").AuditEntry} Entry */
/** @typedef {import("./html.js").Content} Content */
/** @typedef {ReturnType<typeof import("./changes.js").readChanges>} Changes */

const MAX_ID = 300;
/** What happened to a list's element, and what a failed attempt would have done to it. */
const LIST_LABELS = {
  added: ["Added", "To add"],
  removed: ["Removed", "To remove"],
  moved: ["Moved", "To move"],
};

/**
 * @param {Entry} entry
 * @param {Changes} changes
 * @param {import("./names.js").NameOf} nameOf
 */
function details(entry, changes, nameOf) {
  return markup`${entry.changes !== undefined && recorded(entry, changes, new Values(nameOf))}
${entry.truncated && note("This entry was too large to record whole. A part that was left out may not have changed.")}
<div class="columns"><div><h4>Who and where</h4>${facts(entry, new Values(nameOf))}</div>
<div><h4>Seal</h4>${seal(entry)}</div></div>`;
}

/**
 * @param {Entry} entry
 * @param {Changes} changes
 * @param {Values} values
 */
function recorded(entry, { edits, isDiff, hasMore }, values) {
  const hasFailed = entry.status !== "success";
  const body = isDiff
    ? table(edits, hasFailed, values)
    : markup`<div class="whole">${values.show(entry.changes)}</div>`;
  const title = isDiff ? (hasFailed ? "What was attempted" : "What changed") : "Recorded values";
  const isPlain = entry.action === "created" || entry.action === "deleted";
  const notes = [
    hasFailed && "The attempt failed. The entry does not show that any of this took effect.",
    !isDiff && !isPlain && !hasFailed && "The entry has no earlier values to compare these with.",
    edits.some(({ path }) => isByPosition(path)) &&
      "A numbered key may be a position in a list, counted from 0. If the list shifted, it held another item before.",
    ((isDiff && hasMore) || values.wasCut) &&
      "Some of this entry is not shown here. A signed download has all of it.",
  ];
  return markup`<h4>${title}</h4>${body}${notes.map((words) => words && note(words))}`;
}

/**
 * @param {import("./changes.js").Edit[]} edits
 * @param {boolean} hasFailed
 * @param {Values} values
 */
function table(edits, hasFailed, values) {
  const afterTitle = hasFailed ? "Attempted" : "After";
  const hasValues = edits.some(({ kind }) => kind === "value");
  /** @type {(title: string, style: string, content: Content) => Content} */
  const cell = (title, style, content) => markup`<td data-title="${title}" class="${style}">${content}</td>`;
  const rows = edits.map(({ kind, path, index = 0, before, after }) => {
    values.wasCut ||= values.room <= 0;
    if (values.room <= 0) return undefined;
    const head = markup`<th scope="row">${path.length > 0 ? trail(path, values.nameOf, titled) : "The whole"}</th>`;
    values.spend(head);
    if (kind === "value") {
      const { key } = /** @type {{ key?: string }} */ (path.at(-1) ?? {});
      const old = before === undefined ? remark("not recorded") : values.show(before, key);
      return markup`<tr>${head}${cell("Before", before === undefined || hasFailed ? "" : "old", old)}
${cell(afterTitle, hasFailed ? "" : "new", values.show(after, key))}</tr>`;
    }
    const from = kind === "moved" && Number.isInteger(after?.from) && `from ${ordinal(after.from)} `;
    const place = markup`${kind === "moved" ? markup`${from}to` : kind === "added" ? "as" : "was"} ${ordinal(index)}`;
    const style = hasFailed ? "" : { added: "new", removed: "old", moved: "moved" }[kind];
    return markup`<tr>${head}<td colspan="2" class="${style}"><p><strong>${LIST_LABELS[kind][Number(hasFailed)]}</strong>
${elementName(after, undefined, values.nameOf)} <span class="place">(${place})</span></p>${kind !== "moved" && values.show(after)}</td></tr>`;
  });
  const titles = hasValues
    ? markup`<th scope="col">Before</th><th scope="col">${afterTitle}</th>`
    : markup`<th scope="col" colspan="2">Change</th>`;
  return markup`<table><thead><tr><th scope="col">Field</th>${titles}</tr></thead><tbody>${rows}</tbody></table>`;
}

/**
 * @param {Entry} entry
 * @param {Values} values
 */
function facts({ actor, action, target, timestamp, ipAddress, apiUrl, eventId }, values) {
  /** @type {(id: string, type: string) => Content} */
  const party = (id, type) => {
    const name = id !== "unknown" && values.nameOf(id, type);
    return markup`${name && markup`${text(name)}, `}${noun(type)} ${code(id)}`;
  };
  return list([
    ["When", `${longDate(timestamp)}, ${clock(timestamp, "00:00:00".length)} UTC`],
    [actor.impersonatorId ? "Account used" : "Account", party(actor.id, actor.type)],
    ["Impersonator", actor.impersonatorId && party(actor.impersonatorId, "user")],
    ["Action", code(action)],
    ["Item", party(target.id, target.type)],
    ["IP address", ipAddress && ipAddress !== "unknown" && code(ipAddress)],
    ["Request", apiUrl && code(apiUrl)],
    ["Error reference", eventId && code(eventId)],
    ["Context", actor.context !== undefined && values.show(actor.context)],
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
