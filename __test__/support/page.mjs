// Serves the audit page from a plain HTTP server in a child process.
import { start, until } from "./process.mjs";

const SERVER = `
  import { createServer } from "node:http";
  import { Readable } from "node:stream";
  import { pipeline } from "node:stream/promises";
  import { createAuditPage, createAuditRoute } from "formbricks-audit-log/next";
  const authorize = (request) => /org=(\\w+)/.exec(request.headers.get("cookie"))?.[1];
  const serve = (handlers) => {
    const server = createServer(async ({ url, method, headers }, out) => {
      const request = new Request("http://127.0.0.1" + url, { method, headers });
      const response = (await handlers[url.split("?")[0]]?.(request)) ?? new Response("", { status: 404 });
      out.writeHead(response.status, Object.fromEntries(response.headers));
      await pipeline(Readable.from(response.body ?? []), out).catch(() => {});
    });
    server.listen(0, "127.0.0.1", () => console.error("port " + server.address().port));
  };
`;

/** `script` calls `serve({ path: handler })`. Its `authorize` takes the organisation from the cookie `org`. */
export async function startServer(t, script, options) {
  const server = start(SERVER + script, { timeout: 600_000, ...options });
  t?.after(() => (server.child.kill("SIGKILL"), server.done));
  const port = await until(
    () => {
      if (server.code !== null) throw new Error(server.stderr);
      return /port (\d+)/.exec(server.stderr)?.[1];
    },
    "the server",
    120_000,
  );
  return Object.assign(server, { url: `http://127.0.0.1:${port}` });
}
