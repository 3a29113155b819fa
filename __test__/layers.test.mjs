// Imports run one way: between files, and between the layers that docs/architecture.md draws.
import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { ROOT } from "./support/process.mjs";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const list = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .map((name) => posix.join(folder, name.replaceAll("\\", "/")))
    .filter((name) => ending.test(name));

/** `a::{b, c::{self, d}}` as `a::b`, `a::c` and `a::c::d`. */
function expand(path) {
  const [group, prefix, items] = path.match(/((?:\w+::)*)\{([^{}]*)\}/) ?? [];
  if (!group)
    return path.split(",").map((one) =>
      one
        .trim()
        .replace(/ as \w+$/, "")
        .replace(/::self$/, ""),
    );
  return expand(
    path.replace(
      group,
      items
        .split(",")
        .map((item) => prefix + item.trim())
        .join(","),
    ),
  );
}

/** The file that defines the longest leading part of a module path. */
function fileOf(parts) {
  if (parts.length === 0) return "src/lib.rs";
  const files = [`src/${parts.join("/")}.rs`, `src/${parts.join("/")}/mod.rs`];
  return files.find((file) => existsSync(join(ROOT, file))) ?? fileOf(parts.slice(0, -1));
}

/** The files that a Rust file names in its code. Declaring a child with `mod` is not using it. */
function rustImports(file) {
  const code = read(file)
    .split(/^#\[cfg\(test\)\]\nmod \w+ \{/m)[0]
    .replace(/^\s*\/\/.*$/gm, "");
  const own = file
    .replace(/^src\/|(\/mod|lib)?\.rs$/g, "")
    .split("/")
    .filter(Boolean);
  const roots = ["crate", "super", "self", ...Array.from(code.matchAll(/\bmod (\w+);/g), ([, name]) => name)];
  const paths =
    code.match(new RegExp(`(?<![\\w:])(${roots.join("|")})::(\\w+::)*(\\{[^;]*\\}(?=;)|\\w+)`, "g")) ?? [];
  return paths
    .flatMap(expand)
    .filter(Boolean)
    .map((path) => {
      const parts = [...own];
      for (const part of path.split("::")) {
        if (part === "crate") parts.length = 0;
        else if (part === "super") parts.pop();
        else if (part !== "self") parts.push(part);
      }
      return fileOf(parts);
    });
}

function scriptImports(file) {
  const found = read(file).matchAll(/(?:\brequire\(|\bfrom )"(\.[^"]+js)"/g);
  return Array.from(found, ([, path]) => posix.join(posix.dirname(file), path));
}

/** Each import that closes a ring, with the files on it. */
function rings(graph) {
  const [found, done] = [[], new Set()];
  const visit = (node, path) => {
    if (path.includes(node)) return void found.push([...path.slice(path.indexOf(node)), node].join(" → "));
    if (done.has(node)) return;
    for (const next of new Set(graph.get(node))) if (next !== node) visit(next, [...path, node]);
    done.add(node);
  };
  for (const node of graph.keys()) visit(node, []);
  return found;
}

const sources = list("src", /\.rs$/).filter((file) => !/(tests|vectors)\.rs$/.test(file));
const rust = new Map(sources.map((file) => [file, rustImports(file)]));

test("the check finds imports, and finds a ring", () => {
  assert.ok(rust.get("src/output/outbox.rs").includes("src/output/ticket.rs"));
  assert.ok(rust.get("src/engine/state.rs").includes("src/chain/writer.rs"));
  assert.deepEqual(
    rings(
      new Map([
        ["a", ["b"]],
        ["b", ["c"]],
        ["c", ["a"]],
      ]),
    ),
    ["a → b → c → a"],
  );
});

test("no Rust files import each other", () => assert.deepEqual(rings(rust), []));

test("no JavaScript files import each other", () => {
  const files = ["lib", "bin", "scripts", "bench"].flatMap((folder) => list(folder, /\.m?js$/));
  assert.deepEqual(rings(new Map(files.map((file) => [file, scriptImports(file)]))), []);
});

test("each module imports only from the layers drawn below it", () => {
  const [, drawing] = read("docs/architecture.md").match(/## Layers[^]*?```text\n([^]*?)```/);
  const rows = drawing
    .trim()
    .split("\n")
    .map((row) => row.split(/ {3,}/)[0].split(/\s+/));
  const moduleOf = (file) => file.match(/^src\/(\w+)/)[1];
  const rowOf = (file) => rows.findIndex((row) => row.includes(moduleOf(file)));
  const wrong = new Set();
  for (const [file, imports] of rust) {
    if (file === "src/lib.rs") continue;
    if (rowOf(file) === -1) wrong.add(`${moduleOf(file)} is not drawn`);
    for (const other of imports) {
      if (moduleOf(other) !== moduleOf(file) && rowOf(other) <= rowOf(file)) wrong.add(`${file} → ${other}`);
    }
  }
  assert.deepEqual([...wrong], []);
});

test("what decides imports nothing that guesses, words or reads", () => {
  const allowed = { format: ["format", "error"], verify: ["verify", "format", "settings", "error"] };
  for (const [file, imports] of rust) {
    const modules = allowed[file.split("/")[1]];
    if (!modules) continue;
    for (const other of imports)
      assert.ok(modules.includes(other.match(/^src\/(\w+)/)[1]), `${file} → ${other}`);
    assert.doesNotMatch(read(file).split("#[cfg(test)]")[0], /std::(fs|io|net|time)\b|SystemTime/, file);
  }
});
