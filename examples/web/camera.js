// An orthographic camera that circles a place on the map. Places on the screen are in CSS pixels, from its top left.

/** @import { Vector } from "./pkg/index.js" */

/** @type {(number: number, low: number, high: number) => number} */
export const clamp = (number, low, high) => Math.min(high, Math.max(low, number));

export class Camera {
  turn = 0.35;
  tilt = 0.6;
  zoom = 1;
  width = 1;
  height = 1;

  /**
   * @param {Vector} low The lowest corner of the points' box.
   * @param {Vector} size Its sides, none of which is 0.
   */
  constructor(low, size) {
    this.size = size;
    this.middle = low.map((own, axis) => own + size[axis] / 2);
    this.target = [...this.middle];
    this.across = Math.hypot(size[0], size[1]);
    this.exaggeration = (0.07 * this.across) / size[2];
  }

  /** A camera loses its methods on the way to a worker. @param {Camera} fields */
  static revive(fields) {
    return Object.assign(new Camera([0, 0, 0], fields.size), fields);
  }

  /** Pixels to a unit of the map. */
  get scale() {
    return (this.zoom * Math.min(this.width, 1.6 * this.height)) / this.across;
  }

  /** Points are drawn this much nearer than they are, so that the ground they lie on does not hide them. */
  get lead() {
    return this.across / 100;
  }

  /** How far it sees, before and behind its target. */
  get depth() {
    return 8 * this.across;
  }

  /** What a step along x, y and z adds to the right, upwards and away on the screen. */
  get axes() {
    const [sin, cos, rise, run] = [Math.sin(this.turn), Math.cos(this.turn), Math.sin(this.tilt), Math.cos(this.tilt)];
    const rows = [[cos, sin, 0], [-sin * rise, cos * rise, run], [-sin * run, cos * run, -rise]];
    return rows.map(([x, y, z]) => [x, y, z * this.exaggeration].map((step) => this.scale * step));
  }

  /** The line of sight, in the data's units. @returns {Vector} */
  get direction() {
    const run = Math.cos(this.tilt);
    return [-Math.sin(this.turn) * run, Math.cos(this.turn) * run, -Math.sin(this.tilt) / this.exaggeration];
  }

  /** From offsets from the middle to clip space, column after column. */
  get matrix() {
    const halves = [this.width / 2, this.height / 2, this.scale * this.depth];
    const rows = this.axes.map((row, index) => row.map((step) => step / halves[index]));
    const shift = rows.map((row) => row.reduce((sum, step, axis) => sum + step * (this.middle[axis] - this.target[axis]), 0));
    return [...[0, 1, 2].flatMap((axis) => [...rows.map((row) => row[axis]), 0]), ...shift, 1];
  }

  /** A function that gives where a point is drawn. @returns {(point: ArrayLike<number>) => number[]} */
  projector() {
    const [[right, up], target] = [this.axes, this.target];
    return (point) => {
      const [x, y, z] = [point[0] - target[0], point[1] - target[1], point[2] - target[2]];
      return [this.width / 2 + right[0] * x + right[1] * y, this.height / 2 - up[0] * x - up[1] * y - up[2] * z];
    };
  }

  /** The point of a given height that is drawn at a place. @param {number[]} place @param {number} z @returns {Vector} */
  unproject([x, y], z) {
    const [[a, b], [c, d, e]] = this.axes;
    const [right, up] = [x - this.width / 2, this.height / 2 - y - e * (z - this.target[2])];
    const determinant = a * d - b * c;
    return [this.target[0] + (d * right - b * up) / determinant, this.target[1] + (a * up - c * right) / determinant, z];
  }

  /** @param {number} right @param {number} down */
  orbit(right, down) {
    this.turn -= right / 200;
    this.tilt = clamp(this.tilt + down / 200, 0.15, 1.5);
  }

  /**
   * Zooms and turns, and brings what was drawn at `from` to `to`. The map cannot be left far behind.
   * @param {number[]} from @param {number[]} to
   */
  carry(from, to, factor = 1, turn = 0) {
    const before = this.unproject(from, this.target[2]);
    this.zoom = clamp(this.zoom * factor, 0.5, 30);
    this.turn += turn;
    const after = this.unproject(to, this.target[2]);
    for (const axis of [0, 1]) {
      const ends = [-1, 1].map((side) => this.middle[axis] + 0.6 * side * this.across);
      this.target[axis] = clamp(this.target[axis] + before[axis] - after[axis], ends[0], ends[1]);
    }
  }

  reset() {
    const { turn, tilt, zoom } = new Camera([0, 0, 0], this.size);
    Object.assign(this, { turn, tilt, zoom, target: [...this.middle] });
  }
}
