// Arguments are checked here, since on the way into wasm null would become 0, and -1 or 1.5 some other index.

import { invalid } from "./errors.js";

type Check<T> = (given: unknown, name: string) => T;

function refuse(name: string, wanted: string, given: unknown): never {
  const shown = typeof given === "object" && given !== null ? "another kind of object" : String(given);
  throw invalid(`\`${name}\` must be ${wanted}, not ${typeof given === "string" ? `"${shown}"` : shown}`);
}

export const text: Check<string> = (given, name) => (typeof given === "string" ? given : refuse(name, "a string", given));

export const flag: Check<boolean> = (given, name) =>
  typeof given === "boolean" ? given : refuse(name, "true or false", given);

export const number: Check<number> = (given, name) =>
  typeof given === "number" && !Number.isNaN(given) ? given : refuse(name, "a number", given);

export const finite: Check<number> = (given, name) =>
  Number.isFinite(given) ? (given as number) : refuse(name, "a finite number", given);

export const index: Check<number> = (given, name) =>
  typeof given === "number" && given >>> 0 === given ? given : refuse(name, "a whole number from 0 to 2^32 - 1", given);

export const listOf =
  <T>(item: Check<T>): Check<T[]> =>
  (given, name) =>
    Array.isArray(given) || isTyped(given)
      ? Array.from(given as ArrayLike<unknown>, (own, place) => item(own, `${name}[${place}]`))
      : refuse(name, "an array", given);

function isTyped(given: unknown): given is ArrayLike<number> {
  return ArrayBuffer.isView(given) && "length" in given && typeof (given as Uint8Array)[0] !== "bigint";
}

/** The engine refuses numbers that are not finite, and names their rows. */
export const numbers: Check<Float64Array> = (given, name) => {
  if (given instanceof Float64Array) return given;
  if (isTyped(given)) return new Float64Array(given);
  if (!Array.isArray(given)) refuse(name, "a flat array of numbers", given);
  const stray = given.findIndex((own) => typeof own !== "number");
  return stray < 0 ? new Float64Array(given) : refuse(`${name}[${stray}]`, "a number in a flat array", given[stray]);
};

export const vector: Check<Float64Array> = (given, name) => {
  const own = listOf(finite)(given, name);
  return own.length === 3 ? new Float64Array(own) : refuse(name, "three numbers", own.length);
};

export const bytes: Check<Uint8Array> = (given, name) => {
  if (ArrayBuffer.isView(given)) return new Uint8Array(given.buffer, given.byteOffset, given.byteLength);
  return given instanceof ArrayBuffer ? new Uint8Array(given) : refuse(name, "a Uint8Array or an ArrayBuffer", given);
};

/** An object with only these fields. Those that are undefined are left out, and a misspelt one is an error. */
export const fields =
  <T extends object>(checks: { [Name in keyof T]: Check<T[Name]> }): Check<Partial<T>> =>
  (given, name) => {
    if (typeof given !== "object" || given === null) refuse(name, "an object", given);
    const checked: Partial<T> = {};
    for (const [field, value] of Object.entries(given) as [keyof T & string, unknown][]) {
      if (!Object.hasOwn(checks, field)) {
        throw invalid(`\`${name}\` has no field \`${field}\`; it may have ${Object.keys(checks).join(", ")}`);
      }
      if (value !== undefined) checked[field] = checks[field](value, field);
    }
    return checked;
  };

export const grid: Check<object> = (given, name) => {
  const { size, first, step } = fields({ size: listOf(index), first: numbers, step: numbers })(given, name);
  if (!size || !first || !step) throw invalid(`\`${name}\` needs a size, a first sample and a step`);
  return { size, first, step };
};

/** A lowest corner and then a highest. */
export function box(given: unknown, name: string, dimension: number): Float64Array {
  const corners = numbers(given, name);
  return corners.length === 2 * dimension ? corners : refuse(name, `${2 * dimension} numbers`, corners.length);
}
