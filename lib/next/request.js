"use strict";
// What the route and the page do alike: let a request in, read its filter, and tell whose fault an error is.
const { auditError } = require("../errors.js");
const { FIELDS } = require("../read/query.js");

const PARAMETERS = [...FIELDS.filter((name) => name !== "organizationId"), "format"];
const UNAVAILABLE = ["AUDIT_REDIS_UNAVAILABLE", "AUDIT_DATABASE_UNAVAILABLE"];
const PRIVATE = { "cache-control": "private, no-store", "x-content-type-options": "nosniff" };

/**
 * @template Context
 * @param {import("../../next.js").AuditRouteOptions<Context>} options
 * @param {string} helper Its name, for an error.
 * @returns {(request: Request, context: Context) => Promise<string | Response | undefined>}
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
    const organizationId = granted?.organizationId ?? granted;
    return typeof organizationId === "string" && organizationId !== "" ? organizationId : undefined;
  };
}

/**
 * @param {Request} request
 * @returns {{ given: Record<string, string>, others: [string, string][], repeated: string | undefined }}
 *   `organizationId` is among the others: `authorize` may read it, but here it decides nothing.
 */
function readParameters(request) {
  const all = [...new URL(request.url).searchParams];
  const ours = all.filter(([name]) => PARAMETERS.includes(name));
  return {
    given: Object.fromEntries(ours.filter(([, value]) => value !== "")),
    others: all.filter(([name]) => !PARAMETERS.includes(name)),
    repeated: PARAMETERS.find((name) => ours.filter(([other]) => other === name).length > 1),
  };
}

/**
 * @param {Record<string, string | undefined>} given
 * @param {string} organizationId
 * @returns {any} For `queryAuditLog`, which checks it.
 */
function toFilter({ limit, ...rest }, organizationId) {
  return { ...rest, limit: /^\d+$/.test(limit ?? "") ? Number(limit) : limit, organizationId };
}

/**
 * @param {unknown} error From reading the log.
 * @returns {{ status: number, parameter?: string, message: string }} What the client may be told.
 */
function explain(error) {
  const { code, message } = /** @type {import("../../index.js").AuditError} */ (error);
  const [parameter] = message.split(" ");
  if (code === "AUDIT_INVALID_CONFIG" && PARAMETERS.includes(parameter))
    return { status: 400, parameter, message };
  // The cause names our servers and settings, which are not the client's business.
  console.error(`formbricks-audit-log: a query failed (${code}): ${message}`);
  return { status: UNAVAILABLE.includes(code) ? 503 : 500, message: "the audit log cannot be read now" };
}

module.exports = { PARAMETERS, PRIVATE, createGate, explain, readParameters, toFilter };
