// Finds a wasm file in Node, in a browser, in a worker and after a bundler, and keeps the engine that has been loaded.

import { invalid } from "./errors.js";
import type * as core from "./wasm/core.js";

/** Where a wasm file is, its contents, or the compiled module. */
export type WasmSource = string | URL | Response | BufferSource | WebAssembly.Module;

interface Engine {
  default(options: { module_or_path: WasmSource }): Promise<unknown>;
  Spline: typeof core.Spline;
}

interface Node {
  getBuiltinModule?(name: "node:fs/promises"): { readFile(path: URL): Promise<BufferSource> };
}

const loaded: { core?: Engine; full?: Engine } = {};

/**
 * The full engine, or the core if that is all there is and the job is not one that `needsFull`.
 * @internal
 */
export function engine(needsFull = ""): Engine {
  const own = loaded.full ?? (needsFull ? undefined : loaded.core);
  if (own) return own;
  throw invalid(needsFull ? `${needsFull} needs the init() of "thinplate/full"` : "await init() before using thinplate");
}

/**
 * An `init` that starts a wasm once. After a failure it may be called again.
 * @internal
 */
export function loader(name: keyof typeof loaded, own: Engine, usual: () => URL) {
  let started: Promise<void> | undefined;
  async function load(source: WasmSource) {
    // Node cannot fetch a file. Asking for its module at run time keeps that from bundlers.
    const files = (globalThis as { process?: Node }).process?.getBuiltinModule?.("node:fs/promises");
    const isFile = files && source instanceof URL && source.protocol === "file:";
    await own.default({ module_or_path: isFile ? await files.readFile(source) : source });
    loaded[name] = own;
  }
  return (source?: WasmSource) =>
    (started ??= load(source ?? usual()).catch((error: unknown) => {
      started = undefined;
      throw error;
    }));
}
