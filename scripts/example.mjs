// Builds examples/nextjs against freshly packed tarballs, and serves it on this machine.
// Its flags go to scripts/pack.mjs: --no-build uses the addon that is already built.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildExample } from "./build-example.mjs";
import { ROOT } from "./packaging/platforms.mjs";
import { main } from "./packaging/run.mjs";

main(() => {
  const server = buildExample(join(ROOT, "examples/nextjs"), process.argv.slice(2));
  const data = mkdtempSync(join(tmpdir(), "audit-example-"));
  const env = {
    AUDIT_LOG_ENABLED: "1",
    AUDIT_LOG_CHAIN: `example-${Date.now()}`,
    ENCRYPTION_KEY: randomBytes(32).toString("hex"),
    SESSION_SECRET: randomBytes(32).toString("hex"),
    SURVEYS_FILE: join(data, "surveys.json"),
    ...process.env,
    // Its accounts have a published password.
    HOSTNAME: "localhost",
  };
  spawn(process.execPath, [join(ROOT, "scripts/example-server.mjs"), server], { env, stdio: "inherit" }).on(
    "exit",
    (code) => {
      process.exitCode = code ?? 1;
    },
  );
});
