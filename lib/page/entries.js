"use strict";
// The list of entries, under a heading for each day, with each run of empty saves folded into one row.
const { details } = require("./details.js");
const { markup } = require("./html.js");
const { inSlices } = require("./narrator.js");
const { clock, longDate, weekday } = require("./time.js");
const { grouped } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */
/** @typedef {import("./narrator.js").Told} Told */
/** @typedef {import("./parties.js").View} View */

/**
 * Strokes on a square of 16.
 * @type {Record<string, string>}
 */
const ICONS = {
  failed: "M8 3v6M8 12.5v.01",
  created: "M8 3v10M3 8h10",
  updated: "M3 13l.7-3L11 2.7 13.3 5 6 12.3z",
  deleted: "M3 4.5h10M6.5 2.5h3M4.5 4.5l.6 9h5.8l.6-9",
  saved: "M3.5 8.5l3 3 6-7",
  account: "M8 7.5a2.5 2.5 0 100-5 2.5 2.5 0 000 5zM3 13.5c.5-4.5 9.5-4.5 10 0",
  other: "M8 10.5a2.5 2.5 0 100-5 2.5 2.5 0 000 5z",
};

/**
 * @param {Told[]} all
 * @param {import("./narrator.js").Narrator} narrator That told them.
 */
async function entryList(all, { view }) {
  const zone = view.timeZone ?? "UTC";
  /** @type {{ title: string, rows: { told: Told, item: Html }[][] }[]} */
  const days = [];
  /**
   * The rows of the present run of empty saves, by who saved what. Two open editors take turns.
   * @type {Map<string, (typeof days)[0]["rows"][0]>}
   */
  const run = new Map();
  await inSlices(all, (told) => {
    const { actor, target, timestamp } = told.entry;
    const title = `${weekday(timestamp, zone)}, ${longDate(timestamp, zone)}`;
    const isNewDay = days.at(-1)?.title !== title;
    if (isNewDay) days.push({ title, rows: [] });
    const isEmpty = told.reading.isEmptySave && Boolean(told.reading.targetId);
    if (isNewDay || !isEmpty) run.clear();
    const key = JSON.stringify([actor.id, actor.type, actor.impersonatorId, target.id, target.type]);
    const row = run.get(key) ?? [];
    if (row.push({ told, item: item(told, view) }) === 1) days.at(-1)?.rows.push(row);
    if (isEmpty) run.set(key, row);
  });
  return days.map(({ title, rows }) => {
    const items = rows.map((row) => (row.length > 1 ? fold(row, zone) : row[0].item));
    return markup`<h3>${title}</h3><ol class="card entries">${items}</ol>`;
  });
}

/**
 * @param {Told} told
 * @param {View} view
 */
function item({ entry, reading, sentence }, view) {
  const kind = kindOf(reading);
  const time = clock(entry.timestamp, view.timeZone ?? "UTC");
  return markup`<li class="entry ${kind}">${icon(kind)}
<p class="sentence">${sentence}</p>
<time datetime="${entry.timestamp}">${time}</time>
<details><summary>Details<span class="unseen"> of the entry at ${time}</span></summary>
<div class="details">${details(reading, view)}</div></details></li>`;
}

/**
 * @param {{ told: Told, item: Html }[]} saves Newest first.
 * @param {string} zone
 */
function fold(saves, zone) {
  const [to, from] = [saves[0], saves[saves.length - 1]].map(({ told }) => clock(told.entry.timestamp, zone));
  const times = from === to ? to : `${from}–${to}`;
  const count = grouped(saves.length);
  return markup`<li class="entry fold">${icon("saved")}
<p class="sentence run">${saves[0].told.sentence}, ${count} times</p>
<span class="times">${times}</span>
<details><summary>Show all<span class="unseen"> ${count} saves at ${times}</span></summary>
<ol class="entries">${saves.map((save) => save.item)}</ol></details></li>`;
}

/** @param {string} kind A key of `ICONS`. */
function icon(kind) {
  return markup`<svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d="${ICONS[kind]}"/></svg>`;
}

/** @param {import("./reading.js").Reading} reading */
function kindOf(reading) {
  const { action, hasFailed } = reading;
  if (hasFailed) return "failed";
  if (reading.isEmptySave) return "saved";
  if (action && /^(created|updated|deleted)$/.test(action.key)) return action.key;
  return action?.isAccount ? "account" : "other";
}

exports.entryList = entryList;
