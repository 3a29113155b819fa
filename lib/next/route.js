"use strict";
const { api } = require("../shared.js");
const { download } = require("./download.js");
const { logDownload, logView } = require("./reads.js");
const { PARAMETERS, PRIVATE, createGate, explain, readParameters, toFilter } = require("./request.js");

/** @type {typeof import("../../next.js").createAuditRoute} */
function createAuditRoute(options) {
  const gate = createGate(options, "createAuditRoute");
  return async (request, context) => {
    const grant = await gate(request, context);
    if (!grant || grant instanceof Response) return grant ?? json(403, { error: "forbidden" });
    return answer(request, grant);
  };
}

/**
 * @param {Request} request
 * @param {import("./request.js").Grant} grant
 */
async function answer(request, grant) {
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
  const filter = toFilter(order ? given : rest, grant.organizationId);
  try {
    if (format && !order) return await logDownload(grant, given, await download(request, filter, format));
    const page = await (order ? api.followAuditLog(filter) : api.queryAuditLog(filter));
    await logView(grant);
    return json(200, page);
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
