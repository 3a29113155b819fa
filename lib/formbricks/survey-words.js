"use strict";
// How a survey and its parts read. Fields come in the order in which a sentence tells them.

/** @type {(noun: string) => import("../page/words-types.js").AuditFieldWords} */
const list = (noun) => ({
  item: noun,
  added: "added {item} to {target}",
  removed: "removed {item} from {target}",
  moved: "moved {item} from {from} to {to} place in {target}",
  swapped: `moved two ${noun}s in {target}, swapping the {from} and the {to}[ of {parent}]`,
});

/** @type {(label: string) => import("../page/words-types.js").AuditFieldWords} */
const wording = (label) => ({
  label,
  text: true,
  changed: `changed the ${label}[ of {item}] in {target}[ from {old}][ to {new}]`,
  set: `added the ${label}[ {new}] to [{item} in ]{target}`,
  cleared: `removed the ${label}[ {old}] from [{item} in ]{target}`,
});

/**
 * Older surveys have their questions at the top, and newer ones inside blocks.
 * @param {string} path
 * @returns {import("../page/words-types.js").AuditFieldsWords}
 */
const questions = (path) => ({
  [path]: {
    ...list("question"),
    label: "questions",
    moved: [
      "moved {item} from {from} to {to} place in [{parent} of ]{target}",
      "moved {item} to {parent} of {target}",
    ],
  },
  [`${path}.type`]: {
    changed: "changed the type of {item} in {target} from {old} to {new}",
    values: {
      openText: "free text",
      multipleChoiceSingle: "single choice",
      multipleChoiceMulti: "multiple choice",
      pictureSelection: "picture choice",
      fileUpload: "file upload",
      contactInfo: "contact details",
      nps: "NPS",
      cta: "call to action",
      cal: "meeting",
    },
  },
  [`${path}.headline`]: {
    label: "wording",
    text: true,
    changed: ["reworded the question {old} to {new} in {target}", "reworded {item} in {target}"],
    cleared: "removed the [{language} ]wording of {item} in {target}",
    set: "added the [{language} ]wording [{new} ]to {item} in {target}",
  },
  [`${path}.subheader`]: wording("description"),
  [`${path}.required`]: {
    to: { true: "made {item} required in {target}", false: "made {item} optional in {target}" },
  },
  ...Object.fromEntries(
    Object.entries({ choices: "answer option", rows: "row", columns: "column" }).flatMap(([key, noun]) => [
      [
        `${path}.${key}`,
        {
          label: `${noun}s`,
          item: noun,
          added: "added {item} to {parent} in {target}",
          removed: "removed {item} from {parent} in {target}",
          moved: `reordered the ${noun}s of {parent} in {target}`,
        },
      ],
      [
        `${path}.${key}.label`,
        {
          text: true,
          changed: [`reworded the ${noun} {old} to {new} in {target}`, "reworded {item} in {target}"],
        },
      ],
    ]),
  ),
  [`${path}.shuffleOption`]: "shuffling of options",
  [`${path}.charLimit`]: { label: "character limit", whole: true },
  [`${path}.logic`]: { label: "logic", whole: true },
});

/** @type {import("../page/words-types.js").AuditKindWords} */
exports.survey = {
  name: ["name"],
  idInUrl: "surveys",
  sentences: [
    ...[
      { count: 0, did: "reset {target}, which had 0 responses" },
      { count: 1, did: "deleted the 1 response of {target}" },
      { count: "*", did: "deleted all {changes.deletedResponsesCount|response|responses} of {target}" },
    ].map(({ count, did }) => ({ action: "updated", when: { "changes.deletedResponsesCount": count }, did })),
    ...Object.entries({ inProgress: "published", paused: "paused", completed: "closed" }).map(
      ([status, did]) => ({
        action: "updated",
        when: {
          "actor.type": "system",
          "changes.status": status,
          [status === "inProgress" ? "previous.publishOn" : "previous.closeOn"]: "*",
        },
        did: `${did} {target} as scheduled, changing its status from {previous.status} to {changes.status}`,
      }),
    ),
    {
      action: "updated",
      when: { "actor.type": "system", "changes.status": "completed", previous: null },
      did: "marked {target} as completed",
    },
    // Duplicating is logged as this too, and the entry does not say which workspace the original is in.
    { action: "copiedToOtherWorkspace", did: "copied {target}[, putting the copy in {changes.workspaceId}]" },
  ],
  fields: {
    status: {
      values: { inProgress: "in progress" },
      from: {
        draft: {
          inProgress: "published {target}",
          paused: "changed the status of {target} from draft to paused",
        },
        paused: { inProgress: "resumed {target}" },
        completed: { inProgress: "reopened {target}" },
        scheduled: { inProgress: "published {target}" },
      },
      to: {
        paused: "paused {target}",
        completed: "marked {target} as completed",
        scheduled: "scheduled {target}",
      },
    },
    name: "name",
    pin: {
      label: "PIN",
      set: "set a PIN on {target}",
      changed: "changed the PIN of {target}",
      cleared: "removed the PIN of {target}",
    },
    archivedAt: { label: "time of archiving", set: "archived {target}", cleared: "restored {target}" },
    isCaptureIpEnabled: { switch: "the recording of respondents’ IP addresses" },
    isVerifyEmailEnabled: { switch: "e-mail verification" },
    isSingleResponsePerEmailEnabled: { switch: "the limit of one response for each e-mail address" },
    isAutoProgressingEnabled: { switch: "auto-progress" },
    isBackButtonHidden: {
      label: "hiding of the back button",
      to: { true: "hid the back button of {target}", false: "showed the back button of {target}" },
    },
    showLanguageSwitch: { switch: "the language switch" },
    recaptcha: { label: "spam protection settings", whole: true },
    "recaptcha.enabled": { switch: "spam protection" },
    singleUse: { label: "single-use link settings", whole: true },
    "singleUse.enabled": { switch: "single-use links" },
    "singleUse.isEncrypted": { switch: "the encryption of single-use links" },
    autoComplete: {
      label: "response limit",
      set: "set the response limit of {target} to {new}",
      cleared: "removed the response limit of {target}",
    },
    publishOn: {
      label: "publishing date",
      set: "scheduled {target} to be published[ on {new}]",
      cleared: "removed the publishing date of {target}",
    },
    closeOn: {
      label: "closing date",
      set: "scheduled {target} to close[ on {new}]",
      cleared: "removed the closing date of {target}",
    },
    type: {
      values: { link: "link survey", app: "in-app survey" },
      changed: "changed the type of {target} from {old} to {new}",
    },
    // Before the questions, each of which changes when a language comes or goes.
    languages: {
      label: "languages",
      item: "language",
      unordered: true,
      added: [
        "added the language {item.language.code} to {target}",
        "added the language {item.code} to {target}",
      ],
      removed: [
        "removed the language {item.language.code} from {target}",
        "removed the language {item.code} from {target}",
      ],
    },
    blocks: {
      ...list("block"),
      label: "questions",
      added: "added {item}[, which asks {item.elements.headline},] to {target}",
      removed: "removed {item}[, which asked {item.elements.headline},] from {target}",
    },
    ...questions("blocks.elements"),
    ...questions("questions"),
    // The editor numbers the blocks again whenever one is moved or removed.
    "blocks.name": {
      text: true,
      minor: "^\\S+ \\d+$",
      changed: "renamed the block {old} to {new} in {target}",
    },
    "blocks.logic": { label: "logic", whole: true },
    "blocks.logicFallback": { label: "logic", whole: true },
    endings: { ...list("ending"), label: "endings" },
    "endings.headline": wording("heading"),
    "endings.subheader": wording("description"),
    "endings.url": "redirect URL",
    welcomeCard: { label: "welcome card", whole: true },
    "welcomeCard.enabled": { switch: "the welcome card" },
    followUps: { ...list("follow-up e-mail"), label: "follow-up e-mails", unordered: true },
    "followUps.action": { label: "message", whole: true },
    "followUps.action.properties.to": "recipient",
    "followUps.trigger": { label: "trigger", whole: true },
    variables: { ...list("variable"), label: "variables" },
    hiddenFields: "hidden fields",
    "hiddenFields.enabled": { switch: "hidden fields" },
    "hiddenFields.fieldIds": { ...list("hidden field"), label: "hidden fields", text: true },
    triggers: {
      label: "triggers",
      item: "trigger",
      unordered: true,
      added: "added the trigger {item.actionClass.name} to {target}",
      removed: "removed the trigger {item.actionClass.name} from {target}",
    },
    segment: { label: "targeting", whole: true },
    workspaceOverwrites: { label: "placement settings", whole: true },
    surveyClosedMessage: { label: "“survey closed” message", whole: true },
    metadata: { label: "link preview", whole: true },
    slug: "custom link",
    autoClose: "seconds until it closes when idle",
    delay: "delay in seconds",
    displayOption: {
      label: "display rule",
      values: {
        displayOnce: "show once",
        displayMultiple: "show until answered",
        displaySome: "show a limited number of times",
        respondMultiple: "keep showing",
      },
    },
    customHeadScriptsMode: "mode of the custom head scripts",
    "**.buttonLabel": wording("button label"),
    "**.backButtonLabel": wording("back button label"),
    "**.ctaButtonLabel": wording("button label"),
    "**.placeholder": wording("placeholder"),
    "**.lowerLabel": wording("lower label"),
    "**.upperLabel": wording("upper label"),
    "**.label": wording("label"),
  },
};
