import * as check from "./checks.js";
import { call, invalid, type Warning } from "./errors.js";
import { Handle } from "./handle.js";
import { engine } from "./load.js";
import { Plan, type Box, type Grid, type Numbers } from "./plan.js";
import type * as wasm from "./wasm/core.js";

/** The lattice methods, `auto` and `robust` need the engine of "thinplate/full". */
export interface FitOptions {
  /** The coordinates of a site. The default is 2. */
  dimension?: number;
  /** The values at a site. The default is 1. */
  columns?: number;
  /** The weight of the bending energy, in the units of the data. With 0 the surface passes through the values. */
  smoothing?: number | "auto";
  /** How much each row's misfit counts under smoothing. */
  weights?: Numbers;
  /** The default is `"cubic"` in 1-D, `"thin-plate"` in 2-D and `"linear"` in 3-D. */
  kernel?: "linear" | "thin-plate" | "cubic" | "quartic" | "quintic";
  /** The exact spline, or for millions of 2-D sites a lattice, which cannot be edited. */
  method?: "spline" | "grid" | "bspline";
  /** The samples that will be wanted. They are the nodes of the `"grid"` method, which needs them. */
  grid?: Grid;
  /** For a lattice, from 0 for a stiff plate to 1 for a membrane, which does not overshoot. */
  tension?: number;
  /** What an exact fit does about a site with several values. The default is `"error"`. */
  duplicates?: "error" | "mean";
  /** Chooses whichever of the method, smoothing and tension were not given, and is robust. */
  auto?: boolean;
  /** Leaves out rows that their neighbours contradict, with a warning. */
  robust?: boolean;
}

const fitOptions = check.fields({
  dimension: check.index,
  columns: check.index,
  smoothing: (given, name) => (typeof given === "string" ? given : check.number(given, name)),
  weights: check.numbers,
  kernel: check.text,
  method: check.text,
  grid: check.grid,
  tension: check.number,
  duplicates: check.text,
  auto: check.flag,
  robust: check.flag,
});

/** A fitted spline. It never changes. */
export class Spline extends Handle<wasm.Spline> {
  /** Fits a row of `values` to each of `sites`, which is x, y, x, y and so on. */
  static fit(sites: Numbers, values: Numbers, options: FitOptions = {}): Spline {
    const { dimension = 2, columns = 1, ...others } = fitOptions(options, "options");
    if (others.weights?.length === 0) throw invalid("`weights` is empty");
    const rows = [check.numbers(sites, "sites"), check.numbers(values, "values")] as const;
    const needsFull = others.auto || others.robust || others.method === "grid" || others.method === "bspline";
    const own = engine(needsFull ? "a lattice, or an automatic or robust fit," : "");
    return new Spline(call(() => own.Spline.fit(...rows, dimension, columns, others)));
  }

  /** The spline in the contents of a model file, of this or any earlier version. */
  static load(bytes: Uint8Array | ArrayBuffer): Spline {
    return new Spline(call(() => engine().Spline.load(check.bytes(bytes, "bytes"))));
  }

  /** The contents of a model file, which the command, Rust, Python and C read too. It can be posted between threads. */
  save(): Uint8Array<ArrayBuffer> {
    return this.raw.save() as Uint8Array<ArrayBuffer>;
  }

  /** The coordinates of a site. */
  get dimension(): number {
    return this.raw.dimension();
  }

  /** The values at a site. */
  get columns(): number {
    return this.raw.columns();
  }

  /** The box around the sites. */
  get bounds(): number[] {
    return [...this.raw.bounds()];
  }

  /** As it was given or chosen. */
  get smoothing(): number {
    return this.raw.smoothing();
  }

  /** What the fit's user should hear of, such as rows that were left out. */
  get warnings(): Warning[] {
    return this.raw.warnings() as Warning[];
  }

  /** A copy of the sites. */
  sites(): Float64Array {
    return this.raw.sites();
  }

  /** A copy of the values. */
  values(): Float64Array {
    return this.raw.values();
  }

  /**
   * Compiles the spline. The `tolerance` is the largest error, as a fraction of the values' range.
   * It may be from 1e-9 to 1, and from 1e-6 for shaders. The first edit of this plan is a fresh fit.
   */
  plan(tolerance = 1e-5): Plan {
    return new Plan(call(() => this.raw.plan(check.number(tolerance, "tolerance"))), this);
  }

  /**
   * A plan for sculpting a 2-D `map`, that is within `error` of the spline in the values' own units.
   * Its edits take milliseconds however many sites there are. Its ground ends at the map's edge.
   */
  planForMap(map: Box, error: number): Plan {
    const corners = check.box(map, "map", 2);
    return new Plan(call(() => this.raw.plan_for_map(corners, check.number(error, "error"))), this, corners);
  }
}
