"use strict";
const { api } = require("../shared.js");
const { download } = require("./download.js");
const { PARAMETERS, PRIVATE, createGate, explain, readParameters, toFilter } = require("./request.js");

/** @type {typeof import("../../next.js").createAuditRoute} */
function createAuditRoute(options) {
  const gate = createGate(options, "createAuditRoute");
  return async (request, context) => {
    const grant = await gate(request, context);
    if (!grant || grant instanceof Response) return grant ?? json(403, { error: "forbidden" });
    return answer(request, grant.organizationId);
  };
}

/**
 * @param {Request} request
 * @param {string} organizationId
 */
async function answer(request, organizationId) {
  const { given, others, repeated } = readParameters(request);
  const [unknown] = others.find(([name]) => name !== "organizationId" && name !== "order") ?? [];
  if (unknown !== undefined)
    return bad(unknown, `${unknown} is not a parameter; there are ${PARAMETERS.join(", ")}, order`);
  if (repeated) return bad(repeated, `${repeated} is given twice`);
  const order = others
    .filter(([name]) => name === "order")
    .map(([, value]) => value)
    .join();
  if (order !== "" && order !== "arrival")
    return bad("order", "order must be arrival, or left out for the newest first");
  const { format, ...rest } = given;
  const filter = toFilter(rest, organizationId);
  try {
    if (order) return json(200, await api.followAuditLog(toFilter(given, organizationId)));
    return format ? await download(request, filter, format) : json(200, await api.queryAuditLog(filter));
  } catch (error) {
    const { status, message, parameter } = explain(error);
    return json(status, { error: message, parameter });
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
 */
function json(status, body) {
  return Response.json(body, { status, headers: PRIVATE });
}

exports.createAuditRoute = createAuditRoute;
