import * as check from "./checks.js";
import { Handle } from "./handle.js";
import type * as wasm from "./wasm/core.js";

/**
 * One change to the rows of a plan's spline. A `row` counts from 0, as the earlier edits of the same call have left
 * them. An added row comes last, and the last row takes the number of one that is removed.
 */
export type Edit =
  | { kind: "add"; site: ArrayLike<number>; values: ArrayLike<number> }
  | { kind: "set"; row: number; site?: ArrayLike<number>; values?: ArrayLike<number> }
  | { kind: "remove"; row: number };

const edit = check.fields({ kind: check.text, row: check.index, site: check.numbers, values: check.numbers });

/** @internal */
export const checkEdits = check.listOf((given, name) => ({ kind: "", ...edit(given, name) }));

/** What some edits have changed in a plan. Keep it to undo them. */
export class Change extends Handle<wasm.Change> {
  /** Whether the plan was laid out anew. Then there are no writes: pack it again, and take its origin anew. */
  get isWhole(): boolean {
    return this.raw.is_whole();
  }

  /** The box outside which the surface is as before. Only on a map is it sure to be small. */
  get region(): number[] {
    return [...this.raw.region()];
  }

  /** Bytes to copy over the packed plan. Offsets and lengths are multiples of 16, which is one RGBA32UI texel. */
  writes(): { offset: number; bytes: Uint8Array<ArrayBuffer> }[] {
    return this.raw.writes().map(([offset, bytes]) => ({ offset, bytes }));
  }
}
