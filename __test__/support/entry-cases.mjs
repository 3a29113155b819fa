// Events and what their entries must hold. All values are made up.
// `options` go to `configure` for that case alone. `event` is laid over a plain event whose actor is the user "u1".
// Each member of `entry` must equal that field of the logged entry; `undefined` means absent.
const M = "********";
const update = (oldObject, newObject) => ({ oldObject, newObject });
const [a, b, c, d] = [
  ["a", "viewer"],
  ["b", "owner"],
  ["c", "viewer"],
  ["d", "admin"],
].map(([id, role]) => ({ id, role }));
const form = (...pairs) => pairs.reduce((data, pair) => (data.append(...pair), data), new FormData());
class Grant {
  #role;
  constructor(role) {
    this.#role = role;
  }
  get role() {
    return this.#role;
  }
}
const objectId = (hex) =>
  new (class {
    toString() {
      return hex;
    }
  })();
const fail = () => {
  throw new Error("x");
};
const on = (type, newObject) => ({ target: { id: "t1", type }, newObject });
/** A case from a name, an event and its `changes`. */
const gives = (name, event, changes, options) => ({ name, options, event, entry: { changes } });
const blob = new Blob(["x"]);
const includeIds = { includeIds: true };

export const lists = [
  {
    name: "the first of three removed",
    event: update({ m: [a, b, c] }, { m: [b, c] }),
    entry: { changes: { m: { removed: { 0: a } } } },
  },
  {
    name: "one inserted at the top",
    event: update({ m: [a, b, c] }, { m: [d, a, b, c] }),
    entry: { changes: { m: { added: { 0: d } } } },
  },
  {
    name: "the last moved to the top",
    event: update({ m: [a, b, c, d] }, { m: [d, a, b, c] }),
    entry: { changes: { m: { moved: { 0: { id: "d", from: 3 } } } } },
  },
  {
    name: "removed and edited",
    event: update({ m: [a, b, c] }, { m: [b, { ...c, role: "admin" }] }),
    entry: { changes: { m: { removed: { 0: a }, changed: { 1: { id: "c", role: "admin" } } } } },
  },
  {
    name: "no identity",
    event: update({ m: [{ t: "x" }, { t: "y" }, { t: "z" }] }, { m: [{ t: "y" }, { t: "z" }] }),
    entry: { changes: { m: { removed: { 0: { t: "x" } } } } },
  },
  {
    name: "an edit in place stays as released",
    event: update({ m: [a, b] }, { m: [a, { ...b, role: "admin" }] }),
    entry: { changes: { m: { 1: { role: "admin" } } } },
  },
  {
    name: "an append stays as released",
    event: update({ m: [a] }, { m: [a, b] }),
    entry: { changes: { m: { 1: b } } },
  },
  {
    name: "includeIds names an edit",
    options: includeIds,
    event: update({ m: [a, b] }, { m: [a, { ...b, role: "admin" }] }),
    entry: { changes: { m: { changed: { 1: { id: "b", role: "admin" } } } } },
  },
  {
    name: "includeIds names the last one removed",
    options: includeIds,
    event: update({ m: [a, b] }, { m: [a] }),
    entry: { changes: { m: { removed: { 1: b } } } },
  },
  {
    name: "includeIds tells a replacement from an edit",
    options: includeIds,
    event: update({ m: [a] }, { m: [c] }),
    entry: { changes: { m: { removed: { 0: a }, added: { 0: c } } } },
  },
  {
    name: "an identity is masked as its key",
    options: includeIds,
    event: update({ m: [{ userId: "u7", role: "viewer" }] }, { m: [{ userId: "u7", role: "owner" }] }),
    entry: { changes: { m: { changed: { 0: { userId: M, role: "owner" } } } } },
  },
  {
    name: "a path rule sees through the groups",
    options: { redact: ["m[*].role"] },
    event: update({ m: [a, b] }, { m: [d, c, b] }),
    entry: {
      changes: {
        m: {
          removed: { 0: { id: "a", role: M } },
          added: { 0: { id: "d", role: M }, 1: { id: "c", role: M } },
        },
      },
    },
  },
  {
    name: "previous is the diff the other way",
    options: { includePrevious: true },
    event: update({ m: [a, b] }, { m: [b] }),
    entry: { changes: { m: { removed: { 0: a } } }, previous: { m: { added: { 0: a } } } },
  },
  gives("moved and edited", update({ m: [a, b, c] }, { m: [{ ...c, role: "admin" }, a, b] }), {
    m: { moved: { 0: { id: "c", from: 2 } }, changed: { 0: { id: "c", role: "admin" } } },
  }),
  gives("the one that kept its index has not moved", update([a, b, c], [c, b, a]), {
    moved: { 0: { id: "c", from: 2 }, 2: { id: "a", from: 0 } },
  }),
  gives(
    "an id that repeats is no identity",
    update(
      [
        { id: 1, teamId: "x" },
        { id: 1, teamId: "y" },
        { id: 1, teamId: "z" },
      ],
      [
        { id: 1, teamId: "z" },
        { id: 1, teamId: "x" },
        { id: 1, teamId: "y" },
      ],
    ),
    { moved: { 0: { teamId: "z", from: 2 } } },
  ),
  gives(
    "_id comes before other ids",
    update([{ orgId: 1, _id: "p", n: 1 }], [{ orgId: 1, _id: "p", n: 2 }]),
    { changed: { 0: { _id: "p", n: 2 } } },
    includeIds,
  ),
  gives(
    "the order of keys does not make elements differ",
    update([{ t: 1 }, { x: 1, y: 2 }], [{ y: 2, x: 1 }]),
    { removed: { 0: { t: 1 } } },
  ),
  gives("with no identity, a move has only from", update([[1], [2], [3]], [[3], [1], [2]]), {
    moved: { 0: { from: 2 } },
  }),
  gives(
    "with no identity, includeIds gives both versions",
    update([{ t: 1 }, { t: 2 }], [{ t: 1 }, { t: 3 }]),
    { removed: { 1: { t: 2 } }, added: { 1: { t: 3 } } },
    includeIds,
  ),
  gives(
    "includeIds leaves plain lists whole",
    update({ m: ["x", "y"] }, { m: ["y"] }),
    { m: ["y"] },
    includeIds,
  ),
  gives(
    "a path with an index holds for the old one and the new",
    update(
      { m: [a, b, c] },
      {
        m: [
          { ...c, role: "x" },
          { ...a, role: "y" },
          { ...b, role: "z" },
        ],
      },
    ),
    {
      m: {
        moved: { 0: { id: "c", from: 2 } },
        changed: { 0: { id: "c", role: M }, 1: { id: "a", role: M }, 2: { id: "b", role: "z" } },
      },
    },
    { redact: ["m[0].role"] },
  ),
  gives(
    "a masked element still says where it came from",
    update({ m: [a, b, c] }, { m: [c, a, b] }),
    { m: { moved: { 0: { id: M, from: 2 } } } },
    { redact: ["m[*]", "**.from"] },
  ),
  gives(
    "the caller's own keys are not taken for groups",
    update(
      { m: { added: { 0: { role: "x" } } } },
      { m: { added: { 0: { role: "y" } }, moved: { role: "z" } } },
    ),
    { m: { added: { 0: { role: "y" } }, moved: { role: M } } },
    { redact: ["m.*.role"] },
  ),
  gives(
    "a removed element is judged by the old name beside its list",
    update({ field: "password", value: [{ v: "x" }, { v: "y" }] }, { field: "colour", value: [{ v: "y" }] }),
    { field: "colour", value: { removed: { 0: M } } },
  ),
  gives(
    "an identity can be the name beside a value",
    update([a, { id: "apiToken", value: "x" }], [{ id: "apiToken", value: "y" }]),
    { removed: { 0: a }, changed: { 0: { id: "apiToken", value: M } } },
  ),
  gives(
    "pairs are masked in the groups",
    update(
      {
        h: [
          ["Cookie", "a=1"],
          ["Accept", "x"],
        ],
      },
      { h: [["Accept", "x"]] },
    ),
    { h: { removed: { 0: ["Cookie", M] } } },
  ),
  gives(
    "elements that differ only in what is ignored are equal",
    update(
      [
        { t: 1, at: 1 },
        { t: 2, at: 1 },
      ],
      [{ t: 2, at: 2 }],
    ),
    { removed: { 0: { t: 1, at: 1 } } },
    { ignore: ["**.at"] },
  ),
  gives(
    "an ignored id that is always new is no identity",
    update([{ id: 1, t: 1 }], [{ id: 2, t: 1 }]),
    undefined,
    { ignore: ["*.id"], includeIds: true },
  ),
];

export const values = [
  {
    name: "binary data changed",
    event: update({ cert: Buffer.from("one") }, { cert: Buffer.from("two") }),
    entry: { changes: { cert: "[binary]" } },
  },
  {
    name: "binary data the same",
    event: update({ cert: Buffer.from("one") }, { cert: new Uint8Array(Buffer.from("one")) }),
    entry: { changes: undefined },
  },
  {
    name: "FormData",
    event: {
      newObject: form(
        ["title", "T"],
        ["tag", "x"],
        ["tag", "y"],
        ["password", "p"],
        ["logo", new Blob(["x"])],
      ),
    },
    entry: { changes: { title: "T", tag: ["x", "y"], password: M, logo: "[binary]" } },
  },
  {
    name: "Headers and URLSearchParams",
    event: {
      newObject: {
        h: new Headers({ Accept: "text/html", Authorization: "x" }),
        q: new URLSearchParams("page=2"),
      },
    },
    entry: { changes: { h: { accept: "text/html", authorization: M }, q: { page: "2" } } },
  },
  {
    name: "a pattern changed",
    event: update({ allow: /^intranet$/ }, { allow: /.*/i }),
    entry: { changes: { allow: "/.*/i" } },
  },
  {
    name: "a private field behind a getter",
    event: update(new Grant("viewer"), new Grant("owner")),
    entry: { changes: { role: "owner" } },
  },
  {
    name: "a Set has no order",
    event: update({ s: new Set(["r", "w"]) }, { s: new Set(["w", "r"]) }),
    entry: { changes: undefined },
  },
  {
    name: "ignore",
    options: { ignore: ["updatedAt"] },
    event: update({ t: "a", updatedAt: new Date(0) }, { t: "b", updatedAt: new Date(9) }),
    entry: { changes: { t: "b" } },
  },
  gives(
    "large binary data that differs in one byte",
    update(
      { f: Buffer.alloc(1e5), same: Buffer.alloc(1e5) },
      { f: Buffer.alloc(1e5).fill(1, 7e4, 70_001), same: new ArrayBuffer(1e5) },
    ),
    { f: "[binary]" },
  ),
  gives(
    "a view is compared by its own bytes",
    update(
      { v: Buffer.from("xabx").subarray(1, 3), l: [Buffer.from("1")] },
      { v: Buffer.from("ab"), l: [Buffer.from("2")] },
    ),
    { l: ["[binary]"] },
  ),
  gives(
    "another Blob counts as changed, and the same one does not",
    update({ one: blob, other: blob }, { one: blob, other: new Blob(["y"]) }),
    { other: "[binary]" },
  ),
  gives(
    "what cannot be read counts as changed",
    update(
      {
        n: 1,
        get x() {
          return fail();
        },
      },
      {
        n: 1,
        get x() {
          return fail();
        },
      },
    ),
    { x: "[unreadable]" },
  ),
  gives(
    "a form changed",
    update(form(["a", "1"], ["b", "1"]), form(["b", "1"], ["a", "2"], ["__proto__", "p"])),
    JSON.parse('{"a":"2","__proto__":"p"}'),
  ),
  gives(
    "inherited getters, one that throws and one that rejects",
    {
      newObject: new (class extends Grant {
        get broken() {
          return fail();
        }
        get ready() {
          return Promise.reject(new Error("x"));
        }
        get token() {
          return "t";
        }
      })("owner"),
    },
    { broken: "[unreadable]", ready: {}, token: M, role: "owner" },
  ),
  gives("an instance with only a toString", update({ owner: objectId("a1") }, { owner: objectId("b2") }), {
    owner: "b2",
  }),
  gives("a Set that differs is given whole", update({ s: new Set(["r", "w"]) }, { s: new Set(["w", "x"]) }), {
    s: ["w", "x"],
  }),
  gives(
    "a Set of objects has no moves",
    update({ s: new Set([a, b, c]), t: [a, b] }, { s: new Set([c, a]), t: new Set([b, a]) }),
    { s: { removed: { 1: b } } },
  ),
  gives(
    "ignore covers keys that come and go, and may name a target type",
    update({ gone: 1, n: { at: 1 }, t: 1 }, { come: 1, n: { at: 2 }, t: 2 }),
    { t: 2 },
    { ignore: ["gone", "come", "*.at", { path: "t", targetType: "team" }] },
  ),
  gives("ignore leaves a whole object whole", { newObject: { at: 1 } }, { at: 1 }, { ignore: ["at"] }),
  gives(
    "keepNull tells removing a secret from setting one",
    update({ pin: "1234", token: null }, { pin: null, token: "t" }),
    { pin: null, token: M },
    { redact: { keepNull: true } },
  ),
  gives(
    "builtInOnly gives way to the host's own rules",
    { newObject: { name: "n", code: "c", state: "s" } },
    { name: "n", code: M, state: M },
    { redact: { keys: ["code"], paths: ["st*"], keep: [{ path: "*", builtInOnly: true }] } },
  ),
];

export const actors = [
  {
    name: "ids that are not strings",
    event: {
      actor: { id: 42, type: "user" },
      target: { id: objectId("65f1c0ffee65f1c0ffee65f1"), type: "survey" },
      organizationId: 7n,
    },
    entry: {
      actor: { id: "42", type: "user" },
      target: { id: "65f1c0ffee65f1c0ffee65f1", type: "survey" },
      organizationId: "7",
    },
  },
  {
    name: "nobody is signed in",
    event: { actor: { id: undefined, type: "user" }, status: "failure" },
    entry: { actor: { id: "unknown", type: "user" } },
  },
  {
    name: "an id with a card's check digit",
    event: { organizationId: "4123456789012349" },
    entry: { organizationId: "4123456789012349" },
  },
  {
    name: "impersonation and context",
    event: { impersonatorId: "adm1", context: { requestId: "r1", reason: "ticket 7", cookie: "s=1" } },
    entry: {
      actor: {
        id: "u1",
        type: "user",
        impersonatorId: "adm1",
        context: { requestId: "r1", reason: "ticket 7", cookie: M },
      },
    },
  },
  {
    name: "a whole user as the actor",
    event: { actor: { id: "u1", type: "user", bio: "private" } },
    entry: { actor: { id: "u1", type: "user" } },
  },
  {
    name: "an id that a user made NaN, and a binary one",
    event: {
      actor: { id: Number("x"), type: "user" },
      impersonatorId: 0,
      organizationId: Buffer.from([255, 1]),
    },
    entry: { actor: { id: "unknown", type: "user", impersonatorId: "0" }, organizationId: "ff01" },
  },
  {
    name: "other secrets in an id are still masked",
    event: { target: { id: "4123456789012349?token=abc", type: "file" }, apiUrl: "/4123456789012349" },
    entry: { target: { id: `4123456789012349?token=${M}`, type: "file" }, apiUrl: `/${M}` },
  },
  {
    name: "keeping the target's name does not keep the context's",
    options: { redact: { paths: ["reason"], keep: [{ path: "name", targetType: "survey" }] } },
    event: { context: { name: "Ada", reason: "r", é: 0.1 + 0.2 } },
    entry: { actor: { id: "u1", type: "user", context: { name: M, reason: M, é: 0.3 } } },
  },
];

export const secrets = [
  {
    name: "a type beside a value",
    event: { newObject: { type: "password", value: "correct horse", temporary: false } },
    entry: { changes: { type: "password", value: M, temporary: false } },
  },
  {
    name: "the same, when only the value changed",
    event: update({ type: "secret", value: "one" }, { type: "secret", value: "two" }),
    entry: { changes: { value: M } },
  },
  {
    name: "the value of a secret target",
    event: { target: { id: "s1", type: "secret" }, newObject: { value: "correct horse" } },
    entry: { changes: { value: M } },
  },
  {
    name: "a failed query's parameters",
    event: {
      newObject: { e: new Error('Failed query: update "t" set "note" = $1\nparams: correct horse,7') },
    },
    entry: {
      changes: { e: { type: "Error", message: `Failed query: update "t" set "note" = $1\nparams: ${M}` } },
    },
  },
  {
    name: "a feedback record's answer",
    event: {
      target: { id: "f1", type: "feedbackRecord" },
      newObject: { field_type: "text", value_text: "I am ill", value_number: 3 },
    },
    entry: { changes: { field_type: "text", value_text: M, value_number: M } },
  },
  {
    name: "a segment's filter on a phone number",
    event: {
      target: { id: "g1", type: "segment" },
      newObject: {
        resource: { root: { type: "attribute", contactAttributeKey: "phone" }, value: "555-0100" },
      },
    },
    entry: { changes: { resource: { root: { type: "attribute", contactAttributeKey: "phone" }, value: M } } },
  },
  {
    name: "answers prefilled in a response's link",
    event: {
      target: { id: "r1", type: "response" },
      newObject: { singleUseId: "k2j4", meta: { url: "https://app.example.com/s/abc?q1=I+am+ill" } },
    },
    entry: { changes: { singleUseId: M, meta: { url: `https://app.example.com/s/abc?q1=${M}` } } },
  },
  {
    name: "an ordinary type and value stay",
    event: { newObject: { type: "text", value: "Hello" } },
    entry: { changes: { type: "text", value: "Hello" } },
  },
  gives(
    "other members that give a kind",
    {
      newObject: [
        { kind: "apiKey", value: "x" },
        { fieldType: "phone", defaultValue: "x" },
        { name: "greeting", type: "SECRET", value: "x" },
        { kind: "Secret", data: { a: "x" } },
        { type: "code", value: "print(1)" },
      ],
    },
    [
      { kind: "apiKey", value: M },
      { fieldType: "phone", defaultValue: M },
      { name: M, type: "SECRET", value: M },
      { kind: "Secret", data: M },
      { type: "code", value: "print(1)" },
    ],
  ),
  gives(
    "a header's value beside its name",
    { newObject: { headerName: "Authorization", headerValue: "x" } },
    { headerName: "Authorization", headerValue: M },
  ),
  gives(
    "a secret target, when only a nested value changed",
    {
      ...on("apiToken"),
      ...update({ versions: [{ n: 1, value: "x" }] }, { versions: [{ n: 1, value: "y" }] }),
    },
    { versions: { 0: { value: M } } },
  ),
  gives(
    "a filter whose value alone changed",
    update(
      { resource: { root: { type: "person", personIdentifier: "userId" }, value: "x" } },
      { resource: { root: { type: "person", personIdentifier: "userId" }, value: "y" } },
    ),
    { resource: { value: M } },
  ),
  gives(
    "a filter on a harmless attribute",
    on("segment", { root: { type: "attribute", contactAttributeKey: "plan" }, value: "pro" }),
    { root: { type: "attribute", contactAttributeKey: "plan" }, value: "pro" },
  ),
  gives(
    "a private key's part, when only it changed",
    update({ kty: "EC", d: "one" }, { kty: "EC", d: "two" }),
    { d: M },
  ),
  gives(
    "a description in a secret, when only it changed",
    update(
      { smtpSecret: { id: "s", body: "one", on: true } },
      { smtpSecret: { id: "s", body: "two", on: true } },
    ),
    { smtpSecret: M },
  ),
  gives(
    "a feedback record's metadata, and an answer taken out",
    {
      ...on("feedbackRecord"),
      ...update(
        { metadata: { city: "Ulm" }, value_text: "x", value_boolean: null },
        { metadata: { city: "Bonn" }, value_text: null, value_boolean: true },
      ),
    },
    { metadata: { city: M }, value_text: null, value_boolean: M },
  ),
  gives(
    "feedback records inside another target",
    on("import", { rows: [{ value_text: null, value_number: 0 }] }),
    { rows: [{ value_text: null, value_number: M }] },
  ),
  gives(
    "a contact attribute's value",
    on("contactAttributeKey", { rows: [{ attributeKeyId: "k1", value: "gold" }] }),
    { rows: [{ attributeKeyId: "k1", value: M }] },
  ),
  gives("the same on a contact", on("contact", { id: "c1", value: 3 }), { id: "c1", value: M }),
  gives(
    "what started a workflow run",
    on("workflow", {
      data: "stays",
      runs: [{ triggerPayload: { surveyId: "s1", data: { q1: "I am ill" } } }],
    }),
    { data: "stays", runs: [{ triggerPayload: { surveyId: "s1", data: { q1: M } } }] },
  ),
  gives(
    "every part of a response's link",
    on("response", { meta: { url: "/s/abc?q1=a=b&empty=&ill#q2=Ada" } }),
    { meta: { url: `/s/abc?q1=${M}&empty=&${M}#q2=${M}` } },
  ),
  gives(
    "a query's parameters as members",
    {
      newObject: [
        { query: "select * from t where a = $1", params: ["x"] },
        { text: "INSERT INTO t VALUES ($1)", values: [1] },
        { query: "select a plan", params: { page: 2 } },
      ],
    },
    [
      { query: "select * from t where a = $1", params: M },
      { text: "INSERT INTO t VALUES ($1)", values: M },
      { query: "select a plan", params: { page: 2 } },
    ],
  ),
  gives(
    "a driver's error as a plain object",
    {
      newObject: { errno: 1, sql: "UPDATE t SET a='x', b=5", errors: [{ validatorKey: "len", value: "x" }] },
    },
    { errno: 1, sql: `UPDATE t SET a='${M}', b=${M}`, errors: [{ validatorKey: "len", value: M }] },
  ),
];
