import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { TABLE, helpers, linesOf, sharedPostgres, verdict } from "./support/database.mjs";
import { chain, file } from "./support/logs.mjs";
import { handOver, startPgBouncer } from "./support/postgres.mjs";
import { scratch } from "./support/process.mjs";
import { freePort } from "./support/redis.mjs";

const dir = scratch();
const pem = (name) => join(dir, `${name}.pem`);
const openssl = (command) => execFileSync("openssl", command.split(" "), { cwd: dir, stdio: "pipe" });
const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes";
writeFileSync(join(dir, "names"), "subjectAltName=IP:127.0.0.1\n");
for (const ca of ["ca", "other"])
  openssl(`req -x509 ${NEW_KEY} -keyout ${ca}-key.pem -out ${ca}.pem -subj /CN=${ca} -days 2`);
for (const name of ["server", "holder"]) {
  openssl(`req ${NEW_KEY} -keyout ${name}-key.pem -out request -subj /CN=${name}`);
  openssl(
    `x509 -req -sha384 -in request -CA ca.pem -CAkey ca-key.pem -CAcreateserial -days 2 -extfile names -out ${name}.pem`,
  );
}
chmodSync(pem("server-key"), 0o600);
handOver(dir);

const postgres = await sharedPostgres({
  config: [
    "ssl = on",
    `ssl_cert_file = '${pem("server")}'`,
    `ssl_key_file = '${pem("server-key")}'`,
    `ssl_ca_file = '${pem("ca")}'`,
  ],
  hba: [
    "hostssl all holder 127.0.0.1/32 cert",
    "hostssl all secure 127.0.0.1/32 scram-sha-256",
    "hostnossl all app 127.0.0.1/32 scram-sha-256",
  ],
});
const PASSWORD = `p@ss/w:rd?#%${"é".repeat(2)}`;
await postgres.sql(`CREATE ROLE holder LOGIN SUPERUSER; CREATE ROLE secure LOGIN SUPERUSER PASSWORD 'pw';
  CREATE ROLE app LOGIN PASSWORD '${PASSWORD}'`);
const as = (db, user, query = "") => helpers({ ...db, url: db.url.replace("postgres@", `${user}@`) + query });
const APP = `app:${encodeURIComponent(PASSWORD)}`;
const doctor = async (db) => (await db.cli(["doctor"])).stdout.replaceAll(/\s+/g, " ");

/** What `migrate` says at that URL: nothing, if it got through. */
async function attempt(url, env) {
  const { code, stderr } = await helpers({ url }).cli(["migrate"], env);
  assert.equal(code, stderr === "" ? 0 : 2);
  return stderr;
}

test("eight processes create the schema at once", async (t) => {
  const db = await postgres.fresh();
  await postgres.sql(`ALTER DATABASE ${db.name} SET default_transaction_isolation = serializable`);
  const writers = Array.from({ length: 8 }, () => db.writer(t));
  await Promise.all(writers.map((writer) => writer.health()));
  await Promise.all(writers.map((writer, index) => writer.log(index)));
  for (const writer of writers)
    assert.equal((await writer.untilCopy((copy) => copy.stored > 0)).lastError, null);
  const outputs = await Promise.all(writers.map((writer) => writer.kill()));
  assert.deepEqual(await db.lines(), linesOf(...outputs));
  assert.deepEqual(
    await db.sql(
      "SELECT schemaname, tablename FROM pg_tables WHERE schemaname !~ '^pg_|^information' ORDER BY 2",
    ),
    [TABLE.split("."), ["formbricks_audit", "removals"]],
  );
});

test("a role with only INSERT and SELECT does everything but migrate and prune", async (t) => {
  const owner = await postgres.fresh();
  await owner.sql(`REVOKE TEMPORARY ON DATABASE ${owner.name} FROM PUBLIC`);
  const app = as(owner, APP, "?schema=public&connection_limit=5&pool_timeout=2&statement_cache_size=0");
  assert.match(await doctor(app), /problem The table .* is absent.*migrate/);
  const writer = app.writer(t);
  await writer.log("early");
  assert.match(
    (await writer.untilCopy((copy) => copy.lastError)).lastError.message,
    /formbricks-audit migrate/,
  );

  const { stdout } = await owner.cli(["migrate"]);
  assert.match(await doctor(app), /problem This role needs USAGE/);
  await owner.sql(stdout.match(/GRANT .*;/g).join("\n"));
  await writer.untilCopy((copy) => copy.stored === 1);
  assert.equal((await writer.query({ organizationId: "unknown" })).entries.length, 1);
  const first = await writer.end();
  const second = await app.run("await auditLog(event())");
  assert.equal(second.entries.at(-1).action, "chainAnchored");
  assert.deepEqual(verdict(await app.verify([file(first + second.stdout), "--strict"])), [0]);
  assert.match(await app.import(chain(3)), /Imported 3/);
  assert.match(
    await doctor(app),
    /ok This role can add and read entries, and cannot change them\. ok The database has entries from 2026-03-01/,
  );
  assert.match(await doctor(owner), /warning This role can also change/);

  assert.match((await app.cli(["prune", "--before", "0d"])).stderr, /permission denied/);
  assert.equal((await owner.lines()).length, 6);
});

test("everything works behind PgBouncer in transaction mode", async (t) => {
  const direct = await postgres.fresh();
  const db = helpers({ ...direct, url: await startPgBouncer(t, postgres, direct) });
  const writers = [1, 2, 3, 4].map(() => db.writer(t));
  const work = async (writer, organizationId) => {
    for (let count = 1; count <= 5; count++) {
      await writer.run(`auditLog(event(1, { organizationId: "${organizationId}" }))`);
      assert.equal((await writer.untilCopy((copy) => copy.queued === 0)).lastError, null);
      assert.equal((await writer.query({ organizationId })).entries.length, count);
    }
  };
  await Promise.all(writers.map((writer, index) => work(writer, `org${index}`)));
  const log = (await Promise.all(writers.map((writer) => writer.end()))).join("");
  assert.match(await db.import(log), /Imported 0/);
  assert.deepEqual(verdict(await db.verify([file(log)])), [0]);
  assert.equal((await db.cli(["prune", "--before", "0d"])).code, 0);
  assert.deepEqual(verdict(await db.verify(["--strict"])), [0]);
});

test("TLS is checked as sslmode and Prisma's parameters say", async () => {
  const { url } = as(await postgres.fresh(), "secure:pw");
  const byName = url.replace("127.0.0.1", "localhost");
  for (const good of [
    url,
    `${byName}?sslmode=require`,
    `${url}?sslmode=require&channel_binding=require`,
    `${url}?sslmode=verify-full&sslrootcert=${pem("ca")}`,
    `${byName}?sslmode=verify-ca&sslrootcert=${pem("ca")}`,
    `${url}?sslmode=require&sslaccept=strict&sslcert=${pem("ca")}`,
    `${url.replace("secure:pw", "holder")}?sslcert=${pem("holder")}&sslkey=${pem("holder-key")}`,
  ]) {
    assert.equal(await attempt(good), "", good);
  }
  assert.equal(await attempt(`${url}?sslmode=verify-full`, { NODE_EXTRA_CA_CERTS: pem("ca") }), "");
  assert.match(await attempt(`${url}?sslmode=verify-full`), /UnknownIssuer/);
  assert.match(await attempt(`${url}?sslmode=require&sslrootcert=${pem("other")}`), /UnknownIssuer/);
  assert.match(await attempt(`${byName}?sslmode=verify-full&sslrootcert=${pem("ca")}`), /not valid for name/);
  assert.match(
    await attempt(`${url}?sslmode=verify-ca&sslrootcert=${dir}/none`),
    /sslrootcert .* cannot be read/,
  );
  assert.match(await attempt(`${url}?sslmode=disable`), /no encryption/);
  assert.match(await attempt(`${url.replace("secure:pw", APP)}?sslmode=require`), /SSL encryption/);

  const db = helpers({ ...(await postgres.fresh()) });
  const { stdout } = await as(db, "secure:pw", `?sslmode=verify-full&sslrootcert=${pem("ca")}`).run(
    "await auditLog(event())",
  );
  assert.deepEqual(await db.lines(), linesOf(stdout));
});

test("a Unix socket, a second host, and the option databaseUrl", async () => {
  const db = await postgres.fresh();
  for (const url of [
    `postgresql://postgres@localhost:${postgres.port}/${db.name}?host=${postgres.dir}`,
    `postgres://postgres@${encodeURIComponent(postgres.dir)}:${postgres.port}/${db.name}`,
    db.url.replace("@", `@127.0.0.1:${await freePort()},`),
  ]) {
    assert.equal(await attempt(url), "", url);
  }
  const script = `configure({ databaseUrl: "${db.url}" }); await auditLog(event())`;
  const { stdout } = await db.run(script, { AUDIT_LOG_DATABASE_URL: undefined });
  assert.deepEqual(await db.lines(), linesOf(stdout));
});

test("a wrong URL is explained, and no message holds the password", async () => {
  const at = `127.0.0.1:${postgres.port}`;
  const cases = {
    [`postgresql://secure:hunter2@${at}/postgres`]: /password authentication failed/,
    [`postgresql://postgres:hunter2@${at}/absent`]: /"absent" does not exist/,
    [`postgresql://app:1?hunter2=x@${at}/postgres`]: /AUDIT_LOG_DATABASE_URL .* percent-encoded/,
    [`postgresql://app:hunter2@${at}/postgres?sslmode=hunter2`]: /sslmode other than/,
    [`mysql://app:hunter2@${at}`]: /must begin with postgresql/,
    "": /AUDIT_LOG_DATABASE_URL is not set/,
  };
  for (const [url, expected] of Object.entries(cases)) {
    const message = await attempt(url);
    assert.match(message, expected);
    assert.doesNotMatch(message + (await doctor(helpers({ url }))), /hunter2/);
  }
});
