// `npm run pack:check`: shows from Linux that the Rust and the C compile for macOS and Windows.
import { compileFor, MACOS, WINDOWS } from "./packaging/foreign.mjs";
import { main } from "./packaging/run.mjs";

main(() => {
  for (const target of [MACOS, WINDOWS]) {
    compileFor("check", target);
    console.log(`${target} compiles`);
  }
});
