// A real pipe with a slow reader. Node's own "pipe" is a socket.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { scratch, start } from "./process.mjs";

/** Runs a script in `processes` processes that share the pipe as their stdout, and gives what came through. */
export async function throughSlowPipe(script, env, { processes = 1 } = {}) {
  const fifo = join(scratch(), "fifo");
  execFileSync("mkfifo", [fifo]);
  const reader = createReadStream(fifo, { highWaterMark: 24_000 });
  const writer = await open(fifo, "w");
  const results = Array.from({ length: processes }, () => start(script, { env, stdout: writer.fd }));
  await writer.close();
  const chunks = [];
  for await (const chunk of reader) {
    chunks.push(chunk);
    await sleep(1);
  }
  for (const result of results) assert.equal((await result.done).code, 0, result.stderr);
  return Buffer.concat(chunks).toString();
}
