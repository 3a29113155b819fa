"use strict";
// The audit page with Formbricks' words, and with names from its database.
const { auditError } = require("../errors.js");
const { isTimeZone } = require("../page/time.js");
const { membersFrom, namesFrom, timeZoneFrom } = require("./directory.js");
const { formbricksWords } = require("./words.js");

/** @typedef {import("../../formbricks.js").FormbricksPageOptions<any>} Options */

/** @type {typeof import("../../formbricks.js").createFormbricksPage} */
exports.createFormbricksPage = (options) => {
  /** @type {((request: Request, context: any) => Promise<Response>) | undefined} */
  let page;
  // The general page loads the binary, which a build or a unit test that imports the route may not have.
  return async (request, context) =>
    (page ??= require("../next/page.js").createAuditPage(completed(options)))(request, context);
};

/**
 * @param {Options} options
 * @returns {import("../../next.js").AuditPageOptions<any>}
 */
function completed(options) {
  const { prisma, ...given } = options ?? {};
  const page = { ...given, words: merged(formbricksWords, given.words) };
  if (prisma === undefined || typeof given.authorize !== "function") return page;
  if (Object(prisma) !== prisma)
    throw auditError("AUDIT_INVALID_CONFIG", "createFormbricksPage: prisma must be a Prisma client");
  return {
    ...page,
    names: given.names ?? ((ids, about) => namesFrom(prisma, ids, about)),
    members: given.members ?? (({ organizationId }) => membersFrom(prisma, organizationId)),
    async authorize(request, context) {
      const answer = await given.authorize(request, context);
      /** @type {any} */
      const grant = typeof answer === "string" ? { organizationId: answer } : answer;
      if (typeof grant?.organizationId !== "string" || !grant.organizationId || grant.timeZone) return answer;
      const timeZone = await timeZoneFrom(prisma, grant.organizationId);
      return isTimeZone(timeZone) ? { ...grant, timeZone } : answer;
    },
  };
}

/**
 * The app's words on top of ours. Objects are merged, and anything else is replaced.
 * @param {any} ours
 * @param {any} theirs
 * @returns {any}
 */
function merged(ours, theirs) {
  if (theirs === undefined) return ours;
  if (![ours, theirs].every((it) => typeof it === "object" && it !== null && !Array.isArray(it)))
    return theirs;
  const keys = Object.keys({ ...ours, ...theirs });
  return Object.fromEntries(keys.map((key) => [key, merged(ours[key], theirs[key])]));
}
