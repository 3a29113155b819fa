import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run, scratch } from "./support/process.mjs";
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
