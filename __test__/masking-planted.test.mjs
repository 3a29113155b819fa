// Plants secrets at random places in random events, and looks for them everywhere that output goes.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { alnum, base64, words } from "./support/corpus-parts.mjs";
import { credentials } from "./support/corpus-secrets.mjs";
import { run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { startRedis } from "./support/redis.mjs";

const SEED = process.env.SEED ?? "planted";
const { below, pick } = seeded(SEED);

const PLAIN_KEYS = words("note items config 0 label url é日本 value type meta");
const SECRET_KEYS = words("password clientSecret x-api-key SESSION_TOKEN contactEmail recovery_codes Cookie");
const FILLERS = [1, true, null, "plain", "Note: 50% & more", "https://example.com/?a=b", [], {}];

const WRAPPERS = [
  (text) => `Failed with ${text}, will retry`,
  (text) => `密钥是${text}。`,
  (text) => `<p title="x">${text.replaceAll("&", "&amp;").replaceAll('"', "&quot;")}</p>`,
  (text) => JSON.stringify({ message: text }),
  (text) => `/go?next=${encodeURIComponent(text)}&lang=de`,
];

/** Text that holds a secret, and a part of that secret which no escaping changes. */
function secretText() {
  const mark = `${alnum(14)}7`;
  const announced = [
    `Bearer ${mark}`,
    `postgres://app:${mark}@db/app`,
    `https://example.com/?${pick(SECRET_KEYS)}=${mark}`,
    `https://hooks.slack.com/services/T0/B0/${mark}`,
    JSON.stringify({ [pick(SECRET_KEYS)]: mark }),
    `${mark}@example.com`,
  ];
  const login = base64(`user:${mark}`);
  const shaped = pick(credentials.filter((secret) => /[A-Za-z0-9]{12}/.test(secret)));
  let [text, needle] = pick([
    [pick(announced), mark],
    [pick(announced), mark],
    [`Basic ${login}`, login.slice(8, 24)],
    [shaped, shaped.match(/[A-Za-z0-9]{12,}/g).at(-1)],
  ]);
  for (let layers = below(4); layers > 0; layers--) text = pick(WRAPPERS)(text);
  return { text, needle };
}

function bury(value, depth = below(6)) {
  if (depth === 0) return value;
  const siblings = Array.from({ length: below(3) }, () => pick(FILLERS));
  const items = siblings.toSpliced(below(siblings.length + 1), 0, value);
  const members = () => Object.fromEntries(items.map((item, at) => [pick(PLAIN_KEYS) + at, item]));
  return bury(below(3) === 0 ? items : members(), depth - 1);
}

function plant() {
  const { text, needle } = secretText();
  const inside = pick([text, text, { [text]: 1 }, { [pick(SECRET_KEYS)]: bury(needle, below(3)) }]);
  const object = { root: bury(inside) };
  const other = { root: bury("other") };
  // An id is never taken for a card number.
  const id = /^\d{13,19}$/.test(needle) ? "id1" : text;
  const fields = pick([
    { newObject: object },
    { oldObject: object },
    { oldObject: other, newObject: object },
    { oldObject: object, newObject: other },
    { changes: object },
    { apiUrl: text },
    { actor: { id, type: "user" } },
    { impersonatorId: id },
    { context: object },
    { [text]: "a field that is not known" },
    { target: { id, type: "user" } },
    { status: "failure", eventId: text },
    // Mistakes, which are refused with an error.
    { status: text },
    { actor: { id: "u1", type: text } },
  ]);
  return { fields, needle };
}

test(`a planted secret is nowhere in stdout, stderr, an error or Redis (SEED=${SEED})`, async (t) => {
  // The append-only file has every write, even one that was undone later.
  const redis = await startRedis(t, { config: ["appendonly yes", "appendfsync always"] });
  const planted = Array.from({ length: 2000 }, plant);
  const { stdout, stderr, entries } = await run(
    `
    import { json } from "node:stream/consumers";
    import { inspect } from "node:util";
    configure({ includePrevious: true });
    const events = await json(process.stdin);
    await Promise.all(events.map((fields) => auditLog(event("s1", fields)).catch((error) => console.error(inspect(error)))));
    console.error(inspect(health()));
    `,
    {
      input: JSON.stringify(planted.map(({ fields }) => fields)),
      env: { REDIS_URL: redis.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "60000" },
    },
  );
  const files = readdirSync(redis.dir, { recursive: true }).filter((file) => file.endsWith(".aof"));
  const stored = files.map((file) => readFileSync(join(redis.dir, file), "latin1")).join("");

  // The last refusal is also in `health()`, where it is indented further.
  const refused = stderr.match(/^ {2}code: 'AUDIT_INVALID_EVENT'/gm).length;
  assert.equal(entries.length + refused, planted.length);
  assert.ok(entries.every(({ entryId }) => stored.includes(entryId)));
  const everything = [stdout, stderr, stored].join("\n");
  assert.deepEqual(
    planted.filter(({ needle }) => everything.includes(needle)).map((leak) => JSON.stringify(leak)),
    [],
  );
});
