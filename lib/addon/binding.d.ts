// Generated from src/node/ by `npm run build`.

/** One JavaScript thread's handle on the engine. */
export declare class EngineHandle {
  /** `wake` is called on this thread whenever it should pump, and does not keep the thread alive. */
  constructor(isMain: boolean, wake: () => unknown)
  submit(call: number, tape: Uint8Array, length: number): number
  endBurst(): void
  pump(access: number): string
  /** How long this thread's lines have waited with its output taking nothing. */
  stalledSeconds(): number
  redirect(toStdout: boolean): void
  /** The next lines for stdout or for the destination. They stay in the outbox until `confirm`. */
  borrowLines(forStdout: boolean): string | null
  /** Says how writing the borrowed lines went. */
  confirm(forStdout: boolean, failure?: string | undefined | null): void
  /** `torn` says that the host has written part of a line to stdout, and will never write the rest. */
  beginExit(torn: boolean): void
  /** Pump for as long as this returns true. */
  waitToExit(): boolean
}

/** One export. `lib/read/export.js` opens it, and then makes one call at a time. */
export declare class Exporter {
  constructor(isCsv: boolean, hasWords: boolean)
  open(filter: string, sources: string): Promise<string>
  /** Resolves to the lines of the next piece's entries. */
  peek(): Promise<string>
  /** Resolves to the next piece of the file. `words` is JSON: the further cells of each entry that `peek` gave. */
  read(words: string): Promise<string>
  hasEnded(): boolean
  /** Lets go of the connection. The next `read` opens another. */
  rest(): Promise<string>
  lastWords(): string
}

/** One thread's queries. Each `request` is JSON for [`Request`], and each promise resolves to JSON. */
export declare class Queries {
  constructor()
  page(request: string, sources: string): Promise<string>
  count(request: string, edges: Array<number>, sources: string): Promise<string>
  menus(request: string, sources: string): Promise<string>
  follow(request: string, sources: string): Promise<string>
  /** Closes the connections that were kept. */
  close(): void
}

export declare function activate(sources: string): boolean

export declare function checkAccepted(from: number, to: number): void

export declare function configure(options: string): void

/** Counts an event that JavaScript has refused. */
export declare function countInvalid(message: string): void

export declare function createCheckpoint(sources: string): Promise<string>

export declare function health(sources: string): string

/** Gives the number that `is_copied` takes. */
export declare function hurryCopy(): number

export declare function isCopied(lines: number, isLast: boolean): boolean

/** The options given so far, as JSON. */
export declare function options(): string

/** `sources` is asked for only while no settings are in force. */
export declare function pseudonymize(value: string, sources?: string | undefined | null): string | null

/** Runs `formbricks-audit` on the calling thread, and returns its exit status. */
export declare function runCli(words: Array<string>, sources: string): number

/** For each e-mail address, all that it may have been logged as, under any of the keys. */
export declare function standIns(addresses: Array<string>, sources: string): Promise<string>

export declare function storeName(sources: string): "memory" | "redis" | "database"

/** Resolves to the report as JSON. `request` is JSON for [`Request`]. */
export declare function verify(files: Array<string>, request: string, sources: string, database: boolean): Promise<string>
