"use strict";
// Turns the page's parameters into a query: its tab, `who`, and dates in the reader's time zone.
const { auditError } = require("../errors.js");
const { listOf } = require("../page/links.js");
const { inZone } = require("../page/time.js");
const { ACCOUNTS } = require("../read/query.js");
const { api } = require("../shared.js");
const { matching } = require("./members.js");
const { toFilter } = require("./request.js");

/** @typedef {import("./members.js").Member} Member */

/**
 * @typedef {object} Selection
 * @property {import("../../index.js").AuditQuery} query
 * @property {{ organizationId: string }} tab A query for all that the tab holds.
 * @property {Member[]} chosen Those whom `who` stands for.
 */

/**
 * Rejects with `AUDIT_INVALID_CONFIG` if a parameter cannot apply.
 * @param {import("../page/links.js").Filter} parameters
 * @param {{ organizationId: string, timeZone: string, members: Member[] | undefined }} about
 * @returns {Promise<Selection>}
 */
async function select({ who, view, timeZone: _timeZone, ...given }, { organizationId, timeZone, members }) {
  if (view && view !== "accounts") throw invalid("view must be accounts, or be left out");
  if ((who || view) && !members)
    throw invalid(`${who ? "who" : "view"} cannot apply, because this page is not told who the members are`);
  if (
    listOf(given.action).length > 0 &&
    listOf(given.action).every((it) => listOf(given.excludeAction).includes(it))
  )
    throw invalid("excludeAction leaves out the very action that was chosen");
  if (view && given.actorType && given.actorType !== "user")
    throw invalid("actorType leaves out people, and this tab has nobody else");

  const dates = {
    since: inZone(given.since, "since", timeZone),
    until: inZone(given.until, "until", timeZone),
  };
  const query = toFilter({ ...given, ...dates }, organizationId);
  const tab = view && members ? accountsOf(members, organizationId) : { organizationId };
  if (!who || !members) return { query: { ...query, ...tab }, tab, chosen: [] };

  if (given.actorId) throw invalid("who cannot be combined with actorId");
  const { chosen, isExact } = matching(members, who);
  // Someone who has left, or an API key, can still be found by the whole id or address, even if that is part of
  // a member's, as ann@example.com is of joann@example.com.
  if (chosen.length === 0 || (!isExact && /[@\d]/.test(who))) {
    const byId = { ...tab, actorId: who };
    if ((await api.queryAuditLog({ ...byId, limit: 1 })).entries.length > 0)
      return { query: { ...query, ...byId }, tab, chosen: [] };
  }
  if (chosen.length === 0)
    throw invalid(`who matches no member: nobody has “${who}” in their name or address`);
  if (given.actorType && given.actorType !== "user")
    throw invalid("who finds people, and actorType leaves them out");
  const actors = view
    ? accountsOf(chosen, organizationId)
    : { actorId: chosen.flatMap(({ ids }) => ids), actorType: "user" };
  return { query: { ...query, ...actors }, tab, chosen };
}

/**
 * @param {Member[]} members
 * @param {string} organizationId
 */
function accountsOf(members, organizationId) {
  if (members.some(({ since }) => Number.isNaN(since)))
    throw invalid("a member's since must be a Date, ISO 8601 or Unix milliseconds");
  return { organizationId, [ACCOUNTS]: members.map(({ ids, since }) => ({ ids, since })) };
}

/** @param {string} message The reader is shown it if it begins with a parameter's name. */
function invalid(message) {
  return auditError("AUDIT_INVALID_CONFIG", message);
}

exports.select = select;
