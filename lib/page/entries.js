"use strict";
// The list of entries, under a heading for each day.
const { setImmediate: nextTurn } = require("node:timers/promises");
const { readChanges } = require("./changes.js");
const { details } = require("./details.js");
const { markup } = require("./html.js");
const { sentence } = require("./sentence.js");
const { VERBS, clock, longDate, weekday } = require("./words.js");

/** @typedef {import("../../index.js").AuditEntry} Entry */

/** Large entries take a while to draw, so the app gets its event loop back this often. */
const SLICE_MS = 4;

/**
 * Strokes on a square of 16.
 * @type {Record<string, string>}
 */
const ICONS = {
  failed: "M8 3v6M8 12.5v.01",
  created: "M8 3v10M3 8h10",
  updated: "M3 13l.7-3L11 2.7 13.3 5 6 12.3z",
  deleted: "M3 4.5h10M6.5 2.5h3M4.5 4.5l.6 9h5.8l.6-9",
  account: "M8 7.5a2.5 2.5 0 100-5 2.5 2.5 0 000 5zM3 13.5c.5-4.5 9.5-4.5 10 0",
  other: "M8 10.5a2.5 2.5 0 100-5 2.5 2.5 0 000 5z",
};

/**
 * @param {Entry[]} entries
 * @param {import("./sentence.js").View} view
 */
async function entryList(entries, view) {
  /** @type {{ title: string, items: import("./html.js").Html[] }[]} */
  const days = [];
  let sliceBegan = -Infinity;
  for (const entry of entries) {
    if (performance.now() - sliceBegan > SLICE_MS) {
      await nextTurn();
      sliceBegan = performance.now();
    }
    const title = `${weekday(entry.timestamp)}, ${longDate(entry.timestamp)}`;
    if (days.at(-1)?.title !== title) days.push({ title, items: [] });
    days.at(-1)?.items.push(item(entry, view));
  }
  return days.map(({ title, items }) => markup`<h3>${title}</h3><ol class="card entries">${items}</ol>`);
}

/**
 * @param {Entry} entry
 * @param {import("./sentence.js").View} view
 */
function item(entry, view) {
  const changes = readChanges(entry);
  const kind = kindOf(entry);
  const time = clock(entry.timestamp);
  return markup`<li class="entry ${kind}">
<svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d="${ICONS[kind]}"/></svg>
<p class="sentence">${sentence(entry, changes, view)}</p>
<time datetime="${entry.timestamp}">${time}</time>
<details><summary>Details<span class="unseen"> of the entry at ${time}</span></summary>
<div class="details">${details(entry, changes, view.nameOf)}</div></details></li>`;
}

/**
 * @param {Entry} entry
 * @returns {string} A key of `ICONS`.
 */
function kindOf({ action, status }) {
  if (status !== "success") return "failed";
  if (action === "created" || action === "updated" || action === "deleted") return action;
  return VERBS.get(action)?.[0].includes("{}") === false ? "account" : "other";
}

exports.entryList = entryList;
