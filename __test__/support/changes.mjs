// What a reader of `changes` does with it, written from docs/api.md alone.
export const isContainer = (value) => typeof value === "object" && value !== null;

/** Only for the change to a list: an object's keys may be anything. */
export const isGroups = (change) => ["removed", "added", "moved", "changed"].some((group) => group in change);

/** The new value. A null takes a key or an element away, so use it on data without nulls. */
export function apply(old, change) {
  if (change === undefined) return old;
  if (!isContainer(old) || !isContainer(change) || Array.isArray(change)) return change;
  if (Array.isArray(old) && isGroups(change)) return applyGroups(old, change);
  const members = Object.keys({ ...old, ...change }).map((key) => [key, apply(old[key], change[key])]);
  const kept = members.filter(([, value]) => value !== null);
  return Array.isArray(old) ? kept.map(([, value]) => value) : Object.fromEntries(kept);
}

function applyGroups(old, { removed = {}, added = {}, moved = {}, changed = {} }) {
  const left = new Set([
    ...Object.keys(removed).map(Number),
    ...Object.values(moved).map(({ from }) => from),
  ]);
  const stayed = old.filter((_, index) => !left.has(index)).values();
  const length = old.length - Object.keys(removed).length + Object.keys(added).length;
  return Array.from({ length }, (_, index) => {
    if (index in added) return added[index];
    return apply(index in moved ? old[moved[index].from] : stayed.next().value, changed[index]);
  });
}

/** The items of a list's groups, as `[group, index, item]`. */
export const itemsOf = (groups) =>
  Object.entries(groups).flatMap(([group, items]) =>
    Object.entries(items).map(([at, item]) => [group, +at, item]),
  );
