// The package in Node, as it is installed from its tarball.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import init, { Spline } from "thinplate";
import { HEIGHTS, MAP, SITES, file, near, refuses } from "./support.js";

test("nothing works before init, which can be tried again after it fails", async () => {
  refuses("InvalidInput", /await init/, () => Spline.fit(SITES, HEIGHTS));
  await assert.rejects(init(new Uint8Array(8)));
  await Promise.all([init(), init()]);
});

test("real terrain agrees with SciPy, exactly and under smoothing", () => {
  const rows = (path) => `${file(path)}`.trim().split("\n").slice(1).map((line) => line.split(",").map(Number));
  const [given, expected] = ["data/terrain_1000.csv", "data/terrain_1000_expected.csv"].map(rows);
  const [places, values] = [(own) => own.flatMap(([x, y]) => [x, y]), given.map(([, , z]) => z)];
  for (const [column, smoothing] of [[2, 0], [3, 1000]]) {
    const found = Spline.fit(places(given), values, { smoothing }).plan(1e-5).points(places(expected));
    near(found, expected.map((row) => row[column]), 1e-5 * (Math.max(...values) - Math.min(...values)));
  }
});

test("errors have a kind and rows, and no argument is quietly taken for another", () => {
  refuses("Duplicate", /rows 4 and 5.*duplicates: "mean"/, () => Spline.fit([...SITES, 40, 30], [...HEIGHTS, 33]), [4, 5]);
  refuses("Degenerate", /line/, () => Spline.fit([0, 0, 1, 1, 2, 2], [1, 2, 3]));
  refuses("InvalidInput", /row 2/, () => Spline.fit(SITES, HEIGHTS.with(2, NaN)), [2]);
  refuses("InvalidInput", /values\[2\]/, () => Spline.fit(SITES, HEIGHTS.with(2, null)));
  refuses("InvalidInput", /flat/, () => Spline.fit([[0, 0], [1, 0], [0, 1]], [1, 2, 3]));
  refuses("InvalidInput", /./, () => Spline.fit([...SITES, 1], HEIGHTS));
  refuses("InvalidInput", /./, () => Spline.fit(SITES, HEIGHTS, { dimension: 0 }));
  refuses("InvalidInput", /no field `smooth`/, () => Spline.fit(SITES, HEIGHTS, { smooth: 1 }));
  refuses("InvalidInput", /bspline/, () => Spline.fit(SITES, HEIGHTS, { method: "fast" }));
  refuses("InvalidInput", /thinplate\/full/, () => Spline.fit(SITES, HEIGHTS, { robust: true }));
  assert.ok(Spline.fit(SITES, HEIGHTS, { smoothing: "auto" }).smoothing > 0);
  refuses("Format", /not a thinplate model/, () => Spline.load(new Uint8Array(64)));
  const plan = Spline.fit(SITES, HEIGHTS).plan();
  refuses("Tolerance", /1e-9/, () => plan.spline().plan(1e-12));
  refuses("InvalidInput", /`y`/, () => plan.height(1));
  refuses("InvalidInput", /direction/, () => plan.raycast([0, 0, 50], [0, 0, 0]));
  refuses("InvalidInput", /size\[1\]/, () => plan.grid({ size: [2, -1], first: [0, 0], step: [1, 1] }));
  refuses("TooLarge", /./, () => plan.grid({ size: [50_000, 50_000], first: [0, 0], step: [1, 1] }));
  refuses("InvalidInput", /`row`/, () => plan.edit([{ kind: "remove", row: 1.5 }]));
  refuses("InvalidInput", /edit 1 must/, () => plan.edit([{ kind: "remove", row: 1 }, { kind: "add", site: [1, 1] }]));
  refuses("InvalidInput", /`change`/, () => plan.undo({}));
  near(plan.points(SITES), HEIGHTS, 1e-3);
  plan.free();
  plan.free();
  refuses("InvalidInput", /freed/, () => plan.points(SITES));
});

test("an edit's writes bring a packed plan up to date, and rays, ranges, meshes and undo follow it", () => {
  const sites = Array.from({ length: 961 }, (_, row) => [20 * (row % 31), 20 * Math.floor(row / 31)]).flat();
  const plan = Spline.fit(sites, new Float64Array(961)).planForMap([0, 0, 600, 600], 0.01);
  const uploaded = plan.pack().bytes();
  const change = plan.edit([{ kind: "set", row: 480, values: [15] }, { kind: "add", site: [310, 305], values: [10] }, { kind: "remove", row: 479 }]);
  for (const { offset, bytes } of change.writes()) uploaded.set(bytes, offset);
  assert.ok(!change.isWhole && change.region[0] < 300 && Buffer.from(uploaded).equals(plan.pack().bytes()));
  assert.deepEqual([...plan.spline().sites().subarray(958, 960)], [310, 305]);
  const hit = plan.raycast([0, 300, 14], [2, 0, 0]);
  assert.ok(hit.distance > 270 && hit.distance < 300 && hit.normal[0] < 0 && plan.range(plan.bounds)[1] >= 15);
  near([plan.height(hit.position[0], 300)], [14], 0.01);
  assert.equal(plan.raycast([0, 300, 14], [2, 0, 0], 200), null);
  const { positions, triangles } = plan.mesh(plan.bounds, 0.25);
  for (let first = 0; first < triangles.length; first += 3) {
    const [x, y, z] = [0, 1, 2].map((axis) => [0, 1, 2].reduce((sum, corner) => sum + positions[3 * triangles[first + corner] + axis] / 3, 0));
    near([z], [plan.height(x, y)], 0.25);
  }
  const undone = plan.undo(change);
  assert.equal(plan.height(300, 300), 0);
  plan.undo(undone);
  plan.draft([{ kind: "set", row: 480, site: [295, 295] }]);
  plan.settle();
  near([plan.height(295, 295)], [15], 0.01);
});

test("3-D has level surfaces, and shader text takes its options", () => {
  const volume = Spline.fit([0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1], { dimension: 3 }).plan();
  const { positions } = volume.levelSurface({ size: [5, 5, 5], first: [0, 0, 0], step: [0.25, 0.25, 0.25] }, 0.3);
  near(positions.filter((_, index) => index % 3 === 2), Array(25).fill(0.3), 1e-4);
  const packed = Spline.fit(SITES, HEIGHTS).plan().pack(MAP);
  assert.equal(packed.bytes().length, 16 * packed.textureSize[0] * packed.textureSize[1]);
  assert.match(packed.shader("wgsl", { group: 1, binding: 3 }), /@group\(1\) @binding\(3\) var<storage/);
  assert.match(packed.shader("glsl", { prefix: "rock" }), /usampler2D rock_plan/);
});

test("every release's models open, and one comes back from a worker", async () => {
  const names = readdirSync(`${process.env.REPOSITORY}/tests/data`, { recursive: true }).filter((name) => name.endsWith(".tps"));
  assert.ok(names.length >= 4);
  for (const name of names) assert.ok(Spline.load(file(`tests/data/${name}`)).sites().length > 0);
  const source = `import("thinplate").then(async ({ default: init, Spline }) => {
    await init();
    require("node:worker_threads").parentPort.postMessage(Spline.fit([${SITES}], [${HEIGHTS}]).save());
  })`;
  const [bytes] = await once(new Worker(source, { eval: true }), "message");
  near(Spline.load(bytes).plan().points(SITES), HEIGHTS, 1e-3);
});
