// The page's copy of what the worker has fitted: enough to draw it, and to draw it again after a lost context.

import { Camera } from "./camera.js";

/** @import { Opened } from "./worker/index.js" */
/** @import { Update } from "./worker/terrain.js" */

export class Ground {
  /** The packed plan. */
  words = new Uint32Array();
  /** @type {number[]} */
  origin = [];
  /** x, y and height in turn. @type {Float64Array} */
  points = new Float64Array();
  isSaved = true;

  /** @param {Opened} opened */
  constructor({ low, size, glsl, wgsl }) {
    this.camera = new Camera(low, size);
    this.low = low;
    this.glsl = glsl;
    this.wgsl = wgsl;
  }

  /** @param {Update} update */
  follow({ whole, writes, points, isSaved }) {
    if (whole) [this.words, this.origin] = [new Uint32Array(whole.bytes.buffer), whole.origin];
    for (const { offset, bytes } of writes) this.words.set(new Uint32Array(bytes.buffer), offset / 4);
    [this.points, this.isSaved] = [points, isSaved];
  }
}
