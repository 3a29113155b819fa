"use strict";
// How Formbricks' accounts, and who may do what, read.

const ROLES = { owner: "an owner", manager: "a manager", member: "a member", billing: "a billing member" };

/** @type {import("../page/words-types.js").AuditFieldWords} */
const role = {
  to: Object.fromEntries(
    Object.entries(ROLES).map(([value, noun]) => [value, `made {name} ${noun}[ (their role was {old})]`]),
  ),
};

const PERMISSIONS = { readWrite: "read and write" };

/** A sign-up has no actor, and the new user is its target. */
const SIGN_UP = { action: "created", aboutTarget: true };

const SIGN_OUT_REASONS = {
  password_reset: "after asking for a password reset",
  email_change: "after a change of e-mail address",
  account_deletion: "as their account was deleted",
  session_timeout: "as their session had run out",
  forced_logout: "by the app",
};

/** @type {Record<string, import("../page/words-types.js").AuditKindWords>} */
exports.PEOPLE = {
  user: {
    sentences: [
      { ...SIGN_UP, when: { "actor.id": "unknown", organizationId: "unknown" }, did: "signed up" },
      { ...SIGN_UP, when: { "actor.id": "unknown" }, did: "signed up and joined the organisation" },
      { action: "created", own: true, did: "signed up" },
      { action: "created", when: { "actor.id": "unknown" }, tried: "sign up" },
      { action: "created", did: "created an account for {name}[ with the role {changes.role}]" },
      { action: "deleted", own: true, did: "deleted their own account", tried: "delete their own account" },
      { action: "deleted", did: "deleted the account of {name}" },
      {
        action: "updated",
        when: { "changes.passwordResetMarker": true },
        did: "set a new password for {whose} account through a reset link",
        tried: "set a new password for {whose} account through a reset link",
      },
      {
        action: "updated",
        own: true,
        tried: "change their profile",
      },
      {
        action: "signedIn",
        own: true,
        when: { "changes.authMethod": "password" },
        did: "signed in with a password",
      },
      {
        action: "signedIn",
        own: true,
        when: { "changes.authMethod": "sso" },
        did: "signed in through SSO[ with {changes.provider}]",
      },
      ...Object.entries(SIGN_OUT_REASONS).map(([reason, why]) => ({
        action: "userSignedOut",
        own: true,
        when: { "changes.reason": reason },
        did: `was signed out ${why}`,
      })),
      {
        action: "verificationEmailSent",
        own: false,
        did: "had a verification e-mail sent to {name}",
        tried: "have a verification e-mail sent to {name}",
      },
    ],
    fields: {
      role,
      isActive: {
        label: "active",
        to: { true: "made {whose} account active again", false: "made {whose} account inactive" },
      },
      twoFactorEnabled: {
        label: "two-factor authentication",
        to: {
          true: "switched on two-factor authentication for {whose} account",
          false: "switched off two-factor authentication for {whose} account",
        },
      },
      email: "e-mail address",
      emailVerified: "verification of the e-mail address",
      locale: "language",
      provider: {
        values: { google: "Google", github: "GitHub", azuread: "Azure AD", openid: "OpenID", saml: "SAML" },
      },
      imageUrl: "picture",
      identityProvider: "way of signing in",
      lastLoginAt: "time of the last sign-in",
      teams: { item: "team", added: "added {name} to {item}", removed: "removed {name} from {item}" },
      notificationSettings: { label: "notification settings", whole: true },
      "notificationSettings.alert.*": {
        keyRefersTo: "survey",
        to: {
          true: "switched on {whose} e-mail alerts for {key}",
          false: "switched off {whose} e-mail alerts for {key}",
        },
      },
    },
  },
  twoFactorAuth: {
    noun: "two-factor authentication setting",
    label: "Two-factor authentication",
    name: [],
    sentences: [
      ...Object.entries({ enabled: "switched on", disabled: "switched off", setup: "began to set up" }).map(
        ([state, did]) => ({
          action: ["created", "updated", "deleted"],
          when: { "changes.twoFactorAuth": state },
          did: `${did} two-factor authentication`,
        }),
      ),
      {
        action: "updated",
        did: "updated their two-factor authentication",
        tried: "change their two-factor authentication",
      },
    ],
  },
  membership: {
    person: true,
    id: "{userId}-{organizationId}",
    standsFor: "userId",
    called: "the membership of {name}",
    sentences: [
      { action: "created", own: true, did: "joined the organisation", tried: "join the organisation" },
      { action: "created", did: "added {name} to the organisation[ with the role {changes.role}]" },
      { action: "deleted", own: true, did: "left the organisation", tried: "leave the organisation" },
      {
        action: "deleted",
        did: "removed {name} from the organisation",
        tried: "remove {name} from the organisation",
      },
      { action: "updated", when: { "target.id": "unknown" }, tried: "change a member’s role" },
      { action: "updated", own: true, tried: "change their own role" },
      { action: "updated", tried: "change the role of {name}" },
      { action: "updated", when: { previous: null }, did: "saved {target} with the role {changes.role}" },
    ],
    fields: { role },
  },
  invite: {
    noun: "invitation",
    person: true,
    standsFor: "email",
    called: "the invitation for {name}",
    sentences: [
      { action: "created", did: "invited {changes.invitedCount|person|people} from a list" },
      ...Object.entries(ROLES).map(([value, noun]) => ({
        action: "created",
        when: { "changes.role": value },
        did: `invited {name} to join as ${noun}`,
      })),
      { action: "created", did: "invited {name}", tried: "invite {name}" },
      { action: "deleted", did: "revoked {target}", tried: "revoke {target}" },
      // Resending logs the invitation before without the invitee's name, and afterwards with it.
      {
        action: "updated",
        when: { "changes.name": "*", "previous.name": null, "changes.role": null },
        did: "resent {target}",
      },
      {
        action: "updated",
        when: { "previous.role": null },
        did: "saved {target} with the role {changes.role}",
      },
    ],
    fields: {
      role: "role",
      expiresAt: { label: "expiry date", changed: "renewed {target}[, until {new}]" },
      email: "e-mail address",
      creator: { ignore: true },
      invitedUserId: { label: "invitation", refersTo: "invite" },
      teamIds: "teams",
    },
  },
  team: {
    name: ["name"],
    fields: {
      members: {
        unordered: true,
        added: "added {item} to {target}[ as {item.role}]",
        removed: "removed {item} from {target}",
      },
      "members.role": { changed: "changed the role of {item} in {target} from {old} to {new}" },
      "members.name": { ignore: true },
      workspaces: {
        unordered: true,
        added: "gave {target} [{item.permission} ]access to {item}",
        removed: "took away the access of {target} to {item}",
      },
      "workspaces.workspaceId": { label: "workspace", refersTo: "workspace" },
      "workspaces.workspaceName": { ignore: true },
      "workspaces.permission": {
        values: PERMISSIONS,
        changed: "changed the access of {target} to {item} from {old} to {new}",
      },
    },
  },
  workspaceTeam: {
    noun: "team’s access to a workspace",
    label: "Team access",
    name: [],
    id: "{workspaceId}-{teamId}",
    called: "the access of {known.teamId} to {known.workspaceId}",
    sentences: [
      {
        action: "created",
        did: "gave {known.teamId} [{changes.permission} ]access to {known.workspaceId}",
        tried: ["give {known.teamId} access to {known.workspaceId}", "give a team access to a workspace"],
      },
      { action: "deleted", did: "took away {target}", tried: "take away {target}" },
    ],
    fields: { permission: { values: PERMISSIONS, changed: "changed {target} from {old} to {new}" } },
  },
  apiKey: {
    name: ["label"],
    sentences: [
      {
        action: "created",
        when: { "changes.workspacePermissions.1": null },
        did: "created {target}, with {changes.workspacePermissions.0.permission} access to {changes.workspacePermissions.0.workspaceId}",
      },
      {
        action: "created",
        did: "created {target}, with access to {changes.workspacePermissions.workspaceId}",
      },
      { action: "updated", when: { previous: null }, did: "gave an API key the name {newName}" },
    ],
    fields: { "workspacePermissions.permission": { values: PERMISSIONS } },
  },
};
