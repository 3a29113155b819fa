"use strict";
// The vocabulary that every app gets, beneath its own `words`.

/** Verbs that take the target as their object. Each is also known by its plain form, so `update` is `updated`. */
const VERBS = `create/created update/updated delete/deleted archive/archived unarchive/unarchived restore/restored
  purge/purged merge/merged query/queried export/exported import/imported view/viewed read/read open/opened
  download/downloaded upload/uploaded publish/published unpublish/unpublished pause/paused resume/resumed
  close/closed add/added remove/removed rename/renamed move/moved copy/copied duplicate/duplicated share/shared
  invite/invited approve/approved reject/rejected accept/accepted decline/declined revoke/revoked rotate/rotated
  enable/enabled disable/disabled activate/activated deactivate/deactivated suspend/suspended lock/locked
  unlock/unlocked cancel/cancelled send/sent submit/submitted transfer/transferred impersonate/impersonated
  connect/connected disconnect/disconnected`;

const verbs = VERBS.split(/\s+/).flatMap((pair) => {
  const [plain, past] = pair.split("/");
  return [
    [plain, past],
    [past, { did: `${past} {target}`, tried: `${plain} {target}` }],
  ];
});

/** @type {(action: string, spellings: string) => Record<string, string>} */
const also = (action, spellings) => Object.fromEntries(spellings.split(" ").map((other) => [other, action]));

const TWO_FACTOR = { tried: "pass the two-factor check", signsIn: true };
const VERIFY_ADDRESS = { tried: "verify an e-mail address" };

/** @type {import("./words-types.js").AuditWords} */
exports.GENERAL_WORDS = {
  actions: {
    ...Object.fromEntries(verbs),
    ...also("updated", "edit edited change changed modify modified"),
    ...also("deleted", "destroy destroyed"),
    signedIn: { did: "signed in", tried: "sign in", signsIn: true },
    ...also("signedIn", "signIn login loggedIn logon authenticate authenticated"),
    signedOut: { did: "signed out", tried: "sign out" },
    ...also("signedOut", "signOut logout loggedOut logoff"),
    signedUp: { did: "signed up", tried: "sign up" },
    ...also("signedUp", "signUp"),
    authenticationAttempted: { did: "attempted to sign in", tried: "sign in", signsIn: true },
    authenticationSucceeded: { did: "passed the sign-in check", tried: "sign in", signsIn: true },
    passwordVerified: { did: "gave the right password", tried: "pass the password check", signsIn: true },
    passwordChanged: { did: "changed the password", tried: "change the password" },
    passwordReset: { did: "used the password reset", tried: "use the password reset" },
    twoFactorRequired: { did: "was asked for a second factor", ...TWO_FACTOR },
    twoFactorAttempted: { did: "attempted the two-factor check", ...TWO_FACTOR },
    twoFactorVerified: { did: "passed the two-factor check", ...TWO_FACTOR },
    emailVerified: { did: "verified an e-mail address", ...VERIFY_ADDRESS },
    emailVerificationAttempted: {
      did: "attempted to verify an e-mail address",
      ...VERIFY_ADDRESS,
      signsIn: true,
    },
    verificationEmailSent: {
      did: "had a verification e-mail sent",
      tried: "have a verification e-mail sent",
    },
  },
  kinds: {
    user: {
      sentences: [
        { action: "deleted", own: true, did: "deleted their own account", tried: "delete their own account" },
      ],
    },
    auditLog: {
      name: [],
      fields: { format: { values: { csv: "CSV", jsonl: "a signed copy" } } },
      sentences: [
        { action: "viewed", did: "viewed the audit log", tried: "view the audit log" },
        {
          action: "exported",
          did: "exported the audit log[ as {changes.format}]",
          tried: "export the audit log",
        },
      ],
    },
  },
};
