import { Change, checkEdits, type Edit } from "./change.js";
import * as check from "./checks.js";
import { call, invalid } from "./errors.js";
import { Handle } from "./handle.js";
import { Packed } from "./packed.js";
import type { Spline } from "./spline.js";
import type * as wasm from "./wasm/core.js";

/** A typed array, or a flat array of numbers. */
export type Numbers = ArrayLike<number>;
/** The lowest corner and then the highest: west, south, east, north in 2-D. */
export type Box = Numbers;
/** x, y and z, which is up. */
export type Vector = [number, number, number];

/** Regular samples, with x fastest. Each field has a number for each axis. */
export interface Grid {
  size: Numbers;
  /** Where the first sample lies. */
  first: Numbers;
  /** From one to the next. It is negative along y for rows that run from north to south. */
  step: Numbers;
}

export interface Hit {
  /** From the ray's origin, whatever the length of its direction. */
  distance: number;
  position: Vector;
  /** Of length 1, pointing up. */
  normal: Vector;
}

export interface Mesh {
  /** x, y and z of each vertex, in the sites' own coordinates. */
  positions: Float64Array;
  normals: Float32Array;
  /** Three vertices each, anticlockwise as seen from the side that the normals point to. */
  triangles: Uint32Array;
}

function copied(raw: wasm.Mesh): Mesh {
  const mesh = { positions: raw.positions(), normals: raw.normals(), triangles: raw.triangles() };
  raw.free();
  return mesh;
}

const sampling = check.fields({ gradients: check.flag });

/** A spline compiled for fast evaluation within a tolerance. Heights, ranges and rays are of a 2-D plan's first column. */
export class Plan extends Handle<wasm.Plan> {
  /** The map that it is for, or else the box around the sites that it began with. */
  readonly bounds: readonly number[];
  readonly #wrap: (raw: wasm.Spline) => Spline;

  /** @internal */
  constructor(raw: wasm.Plan, spline: Spline, map?: Box) {
    super(raw);
    this.bounds = Array.from(map ?? spline.bounds);
    const Wrapper = spline.constructor as typeof Spline;
    this.#wrap = (own) => new Wrapper(own);
  }

  /** The spline with all edits so far, to save it or to read its rows. */
  spline(): Spline {
    return this.#wrap(this.raw.spline());
  }

  /**
   * A row for each query: every column's value, and with `gradients` then every column's gradient.
   * For terrain those are the height and its slopes along x and y.
   */
  points(queries: Numbers, options: { gradients?: boolean } = {}): Float64Array {
    return call(() => this.raw.points(check.numbers(queries, "queries"), sampling(options, "options").gradients ?? false));
  }

  /** The same for the samples of a grid, many times faster. */
  grid(grid: Grid, options: { gradients?: boolean } = {}): Float32Array {
    return call(() => this.raw.grid(check.grid(grid, "grid"), sampling(options, "options").gradients ?? false));
  }

  /** The height that shaders draw. The first height, range or ray takes about half as long as planning did. */
  height(x: number, y: number): number {
    return call(() => this.raw.height(check.finite(x, "x"), check.finite(y, "y")));
  }

  /** The unit normal there, which points up. */
  normal(x: number, y: number): Vector {
    return [...call(() => this.raw.normal(check.finite(x, "x"), check.finite(y, "y")))] as Vector;
  }

  /** The lowest and highest ground over a region, never narrower than the truth. Beyond a map they are infinite. */
  range(region: Box): [number, number] {
    return [...call(() => this.raw.range(check.box(region, "region", 2)))] as [number, number];
  }

  /** The first place where a ray meets the ground. One that starts underground hits at a distance of 0. */
  raycast(origin: Numbers, direction: Numbers, farthest = Infinity): Hit | null {
    const [start, along] = [check.vector(origin, "origin"), check.vector(direction, "direction")];
    if (along.every((own) => own === 0) || check.number(farthest, "farthest") < 0) {
      throw invalid("a ray needs a direction that is not zero, and a farthest distance of 0 or more");
    }
    const hit = call(() => this.raw.raycast(start, along, farthest));
    if (!hit) return null;
    return { distance: hit[0], position: [hit[1], hit[2], hit[3]], normal: [hit[4], hit[5], hit[6]] };
  }

  /** Makes any mix of edits with one solve, such as a brush's in one frame: all of them, or none. */
  edit(edits: readonly Edit[]): Change {
    return new Change(call(() => this.raw.edit(checkEdits(edits, "edits"), false)));
  }

  /**
   * Shows edits within a frame, even at the edge of the data. Far from them it may be outside the tolerance.
   * A draft replaces the one before it, so give the whole of a drag each time. Settle or undo it before other edits.
   */
  draft(edits: readonly Edit[]): Change {
    return new Change(call(() => this.raw.edit(checkEdits(edits, "edits"), true)));
  }

  /** Makes the edits of any draft within the tolerance. Undoing this change takes back the whole drag. */
  settle(): Change {
    return new Change(call(() => this.raw.settle()));
  }

  /** Takes back the newest change that has not been undone, to the bit. Undo the change that this gives to redo it. */
  undo(change: Change): Change {
    if (!(change instanceof Change)) throw invalid("`change` must be what an edit of this plan returned");
    return new Change(call(() => this.raw.undo(change.raw)));
  }

  /** Few triangles, nowhere more than `maxError` above or below the ground. Regions that share a side meet exactly. */
  mesh(region: Box, maxError: number): Mesh {
    return copied(call(() => this.raw.mesh(check.box(region, "region", 2), check.number(maxError, "maxError"))));
  }

  /** The surface on which a 3-D plan has the value `level`, with its vertices on the edges of a grid. */
  levelSurface(grid: Grid, level: number): Mesh {
    return copied(call(() => this.raw.level_surface(check.grid(grid, "grid"), check.number(level, "level"))));
  }

  /** The plan for shaders. With a `region` it is only that chunk, which a change's writes do not fit. */
  pack(region?: Box): Packed {
    const corners = region === undefined ? undefined : check.box(region, "region", this.bounds.length / 2);
    return new Packed(call(() => this.raw.pack(corners)));
  }
}
