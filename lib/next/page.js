"use strict";
// The audit page's handler: reads the log, and has lib/page draw it.
const { auditError } = require("../errors.js");
const { sayOnce } = require("../notice.js");
const { badFilterBody, forbiddenBody, logBody, unavailableBody } = require("../page/body.js");
const { chartRange } = require("../page/chart.js");
const { createFrame } = require("../page/frame.js");
const { Links } = require("../page/links.js");
const { Narrator } = require("../page/narrator.js");
const { Reading } = require("../page/reading.js");
const { isTimeZone } = require("../page/time.js");
const { createVocabulary } = require("../page/vocabulary.js");
const { api } = require("../shared.js");
const { download } = require("./download.js");
const { loadMembers } = require("./members.js");
const { logDownload, logView } = require("./reads.js");
const { PAGE_PARAMETERS, createGate, explain, readParameters } = require("./request.js");
const { select } = require("./selection.js");

/** The entries on a page. A `limit` in the URL can make it shorter, but not longer. */
const MAX_ENTRIES = 50;
/**
 * The most entries on a page, counting the empty saves that are folded into one row. An editor that saves
 * every ten seconds makes 360 in an hour.
 */
const MAX_WITH_FOLDED = 400;
/** Parameters that frameworks and mailers add to a URL. */
const NOISE = /^(_rsc$|nxtP|utm_)/;

/** @type {typeof import("../../next.js").createAuditPage} */
function createAuditPage(options) {
  const gate = createGate(options, "createAuditPage");
  const frame = createFrame(options);
  const words = createVocabulary(options.words);
  const { names, members: listMembers, parameters: theirs = [] } = checked(options);
  const ours = PAGE_PARAMETERS.filter((name) => !theirs.includes(name));

  return async (request, context) => {
    const grant = await gate(request, context);
    if (!grant || grant instanceof Response) return grant ?? frame(403, forbiddenBody());
    const { organizationId } = grant;
    const { given, others, repeated } = readParameters(request, ours);
    const { format, cursor, ...filter } = given;
    // Without members there are no tabs, and an app may have a `view` of its own.
    if (!listMembers && filter.view && filter.view !== "accounts") {
      others.push(["view", filter.view]);
      delete filter.view;
    }
    filter.who &&= filter.who.trim();
    const links = new Links(filter, others);
    const wantedZone = filter.timeZone ?? (grant.timeZone || "UTC");
    const timeZone = isTimeZone(wantedZone) ? wantedZone : "UTC";
    const about = { organizationId, request, context };
    const members = listMembers && (await loadMembers((signal) => listMembers({ ...about, signal })));

    /** @type {import("../page/body.js").Setting} */
    const setting = { links, words, timeZone, members: listMembers && (members ?? []) };
    const refuse = (/** @type {string} */ why) => frame(400, badFilterBody(why, setting));
    if (repeated) return refuse(`${repeated} is given twice`);
    if (filter.timeZone && timeZone !== wantedZone)
      return refuse("timeZone must be a zone such as Europe/Berlin");
    if (listMembers && !members && (filter.who || filter.view)) return frame(503, unavailableBody(links));

    const standIns = new Map(members?.map(({ email, ids }) => [email, ids]));
    const narrator = new Narrator({
      organizationId,
      words,
      timeZone,
      links: format ? undefined : links,
      names: names && ((ids, more) => names(ids, { ...about, ...more })),
      members: setting.members,
      standIns: (address) => standIns.get(address) ?? [],
      query: api.queryAuditLog,
    });
    let log;
    try {
      const selection = await select({ ...filter, cursor }, { organizationId, timeZone, members });
      if (format) {
        const file = await download(request, selection.query, format, (entries) => cells(narrator, entries));
        // An entry cannot be erased, so it has the members' ids and not the name that was typed.
        const ids = selection.chosen.map(({ id }) => id);
        const who = ids.length > 0 ? { who: undefined, actorId: ids } : {};
        const zone = (filter.since || filter.until) && timeZone !== "UTC" ? { timeZone } : {};
        return await logDownload(grant, { format, ...filter, ...who, ...zone }, file);
      }
      log = await read(selection, setting, narrator);
      await logView(grant);
    } catch (error) {
      const { status, message } = explain(error, PAGE_PARAMETERS);
      return status === 400 ? refuse(message) : frame(status, unavailableBody(links));
    }
    // A parameter that holds the organisation's id is the app's way to choose it.
    const strange = others.filter(
      ([name, value]) => value && value !== organizationId && !theirs.includes(name),
    );
    const troubles = {
      ignored: [...new Set(strange.map(([name]) => name))].filter((name) => !NOISE.test(name)),
      lacksNames: narrator.lacksNames || Boolean(listMembers && !members),
      lacksZone: timeZone !== wantedZone,
    };
    return frame(200, await logBody({ ...log, ...troubles }, setting, narrator));
  };
}

/**
 * @template Context
 * @param {import("../../next.js").AuditPageOptions<Context>} options
 */
function checked(options) {
  const invalid = (/** @type {string} */ why) =>
    auditError("AUDIT_INVALID_CONFIG", `createAuditPage: ${why}`);
  for (const name of /** @type {const} */ (["names", "members"])) {
    if (options[name] !== undefined && typeof options[name] !== "function")
      throw invalid(`${name} must be a function`);
  }
  const { parameters = [] } = options;
  if (!Array.isArray(parameters) || parameters.some((name) => typeof name !== "string"))
    throw invalid("parameters must be a list of names");
  return options;
}

/**
 * @param {import("./selection.js").Selection} selection
 * @param {import("../page/body.js").Setting} setting
 * @param {Narrator} narrator
 */
async function read({ query, tab, chosen }, { links: { filter }, timeZone, words }, narrator) {
  const { limit, cursor, since: _since, until: _until, ...anyTime } = query;
  // The entries are worth showing without their chart or menus.
  const optional = (/** @type {unknown} */ error) => void explain(error);
  // With many members this takes as long as the entries do, so the two run side by side.
  const offered = filter.view ? api.menus(tab).catch(optional) : undefined;
  const page =
    limit === undefined
      ? await readRows(query, words)
      : await api.queryAuditLog({
          ...query,
          limit: typeof limit === "number" ? Math.min(limit, MAX_ENTRIES) : limit,
        });
  const isEmpty = page.entries.length === 0;
  const [counts, menus, why, told] = await Promise.all([
    // Counts come from the indexes alone, which cannot tell a member's own account from a stranger's.
    filter.view
      ? { days: [] }
      : api.countByDay(anyTime, chartRange(filter, Date.now(), timeZone)).catch(optional),
    offered ?? api.menus(tab).catch(optional),
    isEmpty ? whyEmpty(query, tab, filter, page.retainedSince).catch(optional) : undefined,
    narrator.tell(page.entries),
  ]);
  if (menus?.needsMigration)
    sayOnce(
      "the audit page's menus look only at recent entries, and some filters are slow: run `formbricks-audit migrate`",
    );
  return {
    page,
    told,
    chosen,
    menus,
    days: counts?.days,
    ...why,
    isWindow: api.storeName() !== "database",
    isFirstPage: !cursor,
  };
}

/**
 * Looks for a filter that could not have found anything, whatever the others are.
 * @param {import("../../index.js").AuditQuery} query
 * @param {{ organizationId: string }} tab
 * @param {import("../page/links.js").Filter} filter
 * @param {string | null} retainedSince
 */
async function whyEmpty({ until }, tab, { ipAddress, actorId, targetId, impersonatorId }, retainedSince) {
  const ids = Object.entries({ actorId, targetId, impersonatorId }).filter(([, id]) => id);
  const find = async (/** @type {object} */ more) => (await api.queryAuditLog({ ...tab, ...more })).entries;
  const found = await Promise.all(ids.map(([name, id]) => find({ [name]: id, limit: 1 })));
  // Only the engine reads every way to write a time, and it refuses a period that ends before it begins.
  const isBackwards = (/** @type {Error} */ error) => error.message.startsWith("since is later");
  const reach = until && retainedSince && find({ since: retainedSince, until, limit: 1 });
  return {
    isTooOld: reach ? await reach.then(() => false, isBackwards) : false,
    lacksId: found.some((entries) => entries.length === 0),
    lacksAddresses:
      Boolean(ipAddress) && (await find({})).every((it) => (it.ipAddress || "unknown") === "unknown"),
  };
}

/**
 * Reads on while most entries are empty saves, or a page could be a single row.
 * @param {import("../../index.js").AuditQuery} query
 * @param {import("../page/vocabulary.js").Vocabulary} words
 */
async function readRows(query, words) {
  const page = await api.queryAuditLog({ ...query, limit: MAX_ENTRIES });
  let [latest, rows] = [page.entries, 0];
  // A batch is short if its entries are very large.
  while (page.nextCursor && latest.length === MAX_ENTRIES && page.entries.length < MAX_WITH_FOLDED) {
    rows += latest.filter((entry) => !new Reading(entry, words).isEmptySave).length;
    if (rows >= MAX_ENTRIES / 5) break;
    const next = await api.queryAuditLog({ ...query, limit: MAX_ENTRIES, cursor: page.nextCursor });
    latest = next.entries;
    page.entries.push(...latest);
    page.nextCursor = next.nextCursor;
    page.failedChecks += next.failedChecks;
  }
  return page;
}

/**
 * @param {Narrator} narrator
 * @param {import("../../index.js").AuditEntry[]} entries
 */
async function cells(narrator, entries) {
  return (await narrator.tell(entries)).map((told) => [told.actorName, told.targetName, told.description]);
}

exports.createAuditPage = createAuditPage;
