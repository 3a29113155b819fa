// What is masked in a whole object is masked in every diff of it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { words } from "./support/corpus-parts.mjs";
import { log } from "./support/corpus-run.mjs";
import { seeded } from "./support/random.mjs";

const SEED = process.env.SEED ?? "diffs";
const { below, pick } = seeded(SEED);

const KEYS =
  words(`a b m m m value value values data body status added removed moved changed from 0 1 d headers env
  auth clientSecret password userId salary metadata triggerPayload params`);
const TELLING = [
  ["name", ["Authorization", "colour"]],
  ["field", ["apiToken", "pusherKey", "colour"]],
  ["type", ["password", "text"]],
  ["kty", ["EC"]],
  ["attributeKeyId", ["k"]],
  ["sql", ["select * from t"]],
  ["root", [{ contactAttributeKey: "phone" }, { contactAttributeKey: "plan" }]],
];
const REDACT = {
  keys: ["salary"],
  paths: ["m[0]", "m[*].a", "m[1].b", "**.m[2].value", "*.*.id", "**.added.a", "a.**.from", "**.m.*.b"],
  keep: ["m[1].password", "**.clientSecret.a", "m[2].userId"],
};

let serial = 0;
/** Each is used once, and looks as random as a credential. */
const needle = () => `zQ${serial++}xK7p9Wq`;
const needlesIn = (value) => JSON.stringify(value ?? null).match(/zQ\d+x/g) ?? [];

function value(depth) {
  const kind = depth > 0 ? below(6) : 0;
  if (kind < 2) return needle();
  if (kind === 2) return object(depth);
  if (kind === 3) return [pick(["Cookie", "--token", "Accept"]), needle(), ...(below(3) ? [] : [object(0)])];
  const identity = pick(["id", "id", "userId", undefined]);
  const element = () => (identity ? { [identity]: needle(), ...object(depth) } : value(depth - 1));
  return Array.from({ length: below(5) }, element);
}

function object(depth) {
  const members = Array.from({ length: 1 + below(3) }, () => [pick(KEYS), value(depth - 1)]);
  const [key, names] = pick(TELLING);
  return Object.fromEntries(below(2) ? members : [[key, pick(names)], ...members]);
}

function edit(old, key) {
  const names = TELLING.find(([name]) => name === key)?.[1];
  if (names) return below(5) ? old : pick(names);
  if (typeof old === "string")
    return old.startsWith("zQ") && !/^(id|userId)$/.test(key) && !below(3) ? needle() : old;
  if (!Array.isArray(old))
    return Object.fromEntries(Object.entries(old).map(([name, one]) => [name, edit(one, name)]));
  const list = old.map((one) => edit(one));
  if (below(2)) list.splice(below(list.length + 1), 0, ...list.splice(below(list.length), 1).slice(below(2)));
  return list;
}

for (const includeIds of [false, true]) {
  test(`a diff shows nothing that both wholes mask, includeIds ${includeIds} (SEED=${SEED})`, async () => {
    const events = Array.from({ length: 700 }, () => {
      const target = { id: "t", type: pick(["survey", "survey", "response", "feedbackRecord", "secret"]) };
      const oldObject = { m: value(3), ...object(4) };
      const newObject = edit(oldObject);
      return [
        { target, oldObject },
        { target, newObject },
        { target, oldObject, newObject },
      ];
    });
    const entries = await log(events.flat(), {
      options: JSON.stringify({ includeIds, includePrevious: true, redact: REDACT }),
    });
    let [hidden, shown] = [0, 0];
    for (const [index, [, , update]] of events.entries()) {
      const [old, now, diff] = entries.slice(3 * index, 3 * index + 3);
      const open = new Set(needlesIn([old.changes, now.changes]));
      const inDiff = needlesIn([diff.changes, diff.previous]);
      assert.deepEqual(
        inDiff.filter((one) => !open.has(one)),
        [],
        JSON.stringify(update),
      );
      hidden += new Set(needlesIn(update)).size - open.size;
      shown += inDiff.length;
    }
    assert.ok(hidden > 2000 && shown > 2000, `${hidden} hidden, ${shown} shown`);
  });
}
