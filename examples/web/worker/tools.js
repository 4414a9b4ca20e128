// What lies under the pointer, and what each tool does to it.

import { clamp } from "../camera.js";

/** @import { Camera } from "../camera.js" */
/** @import { Edit } from "../pkg/index.js" */
/** @import { Terrain } from "./terrain.js" */

/**
 * @typedef {"look" | "lift" | "move" | "add" | "remove" | "raise" | "lower"} ToolName
 * @typedef {{ row?: number, brush?: number[], caption?: string }} Focus The point to light up, or the brush's x, y and radius.
 * @typedef {{ click?: () => Focus, drag?: (place: number[]) => Focus }} Stroke
 */

/** The brush's radius, and what one dab adds in its middle, in pixels. */
const BRUSH = { radius: 40, height: 2 };

/** Keeps long fractions out of the visitor's table. @param {number} number @param {number} error */
function rounded(number, error) {
  return Number(number.toFixed(clamp(Math.ceil(-Math.log10(error)), 0, 20)));
}

/** The nearest place on the map. @param {Terrain} terrain @param {number[]} place */
function onMap({ plan: { bounds }, size }, place) {
  return [0, 1].map((axis) => clamp(rounded(place[axis], 1e-5 * size[axis]), bounds[axis], bounds[axis + 2]));
}

/** The nearest point within reach that no hill hides. @param {Terrain} terrain @param {Camera} camera @param {number[]} place @param {number} reach */
function pointAt(terrain, camera, [x, y], reach) {
  const [project, back] = [camera.projector(), camera.direction.map((own) => -own)];
  const near = [];
  for (let row = 0; 3 * row < terrain.points.length; row++) {
    const [u, v] = project(terrain.point(row));
    if (Math.hypot(u - x, v - y) <= reach) near.push({ row, distance: Math.hypot(u - x, v - y) });
  }
  const isInSight = (/** @type {{ row: number }} */ { row }) => {
    return !terrain.plan.raycast(terrain.point(row).map((own, axis) => own + camera.lead * back[axis]), back);
  };
  return near.sort((a, b) => a.distance - b.distance).find(isInSight)?.row;
}

/** @param {Terrain} terrain @param {Camera} camera @param {number[]} place */
function groundAt({ plan, error }, camera, place) {
  const hit = plan.raycast(camera.unproject(place, plan.range(plan.bounds)[1] + error), camera.direction);
  // A ray that passes under the map's edge hits its side, where nothing is drawn.
  return hit && plan.height(hit.position[0], hit.position[1]) - hit.position[2] < 2 * error ? hit.position : undefined;
}

/** @param {Terrain} terrain @param {number} row @returns {Focus} */
function describe(terrain, row) {
  const [x, y, height] = terrain.point(row).map((own) => Number(own.toPrecision(10)));
  return { row, caption: `${terrain.name(row)}: height ${height} at ${x}, ${y}` };
}

/** A point on the ground, and so many units above it. @param {Terrain} terrain @param {number[]} place @returns {Edit} */
function addition(terrain, place, above = 0) {
  const site = onMap(terrain, place);
  return { kind: "add", site, values: [rounded(terrain.plan.height(site[0], site[1]) + above, terrain.error)] };
}

/** Lifts the points under the brush. Where none is near its middle, it adds one. @param {Terrain} terrain @param {Camera} camera @param {number[]} place @param {number} sign */
function dab(terrain, camera, place, sign) {
  const centre = groundAt(terrain, camera, place);
  if (!centre) return {};
  const [radius, lift] = [BRUSH.radius / camera.scale, (sign * BRUSH.height) / (camera.scale * camera.exaggeration)];
  /** @type {Edit[]} */
  const edits = [];
  let nearest = Infinity;
  for (let row = 0; 3 * row < terrain.points.length; row++) {
    const [x, y, height] = terrain.point(row);
    const share = Math.hypot(x - centre[0], y - centre[1]) / radius;
    nearest = Math.min(nearest, share);
    if (share < 1) edits.push({ kind: "set", row, values: [rounded(height + lift * (1 - share ** 2) ** 2, terrain.error)] });
  }
  terrain.edit(nearest < 0.6 ? edits : [...edits, addition(terrain, centre, lift)]);
  return { brush: [centre[0], centre[1], radius] };
}

/** What a press here would act on. @param {ToolName} tool @param {Terrain} terrain @param {Camera} camera @param {number[]} place @param {number} reach @returns {Focus} */
export function focusOn(tool, terrain, camera, place, reach) {
  if (tool === "raise" || tool === "lower") {
    const centre = groundAt(terrain, camera, place);
    return centre ? { brush: [centre[0], centre[1], BRUSH.radius / camera.scale] } : {};
  }
  const row = tool === "add" ? undefined : pointAt(terrain, camera, place, reach);
  return row === undefined ? {} : describe(terrain, row);
}

/** A press changes nothing until it proves to be a click or a drag. @param {ToolName} tool @param {Terrain} terrain @param {Camera} camera @param {number[]} start @param {number} reach @returns {Stroke} */
export function strokeOf(tool, terrain, camera, start, reach) {
  if (tool === "raise" || tool === "lower") {
    const sign = tool === "raise" ? 1 : -1;
    return { click: () => dab(terrain, camera, start, sign), drag: (place) => dab(terrain, camera, place, sign) };
  }
  if (tool === "add") {
    const ground = groundAt(terrain, camera, start);
    const click = () => {
      if (!ground) return {};
      terrain.edit([addition(terrain, ground)]);
      return describe(terrain, terrain.points.length / 3 - 1);
    };
    return { click };
  }
  const row = pointAt(terrain, camera, start, reach);
  if (row === undefined || tool === "look") return {};
  if (tool === "remove") {
    const click = () => {
      const caption = `${terrain.name(row)} was removed.`;
      terrain.edit([{ kind: "remove", row }]);
      return { caption };
    };
    return { click };
  }
  const point = [...terrain.point(row)];
  const [x, y] = camera.projector()(point);
  const drag = (/** @type {number[]} */ place) => {
    const [right, down] = [place[0] - start[0], place[1] - start[1]];
    // The point follows the pointer, unless the view is so steep that a pixel would be a vast height.
    const height = rounded(point[2] - down / (camera.scale * camera.exaggeration * Math.max(0.5, Math.cos(camera.tilt))), terrain.error);
    const site = onMap(terrain, camera.unproject([x + right, y + down], point[2]));
    terrain.draft(tool === "lift" ? { kind: "set", row, values: [height] } : { kind: "set", row, site });
    return describe(terrain, row);
  };
  return { click: () => describe(terrain, row), drag };
}
