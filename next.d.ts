import type { AuditAction, AuditError, AuditEvent, AuditId, AuditStatus, AuditTargetType } from "./index.js";
import type { AuditNamesAbout, AuditWords } from "./lib/page/words-types.js";

export type * from "./lib/page/words-types.js";

/**
 * Wraps a server action so that each call is logged once, when it ends.
 *
 * The action gets an {@link AuditContext} before its own arguments, and fills it in as it learns things.
 * Its result or error passes through untouched. Set `requireDone: "always"`, and call `audit.done()` as soon
 * as the change is stored.
 */
export function withAudit<Args extends unknown[], Result>(
  options: WithAuditOptions,
  action: (audit: AuditContext, ...args: Args) => Result | PromiseLike<Result>,
): (...args: Args) => Promise<Result>;

/**
 * The client's address, counted from the right of `X-Forwarded-For`, so that a client cannot choose it.
 *
 * `trustedHops` is the number of your own proxies in front of the app, and defaults to 1. The result is
 * `"unknown"` when it is 0, when the header has fewer addresses, and when that one is not an IP address.
 * With `{ header }`, that header is read instead, and no other.
 */
export function clientIp(
  headers: { get(name: string): string | null | undefined } | Record<string, string | string[] | undefined>,
  trustedHops?: number | ClientIpOptions,
): string;

export interface ClientIpOptions {
  /** One that your proxy always sets, such as `CF-Connecting-IP`, `X-Real-IP` or `Forwarded`. */
  header?: string | undefined;
  trustedHops?: number | undefined;
}

/** A `GET` handler over `queryAuditLog`, whose filters are the URL's parameters. `?format=` exports. */
export function createAuditRoute<Context = unknown>(
  options: AuditRouteOptions<Context>,
): (request: Request, context: Context) => Promise<Response>;

/** A `GET` handler that returns the audit log as a whole HTML page, and serves that page's downloads. */
export function createAuditPage<Context = unknown>(
  options: AuditPageOptions<Context>,
): (request: Request, context: Context) => Promise<Response>;

export interface WithAuditOptions {
  action: AuditAction;
  targetType: AuditTargetType;
  /** For actions whose actor or organisation is always the same. */
  actor?: AuditEvent["actor"];
  organizationId?: AuditId;
  /**
   * With `"always"`, the entry is a success if the action has called `audit.done()`, however it then ends.
   * Otherwise returning is a success and an error is a failure. A redirect before `audit.done()` is a failure
   * with `true`, and by default only if the action has set no actor, object or changes.
   */
  requireDone?: boolean | "always";
  /** Called when the action throws: the place to write `eventId` to your error log. */
  onFailure?(error: unknown, eventId: string): unknown;
  /** Called when the entry could not be logged. The default writes a line to stderr. */
  onError?(error: AuditError, audit: AuditContext): unknown;
}

export interface AuditContext extends Omit<
  AuditEvent,
  "actor" | "organizationId" | "target" | "status" | "eventId"
> {
  // Any id may be set. They read back as they were set, and are typed as the strings that most are.
  get actor(): { id: string; type: AuditEvent["actor"]["type"] };
  set actor(actor: AuditEvent["actor"]);
  get organizationId(): string | null | undefined;
  set organizationId(id: AuditId | null | undefined);
  get targetId(): string | null | undefined;
  set targetId(id: AuditId | null | undefined);
  targetType: AuditTargetType;
  /** Setting it to `"failure"` makes the entry a failure, even after `done()`. */
  status: AuditStatus;
  /** Says that the work is done. From here on the entry is written even if the process exits. */
  done(): void;
  /** Written to the entry if the action fails. */
  eventId: string;
  /** Read when it is set, so the action may go on to change the object. */
  oldObject?: unknown;
}

export interface AuditRouteOptions<Context = unknown> {
  /**
   * Says whose entries this request may read, and nothing else does. Return that organisation's id,
   * nothing for a 403, or a `Response` of your own.
   */
  authorize(request: Request, context: Context): Authorization | Promise<Authorization>;
}

/**
 * Who is reading. Each download is then logged as `exported`, and other reads as `viewed` at most once in ten
 * minutes, on the target type `auditLog`. A read that cannot be logged is refused.
 */
export type AuditViewer = AuditEvent["actor"] & Pick<AuditEvent, "impersonatorId" | "ipAddress">;

/** Alone, 0 is a refusal. The page shows days and times in `timeZone`, an IANA name such as `Europe/Berlin`. */
export type Authorization =
  | string
  | number
  | bigint
  | { organizationId: AuditId; timeZone?: string | null | undefined; viewer?: AuditViewer | null | undefined }
  | Response
  | null
  | undefined
  | false;

export interface AuditPageOptions<Context = unknown> extends AuditRouteOptions<Context> {
  /**
   * Today's display names for the ids on a page. Look only within `organizationId`: a user can get any id
   * into the log by trying to act on it. If this throws or takes two seconds, the page does without.
   */
  names?(
    ids: string[],
    about: AuditPageAbout<Context> & AuditNamesAbout,
  ): AuditNames | PromiseLike<AuditNames>;
  /**
   * Today's members, for names, `?who=` and the accounts tab. Whoever reads the page sees these people's sign-ins,
   * so list only those who have accepted, with addresses that are verified. It gets two seconds.
   */
  members?(about: AuditPageAbout<Context>): readonly AuditMember[] | PromiseLike<readonly AuditMember[]>;
  /** How the app's actions, kinds, fields and values read. */
  words?: AuditWords | undefined;
  /** The URL parameters that are the app's own. The page says of any other that it is not a filter. */
  parameters?: readonly string[] | undefined;
  /** Defaults to "Audit log". */
  title?: string | undefined;
  /** A link back to your app. */
  back?: string | { href: string; label?: string } | undefined;
  /** The path or URL of a stylesheet, which comes after the page's own. */
  stylesheet?: string | undefined;
}

export interface AuditPageAbout<Context = unknown> {
  organizationId: string;
  request: Request;
  context: Context;
  /** Aborted after two seconds. */
  signal: AbortSignal;
}

export interface AuditMember {
  id: AuditId;
  name: string;
  /** Names the member where the log has only the address's pseudonym, as for a failed sign-in. */
  email?: string | null | undefined;
  /** When they joined. The accounts tab shows nothing earlier. A number is Unix milliseconds. */
  since?: Date | string | number | null | undefined;
}

/** Names by id. */
export type AuditNames = Record<string, AuditName> | ReadonlyMap<string, AuditName>;

/** Where one id may stand for several things, give a name for each type: `{ user: "Ada", survey: "NPS" }`. */
export type AuditName = string | Record<string, string | null | undefined> | null | undefined;
