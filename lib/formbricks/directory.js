"use strict";
// Reads names, members and the time zone from Formbricks' database, through its Prisma client.
const { after } = require("../clock.js");

/**
 * The timeout for one model. It is shorter than the page's, so one slow model does not lose all the names.
 */
const PATIENCE_MS = 1500;

/** @type {Record<string, (organizationId: string) => object>} */
const TIES = {
  itself: (id) => ({ id }),
  direct: (organizationId) => ({ organizationId }),
  workspace: (organizationId) => ({ workspace: { organizationId } }),
  survey: (organizationId) => ({ survey: { workspace: { organizationId } } }),
  member: (organizationId) => ({ memberships: { some: { organizationId, accepted: true } } }),
};

/**
 * For each type: how a row belongs to an organisation, the columns that may hold its name, and its model if that
 * is not called the same.
 * @type {Record<string, [tie: string, columns: string[], model?: string]>}
 */
const MODELS = {
  organization: ["itself", ["name"]],
  user: ["member", ["name"]],
  workspace: ["direct", ["name"]],
  team: ["direct", ["name"]],
  feedbackDirectory: ["direct", ["name"]],
  invite: ["direct", ["name"]],
  apiKey: ["direct", ["label"]],
  survey: ["workspace", ["name"]],
  tag: ["workspace", ["name"]],
  actionClass: ["workspace", ["name"]],
  chart: ["workspace", ["name"]],
  dashboard: ["workspace", ["name"]],
  workflow: ["workspace", ["name"]],
  webhook: ["workspace", ["name", "url"]],
  contactAttributeKey: ["workspace", ["name", "key"]],
  segment: ["workspace", ["title"]],
  language: ["workspace", ["code"]],
  integration: ["workspace", ["type"]],
  quota: ["survey", ["name"], "surveyQuota"],
};

/**
 * A thing is named only while it is in the organisation. A user is also named after leaving, if the log proves that
 * they belonged.
 * @param {any} prisma
 * @param {string[]} ids
 * @param {{ organizationId: string } & import("../page/words-types.js").AuditNamesAbout} about
 */
async function namesFrom(prisma, ids, { organizationId, types, proven }) {
  /** @type {Map<string, Record<string, string>>} */
  const names = new Map();
  const lookUps = Object.entries(MODELS).map(async ([type, [tie, columns, model = type]]) => {
    // PostgreSQL refuses a whole query for one NUL, and anyone can get one logged.
    const wanted = ids.filter((id) => types.get(id)?.includes(type) && !id.includes("\0"));
    if (wanted.length === 0) return;
    const belongs = TIES[tie](organizationId);
    const former = type === "user" ? wanted.filter((id) => proven.get(id)?.includes(type)) : [];
    const where = { AND: [{ id: { in: wanted } }, { OR: [belongs, { id: { in: former } }] }] };
    const select = Object.fromEntries(["id", ...columns].map((column) => [column, true]));
    for (const row of (await attempt(model, () => prisma[model].findMany({ where, select }))) ?? []) {
      const name = columns.map((column) => row[column]).find((value) => value?.trim());
      if (name) names.set(row.id, { ...names.get(row.id), [type]: name });
    }
  });
  await Promise.all(lookUps);
  return names;
}

/**
 * @param {any} prisma
 * @param {string} organizationId
 * @returns {Promise<{ id: string, name: string, email: string }[]>}
 */
async function membersFrom(prisma, organizationId) {
  return prisma.user.findMany({
    where: TIES.member(organizationId),
    select: { id: true, name: true, email: true },
  });
}

/**
 * @param {any} prisma
 * @param {string} id
 * @returns {Promise<unknown>}
 */
async function timeZoneFrom(prisma, id) {
  const ask = () => prisma.organization.findUnique({ where: { id }, select: { displayTimeZone: true } });
  return (await attempt("organization", ask))?.displayTimeZone;
}

/**
 * Formbricks' schema changes between its versions, and the page is worth showing without one model.
 * @param {string} model
 * @param {() => Promise<any>} ask
 */
async function attempt(model, ask) {
  /** @type {import("../clock.js").Timer | undefined} */
  let timer;
  const late = new Promise((_, reject) => {
    timer = after(PATIENCE_MS, () => reject(new Error(`no answer in ${PATIENCE_MS} ms`)), true);
  });
  try {
    return await Promise.race([ask(), late]);
  } catch (error) {
    console.error(`formbricks-audit-log: the audit page could not read the Prisma model ${model}:`, error);
    return undefined;
  } finally {
    timer?.cancel();
  }
}

module.exports = { membersFrom, namesFrom, timeZoneFrom };
