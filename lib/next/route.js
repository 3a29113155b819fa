"use strict";
const { auditError } = require("../errors.js");
const { FIELDS } = require("../read/query.js");
const { api } = require("../shared.js");

const PARAMETERS = FIELDS.filter((name) => name !== "organizationId");

/** @type {typeof import("../../next.js").createAuditRoute} */
function createAuditRoute(options) {
  const authorize = options?.authorize;
  if (typeof authorize !== "function") {
    throw auditError("AUDIT_INVALID_CONFIG", "createAuditRoute needs an authorize function");
  }
  return async (request, context) => {
    if (request.method !== "GET" && request.method !== "HEAD") {
      return json(405, { error: "only GET is allowed" }, { allow: "GET, HEAD" });
    }
    /** @type {any} */
    const granted = await authorize(request, context);
    if (granted instanceof Response) return granted;
    const organizationId = granted?.organizationId ?? granted;
    if (typeof organizationId !== "string" || organizationId === "") return json(403, { error: "forbidden" });
    return answer(new URL(request.url).searchParams, organizationId);
  };
}

/**
 * @param {URLSearchParams} parameters
 * @param {string} organizationId
 */
async function answer(parameters, organizationId) {
  /** @type {Record<string, string | number>} */
  const filter = {};
  for (const [name, value] of parameters) {
    // It may be there for `authorize` to read. Here it decides nothing.
    if (name === "organizationId") continue;
    if (!PARAMETERS.includes(name))
      return bad(name, `${name} is not a parameter; there are ${PARAMETERS.join(", ")}`);
    if (name in filter) return bad(name, `${name} is given twice`);
    filter[name] = name === "limit" && /^\d+$/.test(value) ? Number(value) : value;
  }
  try {
    return json(200, await api.queryAuditLog({ ...filter, organizationId }));
  } catch (error) {
    const { code, message } = /** @type {import("../../index.js").AuditError} */ (error);
    const [name] = message.split(" ");
    if (code === "AUDIT_INVALID_CONFIG" && PARAMETERS.includes(name)) return bad(name, message);
    // The cause names our servers and settings, which are not the client's business.
    console.error(`formbricks-audit-log: a query failed (${code}): ${message}`);
    return json(code === "AUDIT_REDIS_UNAVAILABLE" ? 503 : 500, {
      error: "the audit log cannot be read now",
    });
  }
}

/**
 * @param {string} parameter
 * @param {string} error
 */
function bad(parameter, error) {
  return json(400, { error, parameter });
}

/**
 * @param {number} status
 * @param {unknown} body
 * @param {Record<string, string>} [more]
 */
function json(status, body, more) {
  const headers = { "cache-control": "private, no-store", "x-content-type-options": "nosniff", ...more };
  return Response.json(body, { status, headers });
}

exports.createAuditRoute = createAuditRoute;
