// All of "thinplate", on a larger wasm that also has lattices, automatic fits and the readers of files.

import { loader, type WasmSource } from "./load.js";
import * as wasm from "./wasm/full.js";

export * from "./api.js";
export * from "./table.js";

/** Loads the full engine, in place of the core. Await it once in each thread. */
const init: (source?: WasmSource) => Promise<void> = loader("full", wasm, () => new URL("./wasm/full_bg.wasm", import.meta.url));
export default init;
