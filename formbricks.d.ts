import type {
  AuditAction,
  AuditActorType,
  AuditError,
  AuditId,
  AuditOptions,
  AuditStatus,
  AuditTargetType,
  RedactOptions,
} from "./index.js";
import type { AuditWords } from "./lib/page/words-types.js";
import type { AuditPageOptions } from "./next.js";

/**
 * Makes a replacement for Formbricks' `buildAndLogAuditEvent`. It never throws or rejects, and with logging off
 * it needs no binary.
 *
 * It adds {@link formbricksOptions} to what the app gives `configure`, before or after. Where the two
 * disagree, the app's options win.
 */
export function createFormbricksHandler(
  options?: FormbricksHandlerOptions,
): (event: FormbricksAuditEvent) => Promise<void>;

/**
 * `createAuditPage` with {@link formbricksWords}, beneath any `words` that are given. Nothing is loaded or checked
 * until the first request.
 */
export function createFormbricksPage<Context = unknown>(
  options: FormbricksPageOptions<Context>,
): (request: Request, context: Context) => Promise<Response>;

/** How Formbricks' actions, kinds, fields and values read, as plain data. */
export const formbricksWords: AuditWords;

export interface FormbricksPageOptions<Context = unknown> extends AuditPageOptions<Context> {
  /**
   * Formbricks' Prisma client. It supplies `names`, `members` and the time zone, unless they are given. If one of
   * its models is absent or fails, only those names are lost.
   */
  prisma?: object | undefined;
}

/** What the handler gives `configure`: plain data, which says what a reviewer may read. */
export const formbricksOptions: {
  readonly includeIds: true;
  readonly includePrevious: true;
  readonly redact: Readonly<Required<Pick<RedactOptions, "paths" | "keep" | "pseudonymize" | "keepNull">>>;
};

export interface FormbricksHandlerOptions {
  /**
   * Gives the `destination` of `configure`, such as a pino logger. It is called at the first event that is logged.
   * If it fails, `onError` is told, the entry goes to stdout, and the next event tries again.
   */
  destination?: (() => AuditOptions["destination"]) | undefined;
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
