// A survey's plan, with its edits and their history.

import { Spline, ThinplateError } from "../pkg/index.js";

/** @import { Change, Edit, Vector, Warning } from "../pkg/index.js" */
/** @import { Survey } from "./survey.js" */

/**
 * @typedef {object} Update What the page must know to show the ground as it is now.
 * @property {{ bytes: Uint8Array<ArrayBuffer>, origin: number[] }} [whole] A new packed plan, if it was laid out anew.
 * @property {{ offset: number, bytes: Uint8Array<ArrayBuffer> }[]} writes What to copy over it.
 * @property {Float64Array} points x, y and height in turn.
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {boolean} isSaved
 */

/** @typedef {{ groups: number[][] }} Version Each edit makes a new one, so that it can be compared with the saved one. */
/** @typedef {{ changes: Change[], version: Version }} Step The changes to undo, oldest first, and the version that is then back. */

/** The plan's error, as a fraction of the heights' range. */
const TOLERANCE = 1e-4;
/** A step can hold a whole plan. */
const MOST_STEPS = 200;

/** The engine counts points from 0, and the visitor knows the file's rows. @param {Warning} note @param {Survey} survey */
function located({ summary, rows }, survey) {
  const numbers = rows.slice(0, 5).map((row) => survey.rowInFile(survey.groups[row]));
  const named = `${rows.length > 1 ? "rows" : "row"} ${numbers.join(", ")}${rows.length > 5 ? " and more" : ""}`;
  return rows.length > 0 ? summary.replace(/rows? \d+((,| and| to) \d+)*( more)?/, named) : summary;
}

/** @param {Survey} survey */
function fit(survey) {
  try {
    return Spline.fit(survey.sites, survey.heights);
  } catch (cause) {
    throw cause instanceof ThinplateError ? new Error(located(cause, survey), { cause }) : cause;
  }
}

export class Terrain {
  /** @type {Step[]} */
  #done = [];
  /** @type {Step[]} */
  #undone = [];
  /** The edits of the gesture that is under way. @type {Step | undefined} */
  #open;
  #isDraft = false;
  /** What the page has not been told yet. @type {Pick<Update, "whole" | "writes">} */
  #untold = { writes: [] };
  /** @type {Float64Array | undefined} */
  #points;
  #version;
  #saved;
  #survey;
  #mostRows;

  /** @param {Survey} survey @param {number} mostRows The height of the device's largest texture. */
  constructor(survey, mostRows) {
    this.#survey = survey;
    this.#mostRows = mostRows;
    this.#version = this.#saved = { groups: survey.groups };
    const spline = fit(survey);
    const [west, south, east, north] = spline.bounds;
    const [lowest, highest] = [Math.min, Math.max].map((pick) => survey.heights.reduce((a, b) => pick(a, b)));
    // Flat ground gets a relief to be sculpted within.
    const relief = highest - lowest || Math.hypot(east - west, north - south) / 20;
    /** The box that is shown. Points stay on its map. @type {Vector} */
    this.low = [west, south, (lowest + highest - relief) / 2];
    /** @type {Vector} */
    this.size = [east - west, north - south, relief];
    this.error = TOLERANCE * relief;
    this.warnings = [...survey.warnings, ...spline.warnings.map((own) => located(own, survey))];
    this.plan = spline.planForMap(spline.bounds, this.error);
    spline.free();
    const packed = this.#pack();
    this.glsl = packed.shader("glsl");
    this.wgsl = packed.shader("wgsl");
    packed.free();
  }

  get isSaved() {
    return this.#version === this.#saved;
  }

  /** x, y and height in turn. */
  get points() {
    if (!this.#points) {
      const spline = this.plan.spline();
      const [sites, heights] = [spline.sites(), spline.values()];
      spline.free();
      this.#points = new Float64Array(3 * heights.length);
      for (let row = 0; row < heights.length; row++) this.#points.set([sites[2 * row], sites[2 * row + 1], heights[row]], 3 * row);
    }
    return this.#points;
  }

  /** @param {number} row */
  point(row) {
    return this.points.subarray(3 * row, 3 * row + 3);
  }

  /** What to call a point. @param {number} row */
  name(row) {
    const group = this.#version.groups[row];
    return group.length > 0 ? `Row ${this.#survey.rowInFile(group)}` : "An added point";
  }

  /** Adds edits to the gesture that is under way. @param {Edit[]} edits */
  edit(edits) {
    const change = this.#tell(this.plan.edit(edits));
    (this.#open ??= { changes: [], version: this.#version }).changes.push(change);
    let { groups } = this.#version;
    for (const edit of edits) {
      if (edit.kind === "add") groups = [...groups, []];
      if (edit.kind === "remove") groups = groups.with(edit.row, groups[groups.length - 1]).slice(0, -1);
    }
    this.#version = { groups };
  }

  /** Shows one point as a drag has it now, in place of the drag so far. @param {Edit & { kind: "set" }} edit */
  draft(edit) {
    this.#isDraft = true;
    this.#supersede(() => this.plan.draft([edit]));
  }

  /** Ends the gesture, which becomes one step of the history. */
  finish() {
    if (this.#isDraft && this.#open) this.#supersede(() => this.plan.settle(), true);
    this.#isDraft = false;
    if (!this.#open) return;
    this.#done.push(this.#open);
    this.#open = undefined;
    const forgotten = [...this.#undone.splice(0), ...this.#done.splice(0, this.#done.length - MOST_STEPS)];
    for (const change of forgotten.flatMap((step) => step.changes)) change.free();
  }

  /** Takes the gesture back, and leaves the history as it was. */
  cancel() {
    if (this.#open) for (const change of this.#reverse(this.#open).changes) change.free();
    [this.#open, this.#isDraft] = [undefined, false];
  }

  undo() {
    const step = this.#done.pop();
    if (step) this.#undone.push(this.#reverse(step));
  }

  redo() {
    const step = this.#undone.pop();
    if (step) this.#done.push(this.#reverse(step));
  }

  /** The table with all edits. */
  save() {
    this.#saved = this.#version;
    return this.#survey.text(this.points, this.#version.groups);
  }

  /** @returns {Update} */
  update() {
    const untold = this.#untold;
    this.#untold = { writes: [] };
    return { ...untold, points: this.points, canUndo: this.#done.length > 0, canRedo: this.#undone.length > 0, isSaved: this.isSaved };
  }

  free() {
    for (const change of [...this.#done, ...this.#undone].flatMap((step) => step.changes)) change.free();
    this.plan.free();
  }

  /** Replaces a draft by another, or settles it. @param {() => Change} work */
  #supersede(work, isLast = false) {
    let change;
    try {
      change = work();
    } catch (error) {
      if (isLast) this.cancel();
      throw error;
    }
    const { version = this.#version, changes = [] } = this.#open ?? {};
    for (const earlier of changes) earlier.free();
    // The earlier draft is gone even if this change cannot be shown.
    [this.#open, this.#version] = [undefined, version];
    this.#open = { changes: [this.#tell(change)], version };
    this.#version = { groups: version.groups };
  }

  /** Takes a step, and gives the one that leads back. @param {Step} step @returns {Step} */
  #reverse({ changes, version }) {
    const back = { changes: changes.toReversed().map((own) => this.#tell(this.plan.undo(own))), version: this.#version };
    for (const change of changes) change.free();
    this.#version = version;
    return back;
  }

  /** Notes a change for the page. One that could not be drawn is taken back. @param {Change} change */
  #tell(change) {
    this.#points = undefined;
    if (!change.isWhole) {
      this.#untold.writes = this.#untold.writes.concat(change.writes());
      return change;
    }
    try {
      this.#pack().free();
    } catch (error) {
      this.#tell(this.plan.undo(change)).free();
      throw error;
    }
    return change;
  }

  #pack() {
    const packed = this.plan.pack();
    if (packed.textureSize[1] > this.#mostRows) throw new Error("there are too many points for this device's textures");
    this.#untold = { whole: { bytes: packed.bytes(), origin: packed.origin }, writes: [] };
    return packed;
  }
}
