import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cli, run, scratch, until } from "./support/process.mjs";
import { startProxy } from "./support/proxy.mjs";
import { freePort, startRedis } from "./support/redis.mjs";

const dir = scratch();
const [ca, cert, key] = ["ca.pem", "cert.pem", "key.pem"].map((name) => join(dir, name));
const openssl = (command) => execFileSync("openssl", command.split(" "), { cwd: dir, stdio: "pipe" });
writeFileSync(join(dir, "names"), "subjectAltName=IP:127.0.0.1\nextendedKeyUsage=serverAuth,clientAuth\n");
openssl("req -x509 -newkey rsa:2048 -nodes -keyout ca.key -out ca.pem -subj /CN=test-ca -days 2");
openssl("req -newkey rsa:2048 -nodes -keyout key.pem -out request.pem -subj /CN=redis");
openssl(
  "x509 -req -sha256 -in request.pem -CA ca.pem -CAkey ca.key -CAcreateserial -days 2 -extfile names -out cert.pem",
);

async function startTls(t, clientCertificates, shown = cert) {
  const port = await freePort();
  const files = [`tls-cert-file ${shown}`, `tls-key-file ${key}`, `tls-ca-cert-file ${ca}`];
  await startRedis(t, { config: [`tls-port ${port}`, `tls-auth-clients ${clientCertificates}`, ...files] });
  return port;
}

/** The error's message, or "" if the entry went through Redis. */
async function attempt(REDIS_URL, more) {
  const env = { REDIS_URL, AUDIT_LOG_ON_REDIS_DOWN: "reject", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000", ...more };
  const { stdout, entries } = await run(
    "await auditLog(event()).catch((error) => console.log(error.message))",
    { env },
  );
  return entries.length === 1 ? "" : stdout;
}

test("TLS with a private CA, which must be trusted and must name the host", async (t) => {
  const port = await startTls(t, "no");
  const url = `rediss://127.0.0.1:${port}`;
  assert.equal(await attempt(`${url}?ca=${ca}`), "");
  assert.equal(await attempt(`valkeys://127.0.0.1:${port}`, { NODE_EXTRA_CA_CERTS: ca }), "");
  assert.equal(await attempt(url, { SSL_CERT_FILE: ca }), "");
  assert.match(await attempt(url), /UnknownIssuer/);
  assert.match(await attempt(`rediss://localhost:${port}?ca=${ca}`), /not valid for name/);
  assert.match(await attempt(`${url}?ca=${key}`), /parameter ca .* no PEM certificate/);
});

test("TLS with a client certificate", async (t) => {
  const url = `rediss://127.0.0.1:${await startTls(t, "yes")}?ca=${ca}`;
  assert.equal(await attempt(`${url}&cert=${cert}&key=${key}`), "");
  assert.match(await attempt(url), /unavailable/);
});

test("a self-signed certificate may be its own CA, within its dates and for its name", async (t) => {
  writeFileSync(join(dir, "as-ca"), "basicConstraints=critical,CA:TRUE\n");
  openssl("req -new -key key.pem -out own.csr -subj /CN=localhost");
  const selfSigned = (name, days) => {
    openssl(`x509 -req -in own.csr -signkey key.pem -extfile as-ca -days ${days} -out ${name}`);
    return join(dir, name);
  };
  const [own, twin, expired] = [selfSigned("own", 2), selfSigned("twin", 3), selfSigned("expired", -1)];
  const port = await startTls(t, "no", own);
  assert.equal(await attempt(`rediss://localhost:${port}?ca=${own}`), "");
  assert.equal(await attempt(`rediss://localhost:${port}`, { NODE_EXTRA_CA_CERTS: own }), "");
  assert.match(await attempt(`rediss://127.0.0.1:${port}?ca=${own}`), /not valid for name/);
  assert.match(await attempt(`rediss://localhost:${port}?ca=${twin}`), /invalid peer certificate/);
  assert.match(
    await attempt(`rediss://localhost:${await startTls(t, "no", expired)}?ca=${expired}`),
    /expired/i,
  );
});

test("?tls=true turns TLS on, so the password is never sent in clear", async (t) => {
  const port = await startTls(t, "no");
  assert.equal(await attempt(`127.0.0.1:${port}?tls=true&ca=${ca}`), "");
  const plain = await startProxy(t, await startRedis(t));
  let sent = "";
  plain.onRequest = (text, link) => ((sent += text), link.cut(), false);
  assert.match(await attempt(`redis://:sesame@127.0.0.1:${plain.port}?tls=true`), /unavailable/);
  assert.deepEqual([sent[0], sent.includes("sesame")], ["\x16", false]);
});

test("rejectUnauthorized=false accepts any certificate, and warns once", async (t) => {
  openssl("x509 -req -in request.pem -signkey key.pem -days 2 -out bare.pem");
  const url = `rediss://127.0.0.1:${await startTls(t, "no", join(dir, "bare.pem"))}?rejectUnauthorized=`;
  assert.match(await attempt(`${url}true`), /invalid peer certificate/);
  const env = {
    REDIS_URL: `${url}false`,
    AUDIT_LOG_ON_REDIS_DOWN: "reject",
    AUDIT_LOG_REDIS_TIMEOUT_MS: "20000",
  };
  const { entries, stderr } = await run("await auditLog(event()); await auditLog(event());", { env });
  assert.deepEqual([entries.length, stderr.match(/rejectUnauthorized=false/g).length], [2, 1]);
  assert.match((await cli(["doctor"], { env })).stdout, /warning +REDIS_URL has rejectUnauthorized=false/);
});

test("a cluster that announces addresses which its certificate lacks", async (t) => {
  writeFileSync(join(dir, "dns"), "subjectAltName=DNS:localhost\nextendedKeyUsage=serverAuth,clientAuth\n");
  openssl("x509 -req -in request.pem -CA ca.pem -CAkey ca.key -days 2 -extfile dns -out dns.pem");
  const files = [`tls-cert-file ${join(dir, "dns.pem")}`, `tls-key-file ${key}`, `tls-ca-cert-file ${ca}`];
  const nodes = [];
  while (nodes.length < 2) {
    const [tlsPort, bus] = [await freePort(), await freePort()];
    const cluster = [
      "cluster-enabled yes",
      "tls-cluster yes",
      `cluster-port ${bus}`,
      "cluster-node-timeout 2000",
    ];
    const config = [`tls-port ${tlsPort}`, "tls-auth-clients no", ...files, ...cluster];
    nodes.push({ ...(await startRedis(t, { config })), tlsPort, bus });
  }
  const [seed, owner] = nodes;
  await owner.call("CLUSTER", "ADDSLOTSRANGE", 0, 16383);
  await seed.call("CLUSTER", "MEET", "127.0.0.1", owner.tlsPort, owner.bus);
  for (const node of nodes) await until(async () => /state:ok/.test(await node.call("CLUSTER", "INFO")));

  const url = `rediss://localhost:${seed.tlsPort}?ca=${ca}`;
  assert.match(await attempt(url), /not valid for name.*servername/);
  assert.equal(await attempt(`${url}&servername=localhost`), "");
  assert.match(await attempt(`${url}&servername=other.test`), /not valid for name/);
  await owner.call("CONFIG", "SET", "cluster-announce-hostname", "localhost");
  await until(async () => /,localhost/.test(await seed.call("CLUSTER", "NODES")));
  assert.equal(await attempt(url), "");
});
