import type {
  AuditAction,
  AuditActorType,
  AuditError,
  AuditId,
  AuditStatus,
  AuditTargetType,
  RedactOptions,
} from "./index.js";

/**
 * Makes a replacement for Formbricks' `buildAndLogAuditEvent`. It never throws or rejects.
 *
 * It adds {@link formbricksOptions} to what the app gives `configure`, before or after. Where the two
 * disagree, the app's options win.
 */
export function createFormbricksHandler(
  options?: FormbricksHandlerOptions,
): (event: FormbricksAuditEvent) => Promise<void>;

/** What the handler gives `configure`: plain data, which says what a reviewer may read. */
export const formbricksOptions: {
  readonly includeIds: true;
  readonly includePrevious: true;
  readonly redact: Readonly<Required<Pick<RedactOptions, "paths" | "keep" | "pseudonymize" | "keepNull">>>;
};

export interface FormbricksHandlerOptions {
  /** Called when an event could not be logged. By default the error's message goes to stderr. */
  onError?: ((error: AuditError) => unknown) | undefined;
}

/** The argument of `buildAndLogAuditEvent`. */
export interface FormbricksAuditEvent {
  action: AuditAction;
  targetType: AuditTargetType;
  /** If absent or `"unknown"`, the object's `id`. */
  targetId?: AuditId | null | undefined;
  /** An `email_…` id, here or as `targetId`, is logged as its keyed pseudonym. */
  userId?: AuditId | null | undefined;
  userType: AuditActorType;
  organizationId?: AuditId | null | undefined;
  ipAddress?: string | null | undefined;
  status?: AuditStatus | null | undefined;
  oldObject?: unknown;
  newObject?: unknown;
  eventId?: string | null | undefined;
  apiUrl?: string | URL | null | undefined;
}
