/**
 * A place in `changes`: `"billing.plan"`, `"items[*].note"`, `"*.note"`, `"**.note"`, `'headers["x.y"]'`.
 * With `targetType`, it applies only to events on those targets.
 */
export type RedactPath = string | { path: string; targetType?: string | readonly string[] };

/** With `builtInOnly`, it lifts the built-in rules and gives way to `keys` and `paths`. */
export type KeepPath = RedactPath | (Exclude<RedactPath, string> & { builtInOnly?: boolean });

/** Adds to the built-in masking rules. A bad rule makes `configure` throw `AUDIT_INVALID_CONFIG`. */
export interface RedactOptions {
  /**
   * An allow-list. Every value in `changes`, `previous` and `context` that it does not list is masked, for
   * every target type. Field names stay, and so do the ids that tell a list's elements apart in a diff.
   * `"a.**"` lists all that is inside `a`. The other rules still apply to what is listed.
   */
  only?: readonly RedactPath[];
  /** Masked at any depth, whatever the value. A string matches in any case and with any separators. */
  keys?: readonly (string | RegExp)[];
  /** Masked whatever the value. */
  paths?: readonly RedactPath[];
  /**
   * Each match is masked, in every string. A string is a pattern's source. Lookahead, lookbehind and
   * backreferences are not supported.
   */
  patterns?: readonly (string | RegExp)[];
  /**
   * Not masked for its key or its path, so `"prefs.*"` writes `prefs.password` too. Secrets further inside
   * are still masked, by their keys and by value. It does not add to `only`.
   */
  keep?: readonly KeepPath[];
  /** Replaced by its pseudonym, which `pseudonymize` gives too. */
  pseudonymize?: readonly KeepPath[];
  /** A `null` is never masked, so that removing a secret differs from setting one. */
  keepNull?: boolean;
}
