/** An app's vocabulary, as plain data: how its actions, kinds, fields and values read. See docs/words.md. */
export interface AuditWords {
  /** By action, in any spelling. A string makes the action another name for a known one. */
  actions?: Record<string, AuditActionWords | string>;
  /** By target type. A string is the noun. */
  kinds?: Record<string, AuditKindWords | string>;
  /** Fields that read alike in every kind. */
  fields?: AuditFieldsWords;
  /** The kind of thing that an actor of some type is: `{ api: "apiKey" }`. */
  actors?: Record<string, string>;
  /** Patterns in rich text, such as mentions, and what is shown in their place. */
  mentions?: Record<string, string>;
}

/**
 * Words with `{placeholders}`, and `[parts]` that are left out if the entry cannot fill them. Of a list, the first
 * that can be filled is used.
 */
export type AuditTemplate = string | readonly string[];

export interface AuditActionWords {
  /** What follows the actor: `"published {target}"`. With no placeholder for the target, it concerns an account. */
  did: AuditTemplate;
  /** What follows "tried to": `"publish {target}"`. */
  tried: AuditTemplate;
  /** For the menu. */
  label?: string;
  /** When it fails, the actor is only who the caller claimed to be. */
  signsIn?: boolean;
  /** The only fields that the action changes. Any other difference comes from how it was logged. */
  changes?: readonly string[];
}

export interface AuditKindWords {
  noun?: string;
  /** For the menu. Defaults to the noun. */
  label?: string;
  /** A person is named only by the app, and never from the log. */
  person?: boolean;
  /** The fields that hold its name, best first. `[]` says that it has none. A `url` is shown as its host. */
  name?: readonly string[];
  /** How a sentence refers to it: `"{target} to {known.surveyId}"`. */
  called?: AuditTemplate;
  /** The fields that its id is made of: `"{userId}-{organizationId}"`. */
  id?: string;
  /** The field that holds the person whose name it goes by, as a membership does. */
  standsFor?: string;
  /** If an entry has no target id, the segment of its `apiUrl` that follows this one is the id. */
  idInUrl?: string;
  /** The field that holds the object, in entries where it was logged inside a wrapper. */
  wrapper?: string;
  fields?: AuditFieldsWords;
  /** For entries of a certain shape. The first that fits is used, before the action's own words. */
  sentences?: readonly AuditSentenceWords[];
}

export interface AuditSentenceWords {
  action: string | readonly string[];
  /** Values by their path in the entry, such as `"changes.status"`. `"*"` is any value, and `null` is none. */
  when?: Record<string, string | number | boolean | null>;
  /** Only if the target is the actor's own account. */
  own?: boolean;
  /** As a kind's `id`, for this sentence alone. */
  id?: string;
  /** Begins the sentence with the target, and not the actor. */
  aboutTarget?: boolean;
  did?: AuditTemplate;
  tried?: AuditTemplate;
}

/** By path, with no list indexes: `"blocks.title"`, `"alerts.*"`, `"**.title"`. A string is the label. */
export type AuditFieldsWords = Record<string, AuditFieldWords | string>;

export interface AuditFieldWords {
  /** As it reads after "the". */
  label?: string;
  values?: Record<string, string>;
  /** It holds the id of a thing of this kind. */
  refersTo?: string;
  /** Its key is the id of a thing of this kind, which `{key}` names. */
  keyRefersTo?: string;
  /** It holds what a user wrote: plain text, rich text, or an object of either by language. */
  text?: boolean;
  /** A change anywhere inside it is one change to it. */
  whole?: boolean;
  /** A difference in it is no change. */
  ignore?: boolean;
  /** It is told only if nothing else changed. With a regular expression, only if its old and new values match. */
  minor?: boolean | string;
  /** It is a list, and this is the noun for an element. */
  item?: string;
  /** It is a list of objects whose order means nothing, so a move is no change. */
  unordered?: boolean;
  /** It is a boolean, and this is what gets "switched on" and "switched off". */
  switch?: string;
  /** By the old value and then the new: `{ draft: { live: "published {target}" } }`. */
  from?: Record<string, Record<string, AuditTemplate>>;
  /** By the new value. */
  to?: Record<string, AuditTemplate>;
  set?: AuditTemplate;
  cleared?: AuditTemplate;
  changed?: AuditTemplate;
  added?: AuditTemplate;
  removed?: AuditTemplate;
  moved?: AuditTemplate;
  /** Two neighbours changed places, so the entry does not show which of them was moved. */
  swapped?: AuditTemplate;
}

/** What `names` is told about the ids that it is asked for. */
export interface AuditNamesAbout {
  /** What each id stands for: a target's type, an actor's type, or the `team` of a field called `teamId`. */
  types: ReadonlyMap<string, readonly string[]>;
  /**
   * For each id, the types as which it is the actor or the target of a successful entry of this organisation. Such
   * an id may be named although it has left. An id that you do not name is looked up in the whole log, and you are
   * asked again if it is found there.
   */
  proven: ReadonlyMap<string, readonly string[]>;
  /** Aborted after two seconds. */
  signal: AbortSignal;
}
