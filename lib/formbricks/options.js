"use strict";
// What a reviewer of Formbricks' log may read, beyond the built-in rules.
//
// Each place is named for the target types that have it. `**.name` would also show a person's name, and
// `**.createdBy` an answer to a question that is called so.

const NAMED = `survey team workspace project tag segment actionClass contactAttributeKey quota workflow chart
  dashboard dashboardWidget feedbackDirectory`;
/** Where `userId` is one of Formbricks' own users. Elsewhere it is what a customer calls a respondent. */
const STAFF = "team workspaceTeam membership organization invite user apiKey twoFactorAuth";
const OURS = `${NAMED} ${STAFF} webhook integration language`;

/** Target types, and the paths that are kept for them. */
const KEPT = [
  [NAMED, "name"],
  [OURS, "createdBy creatorId acceptorId expiresAt *.createdBy *.creatorId *.expiresAt"],
  [STAFF, "userId members[*].userId memberships[*].userId teamUsers[*].userId"],
  [`${OURS} response`, "survey.name surveys[*].name tag.name tags[*].name tags[*].tag.name"],
  [OURS, "team.name teams[*].name workspace.name workspaces[*].name"],
  ["team workspace apiKey", "*.*.team.name *.*.workspace.name"],
  ["survey", "blocks[*].name variables[*].name followUps[*].name triggers[*].actionClass.name"],
  ["survey workspace project", "languages[*].code languages[*].language.code"],
  ["language", "code"],
  ["contactAttributeKey actionClass", "key"],
  ["contact", "attributeKey.key attributes[*].attributeKey.key"],
  // The settings of a question that asks for these, and no one's answer.
  ...["firstName", "lastName", "email", "phone", "state"].map((field) => [
    "survey",
    `blocks[*].elements[*].${field} questions[*].${field}`,
  ]),
];

/** Target types, and the paths that are masked for them. */
const HIDDEN = [
  ["response feedbackRecord workflow", "**.contactId **.contact_id **.contact.id"],
  // `AUDIT_LOG_GET_USER_IP` is about those who act, and not respondents. The page that a respondent was on may be
  // their account's, with their name in its path.
  ["response feedbackRecord workflow contact survey tag", "**.meta.ipAddress **.meta.url"],
  ["response feedbackRecord contact", "**.ipAddress **.ip_address"],
];

/**
 * @param {string[]} row
 * @returns {{ path: string, targetType: string[] }[]}
 */
function rules([targetTypes, paths]) {
  return paths.split(" ").map((path) => ({ path, targetType: targetTypes.split(/\s+/) }));
}

/** @param {string[]} row */
function lifting(row) {
  return rules(row).map((rule) => ({ ...rule, builtInOnly: true }));
}

/** @type {typeof import("../../formbricks.js").formbricksOptions} */
exports.formbricksOptions = {
  includeIds: true,
  includePrevious: true,
  redact: {
    paths: HIDDEN.flatMap(rules),
    keep: KEPT.flatMap(lifting),
    pseudonymize: lifting(["invite", "email *.email"]),
    keepNull: true,
  },
};
