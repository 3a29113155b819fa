"use strict";
// What the route and the page do alike: let a request in, read its filter, and tell whose fault an error is.
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { FIELDS, LISTS } = require("../read/query.js");

const PARAMETERS = [...FIELDS.filter((name) => name !== "organizationId"), "format"];
const PAGE_PARAMETERS = [...PARAMETERS, "who", "view", "timeZone"];
const UNAVAILABLE = ["AUDIT_REDIS_UNAVAILABLE", "AUDIT_DATABASE_UNAVAILABLE"];
const PRIVATE = { "cache-control": "private, no-store", "x-content-type-options": "nosniff" };

/** @typedef {{ organizationId: string, timeZone?: unknown, viewer?: import("../../next.js").AuditViewer }} Grant */

/**
 * @template Context
 * @param {import("../../next.js").AuditRouteOptions<Context>} options
 * @param {string} helper Its name, for an error.
 * @returns {(request: Request, context: Context) => Promise<Grant | Response | undefined>}
 *   Gives the organisation that a request may read, the response to send instead, or nothing if it is refused.
 */
function createGate(options, helper) {
  const authorize = options?.authorize;
  if (typeof authorize !== "function") {
    throw auditError("AUDIT_INVALID_CONFIG", `${helper} needs an authorize function`);
  }
  return async (request, context) => {
    if (request.method !== "GET" && request.method !== "HEAD") {
      const headers = { ...PRIVATE, allow: "GET, HEAD" };
      return Response.json({ error: "only GET is allowed" }, { status: 405, headers });
    }
    /** @type {any} */
    const granted = await authorize(request, context);
    if (granted instanceof Response) return granted;
    // Alone, 0 and an object are more likely to be a slip, as in `isAdmin && id`, than an id.
    const id = typeof granted === "object" ? granted?.organizationId : granted || undefined;
    const organizationId = idText(id);
    return organizationId
      ? { organizationId, timeZone: granted.timeZone, viewer: granted.viewer }
      : undefined;
  };
}

/**
 * @param {Request} request
 * @param {string[]} names Those that are ours.
 * @returns {{ given: import("../page/links.js").Filter, others: [string, string][], repeated: string | undefined }}
 *   `organizationId` is among the others: `authorize` may read it, but here it decides nothing.
 */
function readParameters(request, names = PARAMETERS) {
  const all = new URL(request.url).searchParams;
  const given = names.flatMap((name) => {
    const values = [...new Set(all.getAll(name))].filter((value) => value !== "");
    return values.length > 0 ? [[name, values.length > 1 && LISTS.includes(name) ? values : values[0]]] : [];
  });
  return {
    given: Object.fromEntries(given),
    others: [...all].filter(([name]) => !names.includes(name)),
    repeated: names.find((name) => !LISTS.includes(name) && all.getAll(name).length > 1),
  };
}

/**
 * @param {import("../page/links.js").Filter} given
 * @param {string} organizationId
 * @returns {any} For `queryAuditLog`, which checks it.
 */
function toFilter({ limit, ...rest }, organizationId) {
  return { ...rest, limit: /^\d+$/.test(limit ?? "") ? Number(limit) : limit, organizationId };
}

/**
 * @param {unknown} error From reading the log.
 * @param {string[]} parameters Those that the client can give.
 * @returns {{ status: number, parameter?: string, message: string }} What the client may be told.
 */
function explain(error, parameters = PARAMETERS) {
  const { code, message } = /** @type {import("../../index.js").AuditError} */ (error);
  const [parameter] = message.split(" ");
  if (code === "AUDIT_INVALID_CONFIG" && parameters.includes(parameter))
    return { status: 400, parameter, message };
  // The cause names our servers and settings, which are not the client's business.
  console.error(`formbricks-audit-log: a query failed (${code}): ${message}`);
  return { status: UNAVAILABLE.includes(code) ? 503 : 500, message: "the audit log cannot be read now" };
}

module.exports = { PAGE_PARAMETERS, PARAMETERS, PRIVATE, createGate, explain, readParameters, toFilter };
