// psql is the yardstick: where libpq refuses a server, so must we.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { helpers, sharedPostgres } from "./support/database.mjs";
import { BIN, handOver } from "./support/postgres.mjs";
import { scratch, until } from "./support/process.mjs";

const dir = scratch();
const pem = (name) => join(dir, `${name}.pem`);
const openssl = (command) => execFileSync("openssl", command.split(" "), { cwd: dir, stdio: "pipe" });
const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes";
for (const ca of ["ca", "other"])
  openssl(`req -x509 ${NEW_KEY} -keyout ${ca}-key.pem -out ${ca}.pem -subj /CN=${ca} -days 2`);
openssl(`req ${NEW_KEY} -keyout key.pem -out request -subj /CN=127.0.0.1`);
chmodSync(pem("key"), 0o600);
for (const [name, extension] of Object.entries({
  good: "subjectAltName=IP:127.0.0.1",
  stranger: "subjectAltName=DNS:stranger.example",
  unnamed: "basicConstraints=CA:FALSE",
})) {
  writeFileSync(join(dir, "extension"), extension);
  openssl(
    `x509 -req -in request -CA ca.pem -CAkey ca-key.pem -CAcreateserial -days 2 -extfile extension -out ${name}.pem`,
  );
}
writeFileSync(join(dir, "index"), "");
writeFileSync(join(dir, "number"), "01\n");
writeFileSync(
  join(dir, "ca.cnf"),
  "[ca]\ndefault_ca=own\n[own]\ndatabase=index\ncrlnumber=number\ndefault_md=sha256\n",
);
const CA = "ca -config ca.cnf -cert ca.pem -keyfile ca-key.pem";
openssl(`${CA} -gencrl -crldays 2 -out none-revoked.pem`);
openssl(`${CA} -revoke good.pem`);
openssl(`${CA} -gencrl -crldays 2 -out revoked.pem`);
// From OpenSSL 3.2 only `req` makes version 1, and it has to be asked.
const v1 = `req -in request -CA ca.pem -CAkey ca-key.pem -days 2 -out v1.pem -x509v1`;
if (spawnSync("openssl", v1.split(" "), { cwd: dir }).status !== 0)
  openssl("x509 -req -in request -CA ca.pem -CAkey ca-key.pem -days 2 -out v1.pem");
const [home, emptyHome] = [scratch(), scratch()];
mkdirSync(join(home, ".postgresql"));
copyFileSync(pem("other"), join(home, ".postgresql/root.crt"));
handOver(dir);

const postgres = await sharedPostgres({ config: [`ssl_key_file = '${pem("key")}'`] });
await postgres.sql("CREATE ROLE app LOGIN SUPERUSER PASSWORD 'pw'");

/** Has the server show this certificate, or with none, offer no TLS. */
async function serve(name, newest = "") {
  const wanted = { ssl: name ? "on" : "off", ssl_cert_file: pem(name), ssl_max_protocol_version: newest };
  const set = Object.entries(wanted).map(([key, value]) => `ALTER SYSTEM SET ${key} = '${value}';`);
  await postgres.sql(`${set.join("")} SELECT pg_reload_conf()`);
  const show = Object.keys(wanted).map((key) => `SHOW ${key};`);
  await until(async () => String(await postgres.sql(show.join(""))) === String(Object.values(wanted)));
}

/** Each case is a query string, variables, and what we should say, if we should refuse. */
async function compare(cases) {
  for (const [query, variables, refusal] of cases) {
    const url = `${postgres.url.replace("postgres@", "app:pw@")}?${query}`;
    const env = { HOME: emptyHome, ...variables };
    const what = `${query} ${JSON.stringify(variables)}`;
    const { code, stderr } = await helpers({ url }).cli(["migrate"], env);
    assert.match(stderr, refusal?.message ?? refusal ?? /^$/, what);
    assert.equal(code, refusal ? 2 : 0, what);
    const libpq = spawnSync(join(BIN, "psql"), ["-Xwc", "", url], { env });
    assert.equal(
      libpq.status === 0,
      !refusal || refusal.isStricter === true,
      `psql, ${what}: ${libpq.stderr}`,
    );
  }
}
const stricter = (message) => ({ message, isStricter: true });
const CHECKED = `sslmode=verify-full&sslrootcert=${pem("ca")}`;

test("a server without TLS is refused when the environment asks for it", async () => {
  await compare([
    ["", {}],
    ["", { PGSSLMODE: "require" }, /TLS/],
    ["sslmode=disable", { PGSSLMODE: "require" }],
    ["requiressl=1", {}, /TLS/],
    ["sslnegotiation=direct", {}, /TLS/],
    ["", { PGCHANNELBINDING: "require" }, /channel binding/],
    ["gssencmode=require", {}, /GSSAPI/],
    ["require_auth=md5", {}, /require_auth/],
  ]);
});

test("a certificate is checked against what libpq's variables and files name", async () => {
  await serve("good", "TLSv1.2");
  await compare([
    ["", { PGSSLMODE: "verify-full", PGSSLROOTCERT: pem("ca"), PGCHANNELBINDING: "require" }],
    ["", { PGSSLMODE: "verify-full" }, /UnknownIssuer.*sslrootcert/],
    ["sslmode=require", { PGSSLROOTCERT: pem("other") }, /UnknownIssuer/],
    ["sslmode=require", { HOME: home }, /UnknownIssuer/],
    ["", { HOME: home }],
    [`${CHECKED}&sslcrl=${pem("none-revoked")}`, {}],
    [CHECKED, { PGSSLCRL: pem("revoked") }, /Revoked/],
    ["sslmode=require&ssl_min_protocol_version=TLSv1.3", {}, /TLS handshake/],
  ]);
});

test("a public CA vouches for nothing but the name", async () => {
  await serve("stranger");
  const system = { SSL_CERT_FILE: pem("ca") };
  await compare([
    ["sslmode=verify-ca", system, /not valid for name/],
    ["sslrootcert=system&sslmode=verify-ca", system, /not valid for name/],
    [`sslmode=verify-ca&sslrootcert=${pem("ca")}`, {}],
  ]);
  // libpq before 16 takes `system` for a file's name, so it is no yardstick here.
  const url = `${postgres.url}?sslrootcert=system&sslmode=require`;
  assert.match((await helpers({ url }).cli(["migrate"], system)).stderr, /not valid for name/);
  await serve("good");
  assert.match((await helpers({ url }).cli(["migrate"])).stderr, /UnknownIssuer/);
  assert.equal((await helpers({ url }).cli(["migrate"], system)).code, 0);
});

test("where libpq would connect and we do not, the error says what to reissue", async () => {
  await serve("v1");
  await compare([
    ["sslmode=require", {}],
    [CHECKED, {}, stricter(/version 1: reissue it as version 3/)],
  ]);
  await serve("unnamed");
  await compare([[CHECKED, {}, stricter(/only in the CN: reissue it .* subjectAltName/)]]);
});
