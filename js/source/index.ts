import { loader, type WasmSource } from "./load.js";
import * as wasm from "./wasm/core.js";

export * from "./api.js";

/** Loads the engine. Await it once in each thread, before the first fit. It finds its own wasm file, unless given one. */
const init: (source?: WasmSource) => Promise<void> = loader("core", wasm, () => new URL("./wasm/core_bg.wasm", import.meta.url));
export default init;
