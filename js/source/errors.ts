/** What went wrong, for programs. Later versions may add kinds. */
export type ErrorKind =
  | "InvalidInput"
  | "Degenerate"
  | "Duplicate"
  | "NotConverged"
  | "Tolerance"
  | "TooLarge"
  | "Format";

/** Something that did not stop a job, but that its user should hear of. */
export interface Warning {
  /** Such as `"Blunders"`, `"SkippedRows"` or `"Ambiguity"`. */
  readonly kind: string;
  readonly message: string;
  /** The message without its advice on this package's options, to show to your own users. */
  readonly summary: string;
  /** The rows of input that it concerns, from 0. */
  readonly rows: readonly number[];
}

/** What every call throws when it cannot do its job. */
export class ThinplateError extends Error implements Warning {
  override readonly name = "ThinplateError";
  readonly kind: ErrorKind;
  readonly summary: string;
  readonly rows: readonly number[];

  /** @internal */
  constructor({ kind, message, summary, rows }: Warning) {
    super(message);
    this.kind = kind as ErrorKind;
    this.summary = summary;
    this.rows = rows;
  }
}

/** @internal */
export function invalid(message: string): ThinplateError {
  return new ThinplateError({ kind: "InvalidInput", message, summary: message, rows: [] });
}

/**
 * Calls the wasm, which throws plain objects.
 * @internal
 */
export function call<T>(work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw thrown instanceof Error ? thrown : new ThinplateError(thrown as Warning);
  }
}
