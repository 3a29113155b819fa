// A SIEM that follows one organisation, in the test's own process.
import { setTimeout as sleep } from "node:timers/promises";
import { configure, followAuditLog } from "../../index.js";
import { KEY } from "./process.mjs";

/** It gathers `entries`, the kinds of its `warnings`, and the `errors` that `keepPolling` went on after. */
export function poller(url, organizationId, limit) {
  const self = {
    url,
    entries: [],
    warnings: [],
    errors: [],
    async page() {
      configure({ encryptionKey: KEY, databaseUrl: self.url });
      const page = await followAuditLog({ organizationId, cursor: self.cursor, limit });
      self.cursor = page.cursor;
      self.entries.push(...page.entries);
      self.warnings.push(...(page.warnings ?? []).map(({ kind }) => kind));
      return page;
    },
    /** Reads to the end, and gives all its entries. */
    async drain() {
      while ((await self.page()).hasMore);
      return self.entries;
    },
    /** Gives a function that stops it, after a last read to the end. */
    keepPolling() {
      const stop = new AbortController();
      const polling = (async () => {
        while (!stop.signal.aborted) {
          await self.drain().catch((error) => self.errors.push(error.code));
          await sleep(10, undefined, { ref: false });
        }
      })();
      return () => (stop.abort(), Promise.all([polling, sleep(20)]).then(self.drain));
    },
  };
  return self;
}
