// The jobs that the page gives its worker. All fitting and editing is done here, so the page never waits.

import { Camera } from "../camera.js";
import init, { ThinplateError } from "../pkg/full.js";
import { Survey } from "./survey.js";
import { Terrain } from "./terrain.js";
import { focusOn, strokeOf } from "./tools.js";

/** @import { Grid, Vector } from "../pkg/index.js" */
/** @import { Choices, Question } from "./survey.js" */
/** @import { Update } from "./terrain.js" */
/** @import { Focus, Stroke, ToolName } from "./tools.js" */

/**
 * @typedef {{ low: Vector, size: Vector, glsl: string, wgsl: string, update: Update, warnings: string[], milliseconds: number }} Opened
 * @typedef {typeof jobs} Jobs
 */

/** @type {Terrain} */
let terrain;
/** What the pointer that is down is doing. @type {Stroke | undefined} */
let stroke;
let hasDragged = false;

/** @param {unknown} error */
function words(error) {
  return error instanceof ThinplateError ? error.summary : /** @type {Error} */ (error).message;
}

/** Even an edit that fails has something to show, such as the draft that it has dropped. @param {() => Focus | void} work */
function editing(work) {
  /** @type {{ focus: Focus, fault?: string }} */
  let outcome;
  try {
    outcome = { focus: work() ?? {} };
  } catch (error) {
    const isTaken = error instanceof ThinplateError && error.kind === "Duplicate";
    outcome = { focus: {}, fault: `That edit was not made: ${isTaken ? "another point is already there" : words(error)}.` };
  }
  return { ...outcome, update: terrain.update() };
}

const jobs = {
  async start() {
    await init();
  },

  /** @param {ArrayBuffer} bytes @param {Choices} choices @param {number} mostRows @returns {Opened | Question} */
  open(bytes, choices, mostRows) {
    const [start, survey] = [performance.now(), Survey.read(bytes, choices)];
    if (!(survey instanceof Survey)) return survey;
    const fitted = new Terrain(survey, mostRows);
    terrain?.free();
    terrain = fitted;
    const { low, size, glsl, wgsl, warnings } = fitted;
    return { low, size, glsl, wgsl, warnings, update: fitted.update(), milliseconds: performance.now() - start };
  },

  /** @param {ToolName} tool @param {Camera} camera @param {number[]} place @param {number} reach */
  hover: (tool, camera, place, reach) => focusOn(tool, terrain, Camera.revive(camera), place, reach),

  /** @param {ToolName} tool @param {Camera} camera @param {number[]} place @param {number} reach */
  press: (tool, camera, place, reach) => editing(() => {
    [stroke, hasDragged] = [strokeOf(tool, terrain, Camera.revive(camera), place, reach), false];
    return focusOn(tool, terrain, Camera.revive(camera), place, reach);
  }),

  /** @param {number[]} place */
  drag: (place) => editing(() => {
    hasDragged = true;
    return stroke?.drag?.(place);
  }),

  release: () => editing(() => {
    const ended = stroke;
    stroke = undefined;
    try {
      if (!hasDragged) return ended?.click?.();
    } finally {
      terrain.finish();
    }
  }),

  cancel: () => editing(() => {
    stroke = undefined;
    terrain.cancel();
  }),

  undo: () => editing(() => terrain.undo()),
  redo: () => editing(() => terrain.redo()),
  isSaved: () => terrain.isSaved,
  save: () => ({ text: terrain.save(), update: terrain.update() }),
  /** @param {Grid} grid */
  heights: (grid) => terrain.plan.grid(grid),
};

// Only the start is asynchronous, and the page waits for it. So answers come in the order of the calls.
onmessage = async (/** @type {MessageEvent<{ job: keyof Jobs, args: unknown[] }>} */ { data: { job, args } }) => {
  try {
    postMessage({ result: await Reflect.apply(jobs[job], jobs, args) });
  } catch (error) {
    postMessage({ error: words(error) });
  }
};
