import type { RedactOptions } from "./redact.js";

export * from "./redact.js";

export interface AuditEvent {
  /** An e-mail address as `id` is logged as its pseudonym. */
  actor: { id: string; type: AuditActorType };
  action: AuditAction;
  /** `id` defaults to `"unknown"`. The type `"auditChain"` is reserved. */
  target: { id?: string | null | undefined; type: AuditTargetType };
  /** Defaults to `"unknown"`. */
  organizationId?: string | null | undefined;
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
  /** Your own diff, used instead of the two objects. It is masked like them. */
  changes?: unknown;
}

export type AuditActorType = "user" | "api" | "system";
export type AuditStatus = "success" | "failure";

/** Any non-empty string. */
export type AuditAction =
  | "created"
  | "updated"
  | "deleted"
  | "signedIn"
  | "userSignedOut"
  | "authenticationAttempted"
  | "authenticationSucceeded"
  | "passwordReset"
  | "passwordVerified"
  | "twoFactorAttempted"
  | "twoFactorVerified"
  | "emailVerified"
  | "verificationEmailSent"
  | "merged"
  | "bulkCreated"
  | "createdFromCSV"
  | "copiedToOtherEnvironment"
  | "subscriptionUpdated"
  | (string & {});

/** Any non-empty string but `"auditChain"`. */
export type AuditTargetType =
  | "survey"
  | "response"
  | "webhook"
  | "user"
  | "contact"
  | "organization"
  | "project"
  | "team"
  | "membership"
  | "invite"
  | "apiKey"
  | "integration"
  | "segment"
  | "actionClass"
  | "tag"
  | "language"
  | "file"
  | "twoFactorAuth"
  | (string & {});

/** The options of `configure` that decide what an entry holds. */
export interface AuditEntryOptions {
  /** `AUDIT_LOG_GET_USER_IP` */
  getUserIp: boolean;
  /** The `name` in each entry. Defaults to `"formbricks"`. */
  name: string;
  /** Adds `previous` to an entry: the old values of what changed, masked by the same rules. */
  includePrevious: boolean;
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
  actor: { id: string; type: AuditActorType };
  action: AuditAction;
  target: { id: string; type: AuditTargetType };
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
