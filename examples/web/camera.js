// An orthographic camera that circles the points. Lengths on the screen are in CSS pixels.

export class Camera {
  turn = 0.35;
  tilt = 0.6;
  zoom = 1;

  // `points` holds x, y and height in turn.
  constructor(canvas, points) {
    const along = (axis) => points.filter((_, index) => index % 3 === axis);
    const extreme = (pick) => [0, 1, 2].map((axis) => along(axis).reduce((a, b) => pick(a, b)));
    [this.canvas, this.low, this.high] = [canvas, extreme(Math.min), extreme(Math.max)];
    this.size = this.high.map((high, axis) => high - this.low[axis] || 1);
    this.middle = this.low.map((low, axis) => low + this.size[axis] / 2);
    this.across = Math.hypot(this.size[0], this.size[1]);
    this.exaggeration = (0.07 * this.across) / this.size[2];
  }

  orbit(right, down) {
    this.turn -= right / 200;
    this.tilt = Math.min(1.2, Math.max(0.1, this.tilt + down / 200));
  }

  // What a step along each axis adds to the right, upwards and away on the screen.
  get axes() {
    const scale = (this.zoom * Math.min(this.canvas.clientWidth, 1.6 * this.canvas.clientHeight)) / this.across;
    const [sin, cos, rise, run] = [Math.sin(this.turn), Math.cos(this.turn), Math.sin(this.tilt), Math.cos(this.tilt)];
    const rows = [[cos, sin, 0], [-sin * rise, cos * rise, run], [-sin * run, cos * run, -rise]];
    return rows.map(([x, y, z]) => [scale * x, scale * y, scale * z * this.exaggeration]);
  }

  // The index of the point that is drawn nearest to a place on the canvas, if any is near.
  pick(points, x, y) {
    const [right, up] = this.axes;
    let [nearest, least] = [undefined, 12];
    for (let row = 0; 3 * row < points.length; row++) {
      const along = (axis) => axis.reduce((sum, step, index) => sum + step * (points[3 * row + index] - this.middle[index]), 0);
      const distance = Math.hypot(this.canvas.clientWidth / 2 + along(right) - x, this.canvas.clientHeight / 2 - along(up) - y);
      if (distance < least) [nearest, least] = [row, distance];
    }
    return nearest;
  }

  // A point that follows the pointer: sideways over the ground, and up or down in height.
  drag([x, y, height], right, down) {
    const [[east, north], [, , up]] = this.axes;
    const share = right / (east ** 2 + north ** 2);
    return [x + share * east, y + share * north, height - down / up];
  }

  // From offsets from the middle to clip space, row after row.
  get matrix() {
    const reach = 8 * Math.hypot(...this.axes[0]) * this.across;
    const halves = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2, reach];
    return this.axes.flatMap((row, index) => row.map((step) => step / halves[index]));
  }
}
