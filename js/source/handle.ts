import { invalid } from "./errors.js";

/** Something that lives in wasm memory. The garbage collector frees it in time, and `free` does so at once. */
export abstract class Handle<Raw extends { free(): void }> {
  #raw: Raw | undefined;

  /** @internal */
  constructor(raw: Raw) {
    this.#raw = raw;
  }

  /** @internal */
  get raw(): Raw {
    if (!this.#raw) throw invalid("this object has been freed");
    return this.#raw;
  }

  /** Gives its memory back. What was made from it lives on. */
  free(): void {
    this.#raw?.free();
    this.#raw = undefined;
  }
}
