import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { harmless } from "./support/corpus-harmless.mjs";
import { M, inText, jwt, marked, pem } from "./support/corpus-parts.mjs";
import { check, log } from "./support/corpus-run.mjs";
import { secrets } from "./support/corpus-secrets.mjs";
import { run } from "./support/process.mjs";

const response = (one) => ({ ...one, target: { id: "r1", type: "response" } });

describe("the documented cases", () => {
  const cases = {
    "listed keys in any spelling": marked({
      stripeCustomerId: "«c»",
      FILE_NAME: "«f»",
      "first-name": "«n»",
      accessToken: "«t»",
    }),
    "a listed key masks its subtree": {
      newObject: { attributes: { plan: "pro" } },
      changes: { attributes: M },
    },
    "words of a key": marked({
      cfg: { clientSecret: "«s»", passwordHash: "«h»" },
      headers: { Authorization: "«x»", "x-api-key": "«k»" },
    }),
    "flags, counts and descriptions stay": marked({
      emailVerified: true,
      isVerifyEmailEnabled: false,
      total_tokens: 42,
      token_type: "Bearer",
      attributeKeyId: "cm1",
    }),
    "addresses in values": marked({
      to: "«ada@example.com»",
      replyTo: ["«bo+x@example.org»"],
      body: "Write to «ada@example.com» today.",
    }),
    "a JWT in a link": marked({ link: `https://app.example.com/c/«${jwt()}»?lang=de` }),
    "secrets in a URL": marked({
      url: "https://bot:«hunter2»@example.com/x?page=2&api_key=«k1»#access_token=«k2»",
    }),
    "a webhook's secret path": marked({ url: "https://hooks.slack.com/services/«T0/B0/madeup»" }),
    "a Formbricks API key": marked({ label: `was «fbk_${"Ab3".repeat(14)}»` }),
    "ordinary text and URLs stay": marked({
      headline: "Note: please answer",
      tag: "priority:high",
      url: "https://abc123.m.pipedream.net",
      img: "https://example.com/logo@2x.png",
      q: "Is your password secure?",
    }),
    "survey answers": response({
      newObject: {
        finished: true,
        data: { q1: "I am ill", q2: ["Ada", "Byron"] },
        meta: { ipAddress: "203.0.113.9", source: "link" },
      },
      changes: { finished: true, data: { q1: M, q2: M }, meta: { ipAddress: M, source: "link" } },
    }),
  };
  for (const [name, one] of Object.entries(cases)) test(name, () => check([one]));

  test("credentials in an error", async () => {
    const { entries } = await run(`
      await auditLog(event("s1", { newObject: { e: new Error("401 for Bearer " + "abc123def456ghi789") } }));
    `);
    assert.deepEqual(entries[0].changes, { e: { type: "Error", message: `401 for Bearer ${M}` } });
  });
});

test("every secret of the corpus is masked, and nothing beside it", async () => {
  assert.ok(secrets.length >= 200);
  await check(secrets);
});

test("nothing harmless in the corpus changes", async () => {
  assert.ok(harmless.length >= 200);
  await check(harmless);
});

test("each of Formbricks' keys is masked whatever its value", () => {
  const keys =
    `email name password access_token refresh_token id_token twoFactorSecret backupCodes session_state
    providerAccountId imageUrl identityProviderAccountId locale token key secret code address phone hashedKey
    apiKey createdBy lastUsedAt expiresAt acceptorId creatorId firstName lastName userId attributes pin image
    stripeCustomerId resultShareKey fileName state`.split(/\s+/);
  const all = (value) => Object.fromEntries(keys.map((key) => [key, value]));
  return check(["x", 0, false, null, {}, []].map((value) => ({ newObject: all(value), changes: all(M) })));
});

test("answers lose their values at any depth and in a diff, where a removal still shows", () =>
  check([
    response(marked({ variables: { v: "«7»" }, contactAttributes: { plan: "«pro»" }, ttc: { q1: 5 } })),
    response({
      oldObject: { rows: [{ data: { kept: "a", changed: { row: "b" }, removed: "c" } }] },
      newObject: { rows: [{ data: { kept: "a", changed: { row: "d" }, added: false } }] },
      changes: { rows: { 0: { data: { changed: M, added: M, removed: null } } } },
    }),
    response(marked({ data: "«all in one string»" })),
  ]));

test("a header's new value is masked though the diff leaves out its name", () =>
  check([
    {
      oldObject: { headers: [{ name: "Authorization", value: "old" }], pairs: [["Cookie", "a=1"]] },
      newObject: { headers: [{ name: "Authorization", value: "new" }], pairs: [["Cookie", "a=2"]] },
      changes: { headers: { 0: { value: M } }, pairs: { 0: ["Cookie", M] } },
    },
  ]));

test("IP address fields stay when IP logging is on, and other addresses do not", () =>
  check([marked({ ipAddress: "203.0.113.9", remoteAddress: "2001:db8::1", homeAddress: "«1 Main St»" })], {
    env: { AUDIT_LOG_GET_USER_IP: "1" },
  }));

test("an address in an id or a key becomes its pseudonym, and keys stay distinct", async () => {
  const { entries, stderr } = await run(`
    await auditLog(event("invite:ada%40example.com", {
      actor: { id: " Ada@Example.com ", type: "user" },
      apiUrl: "/api/users?email=ada@example.com&page=2",
      newObject: { "ada@example.com": 1, "ADA@example.com": 2, ["fbk_" + "a".repeat(20)]: 3, ["fbk_" + "b".repeat(20)]: 4 },
    }));
    console.error(audit.pseudonymize("ada@example.com"));
  `);
  const [ada] = stderr.match(/anon_[0-9a-f]{32}/);
  const [{ actor, target, apiUrl, changes }] = entries;
  assert.deepEqual([actor.id, target.id, apiUrl], [ada, `invite:${ada}`, `/api/users?email=${M}&page=2`]);
  assert.deepEqual(changes, { [ada]: 1, [`${ada}_2`]: 2, [M]: 3, [`${M}_2`]: 4 });
});

test("previous values are masked by the same rules", async () => {
  const object = (n) => ({
    role: `r${n}`,
    clientSecret: `s${n}`,
    note: `${n}: a${n}@example.com`,
    own: n,
    same: 1,
  });
  const [entry] = await log([{ oldObject: object(1), newObject: object(2) }], {
    options: `{ includePrevious: true, redact: ["own"] }`,
  });
  assert.deepEqual(entry.changes, { role: "r2", clientSecret: M, note: `2: ${M}`, own: M });
  assert.deepEqual(entry.previous, { role: "r1", clientSecret: M, note: `1: ${M}`, own: M });
});

test("megabytes of text made to stall a matcher are still masked and logged", async () => {
  const units = [
    "a@",
    "a@b.co ",
    "eyJ-",
    "key:",
    "token=[",
    "a://b:c/",
    "%2525",
    '\\\\"',
    "4111 ",
    "-----BEGIN PRIVATE KEY-----",
  ];
  const { entries } = await run(`
    for (const unit of ${JSON.stringify(units)}) {
      const padding = unit.repeat(2 ** 21 / unit.length);
      await auditLog(event("s1", { newObject: { role: "owner", note: "ada@example.com " + padding } }));
    }
  `);
  assert.deepEqual(
    entries.map(({ changes }) => [changes.role, changes.note.slice(0, 9)]),
    units.map(() => ["owner", `${M} `]),
  );
});

test("short secrets, names and rare escapes inside a string", () =>
  check(
    [
      "my cvv «123» thanks",
      "password: «123456» was wrong",
      "password: 80% strong",
      "token: «a1»",
      'got {"otp":[«123456»]} back',
      "/x?name=«Ada»&p=1",
      'got {"name":"«Ada Byron»","n":1}',
      "password＝«hunter2»",
      String.raw`to «ada\x40example.com» today`,
    ].map(inText),
  ));

test("an encrypted private key that was cut short is masked past its headers", () => {
  const [begin, body] = pem("RSA PRIVATE KEY").split("\n");
  const headers = "Proc-Type: 4,ENCRYPTED\nDEK-Info: AES-128-CBC,AB12\n";
  return check([inText(`«${begin}\n${headers}\n${body}» and so on`)]);
});

test("a number is masked where the element before it names personal data", () =>
  check([
    marked({
      args: ["--phone", "«5550100199»"],
      rows: [
        ["phone", "«5550100199»"],
        ["email", "phone"],
      ],
    }),
  ]));

test("a list of numeric codes is masked inside a string, as it is in an object", () =>
  check([
    { newObject: { recoveryCodes: [12345678] }, changes: { recoveryCodes: M } },
    inText('got {"recoveryCodes":["«12345678»","«87654321»"]} back'),
    inText('got {"backupCodes":[«12345678»,«87654321»]} back'),
    inText('got {"tokens":{"input":4096}} back'),
  ]));
