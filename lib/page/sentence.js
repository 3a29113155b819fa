"use strict";
// Says an entry in one sentence, which never claims more than the entry proves.
const { Html, markup, text } = require("./html.js");
const { PSEUDONYM } = require("./ids.js");
const { actorOf, linked, subject, tagged, targetName, targetOf } = require("./parties.js");
const { fill, isOwn, target, valueAt } = require("./template.js");
const { gist, updated } = require("./update.js");
const { spaced } = require("./words.js");

/** @typedef {import("./template.js").Scope} Scope */

/**
 * @param {import("./reading.js").Reading} reading
 * @param {import("./parties.js").View} view
 */
function sentence(reading, view) {
  const scope = { ...view, kind: reading.kind, reading };
  const words = failedSignIn(scope) ?? byRule(scope) ?? told(scope, predicate(scope));
  // Only our own words get a capital. Users' text is inside a `bdi`.
  return new Html(
    words.source.replace(/^((?:<[ab](?: [^>]*)?>)?)([a-z])/, (_, tag, it) => tag + it.toUpperCase()),
  );
}

/**
 * @param {Scope} scope
 * @param {Html} words What was done or tried.
 */
function told(scope, words, who = subject(scope.reading.entry.actor, scope)) {
  return scope.reading.hasFailed ? markup`${who} tried to ${words}, and failed` : markup`${who} ${words}`;
}

/**
 * Whoever fails to sign in has not shown who they are.
 * @param {Scope} scope
 */
function failedSignIn(scope) {
  const { entry, action, hasFailed, kind, targetId } = scope.reading;
  const { actor } = entry;
  if (!hasFailed || !action?.signsIn || actor.impersonatorId) return undefined;
  const isClaim = actor.id === "unknown" || PSEUDONYM.test(actor.id);
  if (!isClaim && !concernsOwnAccount(scope)) return undefined;
  const id = isClaim && kind.isPerson && targetId ? targetId : actor.id;
  const isTarget = id !== actor.id;
  let claimed;
  if (PSEUDONYM.test(id) && !scope.names.today(id, "user")) {
    const filter = { [isTarget ? "targetId" : "actorId"]: id };
    claimed = markup` with ${linked(tagged(markup`an e-mail address`, id), filter, scope)}`;
  } else if (id !== "unknown") {
    claimed = markup` as ${isTarget ? targetOf(scope.reading, scope, true) : actorOf(actor, scope)}`;
  }
  return told(scope, markup`${fill(action.tried, scope) ?? "sign in"}${claimed}`, markup`someone`);
}

/**
 * The first of the kind's own sentences that fits the entry.
 * @param {Scope} scope
 */
function byRule(scope) {
  const { reading, kind, words } = scope;
  /** @param {string} action */
  const isMeant = (action) =>
    action === reading.entry.action ||
    (reading.action && words.action(action, "")?.key === reading.action.key);
  /** @param {[string, unknown]} condition */
  const holds = ([path, wanted]) => {
    const value = valueAt(path, scope) ?? null;
    return wanted === "*" ? value !== null : value === wanted;
  };
  for (const rule of kind.words.sentences ?? []) {
    if (![rule.action].flat().some(isMeant) || !Object.entries(rule.when ?? {}).every(holds)) continue;
    if (rule.own !== undefined && rule.own !== isOwn(scope)) continue;
    const idParts = rule.id ? reading.partsOfId(rule.id) : undefined;
    const said = fill(reading.hasFailed ? rule.tried : rule.did, { ...scope, idParts });
    // An impersonator is never left out.
    const isAboutTarget = rule.aboutTarget && !reading.entry.actor.impersonatorId;
    if (said) return told(scope, said, isAboutTarget ? target(scope, true) : undefined);
  }
  return undefined;
}

/** @param {Scope} scope */
function predicate(scope) {
  const { entry, action, hasFailed } = scope.reading;
  const isUpdate = action?.key === "updated" && !hasFailed;
  const changed = isUpdate && updated(scope);
  if (changed) return changed;
  const words = fill(hasFailed ? action?.tried : action?.did, scope);
  if (!action || !words)
    return markup`${hasFailed ? "perform" : "performed"} “${text(spaced(entry.action), 60)}” on ${target(scope, false)}`;
  if (action.isAccount && !concernsOwnAccount(scope)) return markup`${words} for ${target(scope, false)}`;
  return markup`${words}${isUpdate && gist(scope)}`;
}

/**
 * Whether an action such as signing in has no target worth a mention.
 * @param {Scope} scope
 */
function concernsOwnAccount(scope) {
  const { entry, targetId, kind } = scope.reading;
  if (!targetId) return !targetName(scope.reading, scope);
  return targetId === entry.actor.id || /^(session|auth\w*|login)$/i.test(kind.type);
}

exports.sentence = sentence;
