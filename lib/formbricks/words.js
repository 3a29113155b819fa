"use strict";
// Formbricks' vocabulary for the audit page. It is plain data, which docs/words.md explains.
const { PEOPLE } = require("./people-words.js");
const { survey } = require("./survey-words.js");

/** @type {(did: string, tried: string, label?: string) => import("../page/words-types.js").AuditActionWords} */
const action = (did, tried, label) => ({ did, tried, ...(label && { label }) });

/** Archiving passes the whole survey as the old object, and three of its keys as the new. */
const ARCHIVING = { changes: ["status", "archivedAt"] };
const SSO_RECOVERY = { tried: "recover an account through SSO", signsIn: true };

/** @type {(key: string, noun: string) => import("../page/words-types.js").AuditSentenceWords[]} */
const picture = (key, noun) => [
  {
    action: "updated",
    when: { previous: null, [`changes.${key}`]: "" },
    did: `removed the ${noun} of {target}`,
  },
  {
    action: "updated",
    when: { previous: null, [`changes.${key}`]: "*" },
    did: `set the ${noun} of {target}`,
  },
];

/** @type {import("../page/words-types.js").AuditWords} */
exports.formbricksWords = {
  actors: { api: "apiKey" },
  // A question can repeat an earlier answer, which it refers to by id.
  mentions: { "#recall:[\\w-]+/fallback:[^#]*#": "@…" },
  actions: {
    archived: { ...action("archived {target}", "archive {target}"), ...ARCHIVING },
    restored: { ...action("restored {target}", "restore {target}"), ...ARCHIVING },
    createdUpdated: action("set up or changed {target}", "set up or change {target}", "Set up or changed"),
    bulkCreated: action("created {target} in bulk", "create {target} in bulk", "Created in bulk"),
    createdFromCSV: action(
      "imported {target} from a CSV file",
      "import {target} from a CSV file",
      "Imported",
    ),
    copiedToOtherWorkspace: action("copied {target}", "copy {target}", "Copied"),
    copiedToOtherEnvironment: action("copied {target}", "copy {target}", "Copied to an environment"),
    addedToResponse: {
      did: ["added {target} to {changes.responseId}", "added {target} to a response"],
      tried: "add {target} to a response",
      label: "Tagged a response",
    },
    removedFromResponse: {
      did: ["removed {target} from {changes.responseId}", "removed {target} from a response"],
      tried: "remove {target} from a response",
      label: "Untagged a response",
    },
    subscriptionAccessed: action(
      "opened the subscription of {target}",
      "manage the subscription of {target}",
    ),
    subscriptionUpdated: action(
      "updated the subscription of {target}",
      "update the subscription of {target}",
    ),
    userSignedOut: action("signed out", "sign out", "Signed out"),
    passwordReset: action("asked for a password reset link", "get a password reset link"),
    authenticationAttempted: {
      ...action("attempted to sign in", "sign in", "Tried to sign in"),
      signsIn: true,
    },
    jwtTokenCreated: {
      ...action("was given a session token", "get a session token", "Session token created"),
      signsIn: true,
    },
    sso_recovery_started: { did: "started an account recovery through SSO", ...SSO_RECOVERY },
    sso_recovery_completed: { did: "completed an account recovery through SSO", ...SSO_RECOVERY },
    sso_recovery_failed: { did: "failed to recover an account through SSO", ...SSO_RECOVERY },
  },
  fields: {
    styling: { label: "styling", whole: true },
    recontactDays: "cooldown (recontact days)",
    customHeadScripts: {
      label: "custom head scripts",
      set: "added custom head scripts to {target}",
      changed: "changed the custom head scripts of {target}",
      cleared: "removed the custom head scripts of {target}",
    },
    "**.creatorId": { label: "creator", refersTo: "user" },
    "**.acceptorId": { label: "accepted by", refersTo: "user" },
  },
  kinds: {
    ...PEOPLE,
    survey,
    organization: {
      noun: "organisation",
      // Its name may be a person's, so the log has it masked.
      name: [],
      sentences: [
        ...picture("logoUrl", "e-mail logo"),
        ...picture("faviconUrl", "favicon"),
        {
          action: ["subscriptionAccessed", "subscriptionUpdated"],
          when: { "changes.mode": "immediate" },
          did: "changed the plan of {target} to {changes.targetPlan}[, paid {changes.targetInterval}]",
        },
        {
          action: ["subscriptionAccessed", "subscriptionUpdated"],
          did: "chose the plan {changes.targetPlan}[, paid {changes.targetInterval},] for the subscription of {target}",
        },
      ],
      fields: {
        isAISmartToolsEnabled: { switch: "AI smart tools" },
        isAIDataAnalysisEnabled: { switch: "AI data analysis" },
        isAIEnabled: { switch: "AI" },
        displayTimeZone: "time zone",
        billing: { label: "billing settings", whole: true },
        whitelabel: { label: "branding", whole: true },
        "whitelabel.logoUrl": "e-mail logo",
        "whitelabel.faviconUrl": "favicon",
      },
    },
    workspace: {
      name: ["name"],
      idInUrl: "workspaces",
      fields: {
        legacyEnvironmentId: { ignore: true },
        placement: {
          label: "survey placement",
          values: {
            topLeft: "top left",
            topRight: "top right",
            bottomLeft: "bottom left",
            bottomRight: "bottom right",
            center: "centre",
          },
        },
        linkSurveyBranding: { switch: "Formbricks’ branding on link surveys" },
        inAppSurveyBranding: { switch: "Formbricks’ branding on in-app surveys" },
        clickOutsideClose: { switch: "closing a survey by a click outside it" },
        appSetupCompleted: "“app is connected” setting",
        logo: { whole: true, set: "added a logo to {target}", cleared: "removed the logo of {target}" },
        config: { label: "channel or industry", whole: true },
        languages: { whole: true },
      },
    },
    // What a workspace was called in earlier versions.
    project: { name: ["name"] },
    tag: {
      name: ["name"],
      idInUrl: "tags",
      sentences: [
        {
          action: "merged",
          id: "{fromId}-{intoId}",
          did: [
            "merged the tag {previous.name} into the tag {changes.name}",
            "merged {known.fromId} into {known.intoId}",
          ],
          tried: "merge {known.fromId} into {known.intoId}",
        },
      ],
      fields: { fromId: { refersTo: "tag" }, intoId: { refersTo: "tag" } },
    },
    response: {
      name: [],
      idInUrl: "responses",
      called: "{target} in {known.surveyId}",
      fields: {
        data: { label: "answers", whole: true, changed: "changed the answers of {target}" },
        finished: { to: { true: "marked {target} as finished", false: "marked {target} as unfinished" } },
        ttc: { label: "time taken", whole: true, minor: true },
        meta: { label: "origin", whole: true },
        variables: { whole: true },
        contactAttributes: { whole: true },
        endingId: { label: "ending", whole: true },
      },
    },
    contact: {
      name: [],
      idInUrl: "contacts",
      sentences: [
        {
          action: "createdFromCSV",
          did: [
            "imported {changes.contacts|contact|contacts} from a CSV file",
            "imported contacts from a CSV file",
          ],
          tried: "import contacts from a CSV file",
        },
        {
          action: "bulkCreated",
          did: ["uploaded {changes.contacts|contact|contacts} in bulk", "uploaded contacts in bulk"],
          tried: "upload contacts in bulk",
        },
        {
          action: "updated",
          when: { previous: null, "changes.attributes": "*" },
          did: "saved the attributes of {target}",
        },
      ],
      fields: { attributes: { whole: true } },
    },
    contactAttributeKey: {
      noun: "contact attribute",
      person: false,
      name: ["name", "key"],
      idInUrl: "contact-attribute-keys",
    },
    segment: { name: ["title"], fields: { filters: { label: "filters", whole: true } } },
    webhook: {
      // Users put all sorts of things in its name, so that stays masked.
      name: ["url"],
      idInUrl: "webhooks",
      wrapper: "data",
      fields: {
        url: { label: "URL", changed: "changed the URL of {target}" },
        secret: { label: "signing secret" },
        triggers: {
          item: "trigger",
          added: "added {item} to {target}",
          removed: "removed {item} from {target}",
          values: {
            responseCreated: "“response created”",
            responseUpdated: "“response updated”",
            responseFinished: "“response finished”",
          },
        },
        surveyIds: "surveys",
      },
    },
    integration: {
      name: ["type"],
      sentences: [{ action: "deleted", did: "disconnected {target}", tried: "disconnect {target}" }],
      fields: {
        type: {
          values: { googleSheets: "Google Sheets", slack: "Slack", notion: "Notion", airtable: "Airtable" },
        },
        config: { label: "settings", whole: true },
      },
    },
    actionClass: {
      noun: "action",
      name: ["name"],
      idInUrl: "action-classes",
      fields: { noCodeConfig: { label: "conditions", whole: true } },
    },
    language: {
      name: ["code"],
      sentences: [
        { action: "created", did: "added {target}[ to {changes.workspaceId}]", tried: "add {target}" },
        { action: "deleted", did: "removed {target}[ from {changes.workspaceId}]", tried: "remove {target}" },
        // Adding one language saves all the others again.
        { action: "updated", when: { changes: null }, did: "saved {target}" },
      ],
    },
    file: { name: [], id: "{workspaceId}:{accessType}", called: "a file in {known.workspaceId}" },
    quota: {
      name: ["name"],
      called: "{target} of {known.surveyId}",
      fields: { logic: { label: "conditions", whole: true } },
    },
    workflow: {
      name: ["name"],
      idInUrl: "workflows",
      fields: {
        status: {
          to: { enabled: "enabled {target}", disabled: "disabled {target}", archived: "archived {target}" },
        },
        definition: { label: "steps", whole: true },
        lastRun: { ignore: true },
        creator: { ignore: true },
      },
    },
    chart: {
      name: ["name"],
      idInUrl: "charts",
      fields: { query: { whole: true }, config: { label: "settings", whole: true } },
    },
    dashboard: {
      name: ["name"],
      idInUrl: "dashboards",
      fields: { widgets: { label: "layout", whole: true } },
    },
    dashboardWidget: {
      name: [],
      called: ["{known.chartId} on {known.dashboardId}", "{target} on {known.dashboardId}"],
      sentences: [
        {
          action: "created",
          did: "added {known.chartId} to {known.dashboardId}",
          tried: "add a chart to a dashboard",
        },
        {
          action: "deleted",
          did: "removed {known.chartId} from {known.dashboardId}",
          tried: "remove a chart from a dashboard",
        },
      ],
      fields: { layout: { label: "position", whole: true } },
    },
    cubeQuery: {
      noun: "chart query",
      name: [],
      sentences: [
        {
          action: "queried",
          did: ["queried {changes.feedbackDirectoryId} for a chart", "queried feedback for a chart"],
          tried: ["query {changes.feedbackDirectoryId} for a chart", "query feedback for a chart"],
        },
      ],
      fields: { tenantId: { refersTo: "feedbackDirectory" } },
    },
    feedbackDirectory: {
      noun: "feedback dataset",
      name: ["name"],
      idInUrl: "feedback-datasets",
      sentences: [
        {
          action: "purged",
          when: { "changes.purgeRequested": true },
          did: "asked for {target} to be purged",
        },
      ],
      fields: {
        isArchived: { to: { true: "archived {target}", false: "restored {target}" } },
        workspaces: {
          unordered: true,
          added: "gave {item} access to {target}",
          removed: "took away the access of {item} to {target}",
        },
        "workspaces.workspaceId": { label: "workspace", refersTo: "workspace" },
      },
    },
    feedbackRecord: {
      name: [],
      called: ["{target} in {known.dataset_id}", "{target} in {known.tenant_id}"],
      fields: {
        dataset_id: { label: "dataset", refersTo: "feedbackDirectory" },
        tenant_id: { label: "dataset", refersTo: "feedbackDirectory" },
        value_text: "text",
        metadata: { whole: true },
      },
    },
  },
};
