import type {
  AuditAction,
  AuditActorType,
  AuditEntry,
  AuditId,
  AuditStatus,
  AuditTargetType,
} from "../event/types.js";
import type { Unsettable } from "../unsettable.js";

/**
 * A page of one organisation's entries, newest first, each with its hash checked.
 *
 * With `AUDIT_LOG_DATABASE_URL` it reads the database, and rejects with `AUDIT_DATABASE_UNAVAILABLE` if it cannot.
 * Otherwise it reads the latest entries that Redis or this process retains, which lack those written on a local
 * chain while Redis was down. A bad filter rejects with `AUDIT_INVALID_CONFIG`.
 */
export function queryAuditLog(filter: AuditQuery): Promise<AuditPage>;

/** An empty string counts as no filter. An entry matches a list if it has any value in it. */
export type AuditQuery = { organizationId: AuditId } & Unsettable<{
  /** An e-mail address finds its pseudonym, here and in the other ids. */
  actorId: AuditId | readonly AuditId[];
  /** Tells user 7 from API key 7. */
  actorType: AuditActorType;
  /** Who acted in the actor's name. */
  impersonatorId: AuditId;
  action: AuditAction | readonly AuditAction[];
  excludeAction: AuditAction | readonly AuditAction[];
  targetType: AuditTargetType | readonly AuditTargetType[];
  targetId: AuditId;
  /** Entries have one only with `AUDIT_LOG_GET_USER_IP`. */
  ipAddress: string;
  status: AuditStatus;
  /**
   * Both ends are included. A number is Unix milliseconds. A string is ISO 8601, in UTC unless it says otherwise,
   * or an age such as `24h`.
   */
  since: Date | number | string;
  until: Date | number | string;
  /** 50 by default, and at most 1,000. A page of very large entries ends earlier. */
  limit: number;
  /** The `nextCursor` of the page before. */
  cursor: string;
}>;

export interface AuditPage {
  entries: AuditEntry[];
  /** `null` on the last page. */
  nextCursor: string | null;
  /** How far back the retained entries reach, or `null` if there are none. */
  retainedSince: string | null;
  /** Lines in this page's range that matched the filter but failed their hash, and so were left out. */
  failedChecks: number;
}

/**
 * One organisation's entries in the order in which the database stored them, oldest first. A poller that keeps the
 * `cursor` gets each event once, also one that was stored late.
 *
 * It needs `AUDIT_LOG_DATABASE_URL`. It rejects with `AUDIT_DATABASE_UNAVAILABLE` if the primary cannot be read or the
 * table needs `formbricks-audit migrate`, and the same cursor can then be tried again.
 */
export function followAuditLog(request: AuditFollowRequest): Promise<AuditFollowPage>;

export type AuditFollowRequest = { organizationId: string } & Unsettable<{
  /** The `cursor` of the page before. Without it, the oldest entries come first. */
  cursor: string;
  /** 50 by default, and at most 1,000. */
  limit: number;
}>;

export interface AuditFollowPage {
  entries: AuditEntry[];
  /** Always there, and it does not expire. Keep the latest, even that of an empty page. */
  cursor: string;
  /** Whether to ask again at once. A page can be short or empty and still have more after it. */
  hasMore: boolean;
  /**
   * Only there if the poller may have missed something, and each is said once. `pruned`: entries were removed before it
   * read them. `lost`: the database has gone back in time. `failedChecks`: rows that are not authentic were left out.
   */
  warnings?: { kind: "pruned" | "lost" | "failedChecks"; message: string }[];
}

/** The state of this process's copy to PostgreSQL. */
export interface AuditDatabaseHealth {
  /** `false` from a failed attempt until the next that works. */
  available: boolean;
  /** The rows that this process has added. */
  stored: number;
  /** The entries that are written and wait for the database, and how long the oldest has waited. */
  queued: number;
  lagMs: number;
  /** The entries that the database is known to lack. What stays here needs `formbricks-audit import`. */
  missing: number;
  lastError: { code: "AUDIT_DATABASE_UNAVAILABLE"; message: string; timestamp: string } | null;
}
