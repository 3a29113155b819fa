import type { RedactOptions, RedactPath } from "./redact.js";

export * from "./redact.js";

export interface AuditEvent {
  /** `id` defaults to `"unknown"`, and an e-mail address is logged as its pseudonym. Other members are left out. */
  actor: { id?: AuditId | null | undefined; type: AuditActorType };
  /** Who is acting as `actor`. Logged as `actor.impersonatorId`. */
  impersonatorId?: AuditId | null | undefined;
  /** The request id, user agent, reason and the like. Logged as `actor.context`, masked, and cut past 4 KiB. */
  context?: object | null | undefined;
  action: AuditAction;
  /** `id` defaults to `"unknown"`. The type `"auditChain"` is reserved. */
  target: { id?: AuditId | null | undefined; type: AuditTargetType };
  /**
   * What the thing is called, so that its entries can be read after it is deleted. Logged as `target.name`,
   * masked by value and cut at 200 characters. Never give a person's name.
   */
  targetName?: string | null | undefined;
  /** Defaults to `"unknown"`. */
  organizationId?: AuditId | null | undefined;
  /** Defaults to `"success"`. */
  status?: AuditStatus | null | undefined;
  /** Logged only with `AUDIT_LOG_GET_USER_IP`. */
  ipAddress?: string | null | undefined;
  /** Absolute or relative. Secrets in it are masked. */
  apiUrl?: string | URL | null | undefined;
  /** Ties a failure to your own error log. Not written on success. */
  eventId?: string | null | undefined;
  /** With both objects, the entry holds what differs. With one, it holds all of it. */
  oldObject?: unknown;
  newObject?: unknown;
  /**
   * Says that the two objects may be different views of the thing, such as a record and a patch. A top-level
   * key that `newObject` lacks was then not removed, and `null` is no different from an absent key.
   */
  partial?: boolean | null | undefined;
  /** Your own diff, used instead of the two objects. It is masked like them. */
  changes?: unknown;
}

/** Logged as text. An object needs a `toString` of its own, as an ObjectId has. */
export type AuditId = string | number | bigint | { toString(): string };
export type AuditActorType = "user" | "api" | "system";
export type AuditStatus = "success" | "failure";

/** Any non-empty string. */
export type AuditAction =
  | "created"
  | "updated"
  | "deleted"
  | "archived"
  | "restored"
  | "signedIn"
  | "merged"
  | "verificationEmailSent"
  | "createdFromCSV"
  | "copiedToOtherWorkspace"
  | "copiedToOtherEnvironment"
  | "addedToResponse"
  | "removedFromResponse"
  | "createdUpdated"
  | "subscriptionAccessed"
  | "subscriptionUpdated"
  | "twoFactorVerified"
  | "emailVerified"
  | "jwtTokenCreated"
  | "authenticationAttempted"
  | "authenticationSucceeded"
  | "passwordVerified"
  | "twoFactorAttempted"
  | "twoFactorRequired"
  | "emailVerificationAttempted"
  | "userSignedOut"
  | "passwordReset"
  | "bulkCreated"
  | "purged"
  | "queried"
  | "sso_recovery_started"
  | "sso_recovery_completed"
  | "sso_recovery_failed"
  | (string & {});

/** Any non-empty string but `"auditChain"`. */
export type AuditTargetType =
  | "segment"
  | "survey"
  | "workflow"
  | "webhook"
  | "user"
  | "contactAttributeKey"
  | "workspaceTeam"
  | "team"
  | "actionClass"
  | "response"
  | "contact"
  | "organization"
  | "tag"
  | "workspace"
  | "project"
  | "language"
  | "invite"
  | "membership"
  | "twoFactorAuth"
  | "apiKey"
  | "integration"
  | "file"
  | "quota"
  | "chart"
  | "dashboard"
  | "dashboardWidget"
  | "cubeQuery"
  | "feedbackDirectory"
  | "feedbackRecord"
  | (string & {});

/** The options of `configure` that decide what an entry holds. */
export interface AuditEntryOptions {
  /** `AUDIT_LOG_GET_USER_IP` */
  getUserIp: boolean;
  /** The `name` in each entry. Defaults to `"formbricks"`. */
  name: string;
  /** Adds `previous` to an entry: the old values of what changed, masked by the same rules. */
  includePrevious: boolean;
  /** Names the element in every change to a list of objects, and not only when elements have shifted. */
  includeIds: boolean;
  /** Paths that a diff passes over, such as `"updatedAt"`. */
  ignore: readonly RedactPath[];
  /** `AUDIT_LOG_MAX_LINE_KB` */
  maxLineKb: number;
  /** More to mask, or to keep. */
  redact: RedactOptions | readonly string[];
}

/** A line of the log, parsed. */
export interface AuditEntry {
  level: "audit";
  time: number;
  pid: number;
  hostname: string;
  name: string;
  actor: { id: string; type: AuditActorType; impersonatorId?: string; context?: any };
  action: AuditAction;
  target: { id: string; type: AuditTargetType; name?: string };
  timestamp: string;
  organizationId: string;
  status: AuditStatus;
  ipAddress: string;
  apiUrl?: string;
  changes?: any;
  previous?: any;
  truncated?: true;
  eventId?: string;
  entryId: string;
  chain: { v: 1; id: string; seq: number; key: string };
  integrityHash: string;
  previousHash: string | null;
  chainStart?: true;
}
