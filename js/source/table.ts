import * as check from "./checks.js";
import { call, type Warning } from "./errors.js";
import { engine } from "./load.js";
import * as wasm from "./wasm/full.js";

export interface TableOptions {
  /** The columns of the coordinates, by name or by number from 1. Without them, their usual names find x and y. */
  coordinates?: readonly (string | number)[];
  /** The same for the values. */
  values?: readonly (string | number)[];
  /** The decimal mark, for a file whose own numbers leave it in doubt. */
  decimal?: "." | ",";
  /** Keeps rows with a usual no-data mark such as -9999, and rows of totals, which are otherwise skipped. */
  keepAll?: boolean;
}

/** The rows that can be fitted. */
export interface Table {
  dimension: number;
  columns: number;
  sites: Float64Array;
  values: Float64Array;
  /** Of the coordinates, and then of the values. */
  names: string[];
  /** Where each row is among the file's own, from 0. */
  sourceRows: number[];
  /** The same for the coordinates and then the values. It is empty unless the file is a text table. */
  sourceColumns: number[];
  /** Skipped rows, and whatever was ambiguous or implausible. */
  warnings: Warning[];
}

/** All of a text table, as it was written. */
export interface Fields {
  header: string[] | null;
  rows: string[][];
}

const columns = check.listOf((given, name) => (typeof given === "string" ? given : `${check.index(given, name)}`));
const tableOptions = check.fields({ coordinates: columns, values: columns, decimal: check.text, keepAll: check.flag });

function read<T>(file: unknown, work: (bytes: Uint8Array) => T): T {
  engine("reading a file");
  return call(() => work(check.bytes(file, "file")));
}

/** The points in a text table, lidar or PLY, by the same rules as the `thinplate` command. */
export function readTable(file: Uint8Array | ArrayBuffer, options: TableOptions = {}): Table {
  const { coordinates = [], values = [], decimal, keepAll = false } = tableOptions(options, "options");
  return read(file, (bytes) => wasm.read_table(bytes, coordinates, values, decimal, keepAll) as Table);
}

/** Every field of a text table, to let a user choose its columns or to write it back. It is null for other files. */
export function readFields(file: Uint8Array | ArrayBuffer): Fields | null {
  return read(file, (bytes) => wasm.read_fields(bytes) as Fields | null);
}
