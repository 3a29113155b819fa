// A loopback proxy that stands between a writer and its Redis, to delay, drop or cut.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * `onRequest(text, link)` may set `link.dropReplies` or `link.replaceReply`, call `link.cut()` or
 * `link.answer(text)`, or return false to hold a request. `delay` is each way, in milliseconds, and
 * `bitsPerSecond` limits the replies of all connections together.
 */
export async function startProxy(t, redis, { delay = 0, bitsPerSecond } = {}) {
  const links = new Set();
  const forward = (socket, data) =>
    delay ? setTimeout(() => socket.write(data), delay) : socket.write(data);
  let wire = Promise.resolve();
  const reply = (socket, data) => {
    if (!bitsPerSecond) return forward(socket, data);
    wire = wire
      .then(() => socket.destroyed || sleep((8000 * data.length) / bitsPerSecond))
      .then(() => forward(socket, data));
  };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: "127.0.0.1", port: redis.port, noDelay: true });
    const link = {
      upstream,
      dropReplies: false,
      cutOnReply: false,
      replaceReply: undefined,
      answer: (text) => forward(client, text),
      cut() {
        client.destroy();
        upstream.destroy();
        links.delete(link);
      },
    };
    links.add(link);
    proxy.connections++;
    client.on("data", (data) => {
      if (proxy.onRequest?.(data.toString("latin1"), link) !== false) forward(upstream, data);
    });
    upstream.on("data", (data) => {
      if (link.cutOnReply) link.cut();
      else if (!link.dropReplies && !proxy.dropReplies) reply(client, link.replaceReply ?? data);
      link.replaceReply = undefined;
    });
    for (const socket of [client, upstream])
      socket.on("error", () => {}).on("close", () => link.linger || link.cut());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const proxy = {
    url: `redis://127.0.0.1:${server.address().port}`,
    port: server.address().port,
    connections: 0,
    dropReplies: false,
    onRequest: undefined,
    cut: () => links.forEach((link) => link.cut()),
    close() {
      server.close();
      proxy.cut();
    },
  };
  t?.after(proxy.close);
  return proxy;
}

/** Does `act(link)` to the first request that holds `marker`, which goes on only if that returns true. */
export function interceptOnce(proxy, marker, act) {
  proxy.onRequest = (text, link) => {
    if (!text.includes(marker)) return true;
    proxy.onRequest = undefined;
    return act(link) === true;
  };
}
