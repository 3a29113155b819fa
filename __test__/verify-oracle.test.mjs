// Whatever is done to a log, it passes `strict` with a checkpoint only if a plain reader finds every entry in it,
// and nothing else that claims to be one. CASES sets how many logs are tried, and FIRST_CASE where to begin.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import { chain, file, note } from "./support/logs.mjs";
import { readPlainly } from "./support/plain-reader.mjs";
import { KEY } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { tamper } from "./support/tampering.mjs";

const CASES = Number(process.env.CASES ?? 800);
const FIRST_CASE = Number(process.env.FIRST_CASE ?? 0);
/** Cases whose forgery has a damaged level and no hash, is hidden by a join, or lies in damaged JSON. */
const RARE = [7251, 34089, 35541, 48415, 54463, 58248, 113600, 124014, 156547, 162951, 164686];

const entries = chain(4, (at) =>
  at === 2 ? { changes: { text: 'a "b" \\ é', list: [{ id: 1 }, null] } } : {},
);
const originals = entries.map((entry) => JSON.stringify(entry));
const options = { encryptionKey: KEY, strict: true, checkpoint: note(entries.at(-1)) };

test("the plain reader sees forgeries and absences", () => {
  const read = (lines) => readPlainly([lines.join("\n")], "plain", originals);
  assert.deepEqual(read([...originals, originals[1].slice(0, 200)]), { unseen: [], claims: [] });
  const forged = originals[1].replace("user2", "mallory");
  for (const line of [forged, forged.slice(1), `x":${forged}`, forged.replace(",", "")]) {
    assert.equal(read([...originals, line]).claims.length, 1, line);
  }
  assert.deepEqual(read(originals.with(1, JSON.stringify({ level: 30, msg: originals[1] }))).unseen, [
    originals[1],
  ]);
});

test(
  `property: "Intact" agrees with a plain reader on ${CASES} tampered logs`,
  { timeout: Infinity },
  async (t) => {
    const exceptions = [];
    let passed = 0;
    for (const seed of new Set([...Array.from({ length: CASES }, (_, at) => FIRST_CASE + at), ...RARE])) {
      const { texts, stored, collector, window } = tamper(originals, seeded(`oracle ${seed}`));
      const paths = stored.map((bytes, at) => file(bytes, `log-${at}`));
      const report = await verifyAuditLog(paths, { ...options, ...window }).catch((error) => {
        assert.equal(error.code, "AUDIT_INVALID_CONFIG", `case ${seed}: ${error.message}`);
      });
      if (!report?.ok) continue;
      passed++;
      const { unseen, claims } = readPlainly(texts, collector, originals);
      if (unseen.length + claims.length > 0)
        exceptions.push({ seed, collector, unseen: unseen.length, claims });
    }
    t.diagnostic(`${passed} of ${CASES} passed as intact, with ${exceptions.length} exceptions`);
    assert.deepEqual(exceptions, []);
    // A verifier that passed nothing would have no exceptions either.
    assert.ok(passed >= Math.floor(CASES / 8), `only ${passed} passed`);
  },
);
