// Real PostgreSQL servers and PgBouncers on loopback and free ports. A test that cannot get one fails.
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdtempSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { findPgBouncer, findPostgres } from "../../scripts/postgres.mjs";
import { scratch, spawnOwned, until } from "./process.mjs";
import { freePort } from "./redis.mjs";

export const BIN = findPostgres();
const output = (command, args, options) =>
  execFileSync(command, args, { encoding: "utf8", cwd: tmpdir(), ...options }).trim();
/** Neither server will run as root. */
const OWNER =
  process.getuid() === 0
    ? { uid: Number(output("id", ["-u", "nobody"])), gid: Number(output("id", ["-g", "nobody"])) }
    : {};
const QUICK = ["fsync = off", "shared_buffers = 16MB", "max_connections = 50"];

/** Gives files to the user that the servers run as. */
export function handOver(path) {
  if (OWNER.uid !== undefined) output("chown", ["-R", `${OWNER.uid}:${OWNER.gid}`, path]);
}

/** A fresh cluster to copy, since `initdb` takes seconds. Test files that run at once may both make it. */
function template() {
  const version = output(join(BIN, "postgres"), ["--version"]).match(/\d[\d.]*/)[0];
  const folder = join(tmpdir(), `formbricks-audit-initdb-${version}-${process.getuid()}`);
  if (existsSync(join(folder, "PG_VERSION"))) return folder;
  const partial = mkdtempSync(`${folder}-`);
  handOver(partial);
  const options = ["--no-sync", "--auth=trust", "--encoding=UTF8", "--locale=C", "--wal-segsize=1"];
  output(join(BIN, "initdb"), ["-D", partial, "-U", "postgres", ...options], OWNER);
  try {
    renameSync(partial, folder);
  } catch {
    rmSync(partial, { recursive: true });
  }
  return folder;
}

/** Starts a server and waits until it prints `ready`. */
async function launch(command, args, ready) {
  const child = spawnOwned(command, args, { stdio: ["ignore", "ignore", "pipe"], cwd: tmpdir(), ...OWNER });
  child.log = "";
  child.stderr.on("data", (text) => (child.log += text));
  child.ended = once(child, "close");
  await until(() => ready.test(child.log) || child.exitCode !== null, `${command} to start`, 120_000);
  if (child.exitCode === null) return child;
  await child.ended;
  throw new Error(`${command} did not start: ${child.log}`);
}

/** Another process may take a free port before the server does. */
async function onFreePort(start) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start(await freePort());
    } catch (error) {
      if (attempt === 3 || !/already in use/i.test(error.message)) throw error;
    }
  }
}

/**
 * Starts a server, and stops it after the test `t` if there is one. `config` holds lines of postgresql.conf.
 * Over TCP every role but `postgres` needs its password, unless `hba` has other lines for pg_hba.conf.
 * With `standbyOf`, it is a streaming replica of that server.
 */
export async function startPostgres(
  t,
  { config = [], hba = ["host all all 127.0.0.1/32 scram-sha-256"], standbyOf } = {},
) {
  if (!BIN) throw new Error("PostgreSQL is not installed; `npm test` installs it");
  const dir = scratch();
  if (standbyOf) {
    const from = ["-h", standbyOf.dir, "-p", String(standbyOf.port), "-U", "postgres"];
    await promisify(execFile)(join(BIN, "pg_basebackup"), [
      ...from,
      "-D",
      dir,
      "-R",
      "--no-sync",
      "--checkpoint=fast",
    ]);
  } else {
    output("cp", ["-R", `${template()}/.`, dir]);
  }
  const settings = [
    "listen_addresses = '127.0.0.1'",
    `unix_socket_directories = '${dir}'`,
    ...QUICK,
    ...config,
  ];
  appendFileSync(join(dir, "postgresql.conf"), `${settings.join("\n")}\n`);
  const trusted = [
    "local all all trust",
    "local replication all trust",
    "host all postgres 127.0.0.1/32 trust",
  ];
  writeFileSync(join(dir, "pg_hba.conf"), `${[...trusted, ...hba].join("\n")}\n`);
  chmodSync(dir, 0o700);
  handOver(dir);

  let child;
  let databases = 0;
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  /** Each of the server's processes is in a session of its own, so they are found by their parent. */
  function signalAll(signal) {
    if (!isRunning()) return;
    child.kill("SIGSTOP");
    const family = output("ps", ["-A", "-o", "pid=,ppid="]).split("\n");
    for (const [pid, parent] of family.map((line) => line.trim().split(/\s+/).map(Number))) {
      try {
        if (parent === child.pid) process.kill(pid, signal);
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    }
    child.kill(signal);
  }
  async function end(signal) {
    signalAll("SIGCONT");
    child.kill(signal);
    await child.ended;
  }
  const database = (name) => ({
    name,
    url: `postgresql://postgres@127.0.0.1:${postgres.port}/${name}`,
    /** Runs statements as the superuser, and gives their rows as arrays of strings. */
    sql: (text) =>
      new Promise((resolve, reject) => {
        const server = ["-h", dir, "-p", String(postgres.port), "-U", "postgres", "-d", name];
        const args = [...server, "-XqAt", "-F", "\x1f", "-v", "ON_ERROR_STOP=1"];
        const options = { maxBuffer: Infinity, env: { PGCLIENTENCODING: "UTF8", LC_ALL: "C" } };
        execFile(join(BIN, "psql"), args, options, (error, stdout) => {
          const lines = stdout.split("\n").slice(0, -1);
          return error ? reject(error) : resolve(lines.map((line) => line.split("\x1f")));
        })
          .stdin.on("error", () => {})
          .end(text);
      }),
  });
  const postgres = {
    dir,
    log: () => child.log,
    /** Another database on this server, with its own `url` and `sql`. `options` are those of CREATE DATABASE. */
    async createDatabase(options = "") {
      const name = `test${++databases}`;
      await postgres.sql(`CREATE DATABASE ${name} ${options}`);
      return database(name);
    },
    async start() {
      const args = ["-D", dir, "-p", String(postgres.port)];
      child = await launch(join(BIN, "postgres"), args, /ready to accept (read.only )?connections/);
    },
    /** At once, as if it had crashed, but leaving no shared memory behind. */
    stop: () => end("SIGQUIT"),
    shutDown: () => end("SIGINT"),
    async kill() {
      signalAll("SIGKILL");
      await child.ended;
    },
    pause: () => signalAll("SIGSTOP"),
    resume: () => signalAll("SIGCONT"),
  };
  await onFreePort((port) => Object.assign(postgres, { port }).start());
  t?.after(postgres.stop);
  return Object.assign(postgres, database("postgres"));
}

/** A PgBouncer in transaction mode, whose clients all share two connections. Gives the URL of `database`. */
export async function startPgBouncer(t, postgres, database = postgres) {
  return (await startPooler(t, postgres, database)).url;
}

/** The same, as `{ url, pointAt }`. `pointAt(server)` moves it to another server, and its clients stay connected. */
export async function startPooler(t, postgres, database = postgres) {
  const binary = findPgBouncer();
  if (!binary) throw new Error("PgBouncer is not installed; `npm test` installs it");
  const dir = scratch();
  const file = join(dir, "pgbouncer.ini");
  return onFreePort(async (port) => {
    const lines = (server) => [
      "[databases]",
      `${database.name} = host=127.0.0.1 port=${server.port} user=postgres`,
      "[pgbouncer]",
      "listen_addr = 127.0.0.1",
      `listen_port = ${port}`,
      "unix_socket_dir =",
      "auth_type = any",
      "pool_mode = transaction",
      "default_pool_size = 2",
      "server_round_robin = 1",
      // Whatever a client left in its session is gone by its next transaction.
      "server_reset_query_always = 1",
    ];
    const write = (server) => writeFileSync(file, `${lines(server).join("\n")}\n`);
    write(postgres);
    handOver(dir);
    const child = await launch(binary, [file], /process up/);
    t.after(() => child.kill("SIGKILL"));
    return {
      url: `postgresql://postgres@127.0.0.1:${port}/${database.name}?pgbouncer=true`,
      async pointAt(server) {
        write(server);
        child.kill("SIGHUP");
        await until(() => /re-reading config/.test(child.log));
      },
    };
  });
}
