// What the full engine adds.

import assert from "node:assert/strict";
import { test } from "node:test";
import init, { Spline, readFields, readTable } from "thinplate/full";
import { HEIGHTS, SITES, file, near, refuses } from "./support.js";

await init();

test("every method gives two planes back, with their gradients", () => {
  const values = new Float32Array(HEIGHTS.flatMap((_, row) => [1 + 2 * SITES[2 * row] + 3 * SITES[2 * row + 1], -SITES[2 * row]]));
  const [grid, expected] = [{ size: [3, 2], first: [0, 80], step: [50, -80] }, [101, -50, 2, 3, -1, 0]];
  for (const method of ["spline", "grid", "bspline"]) {
    const plan = Spline.fit(SITES, values, { columns: 2, method, grid }).plan();
    near(plan.points([50, 0], { gradients: true }), expected, 5e-3);
    near(plan.grid(grid, { gradients: true }).subarray(24, 30), expected, 5e-3);
    near(plan.normal(50, 40), [-2, -3, 1].map((own) => own / Math.sqrt(14)), 1e-4);
  }
});

test("each option has its effect", () => {
  const at = (options, x = 40, y = 30) => Spline.fit(SITES, HEIGHTS, options).plan().height(x, y);
  assert.ok(at({ smoothing: 1e4 }) < 25 && at({ smoothing: 1e4, weights: [1, 1, 1, 1, 1e6] }) > 30.99);
  assert.ok(Math.abs(at({ kernel: "cubic" }, 20, 60) - at({ kernel: undefined }, 20, 60)) > 0.1);
  assert.ok(Math.abs(at({ method: "bspline", tension: 1 }, 20, 60) - at({ method: "bspline" }, 20, 60)) > 0.1);
  assert.ok(Spline.fit(SITES, HEIGHTS, { smoothing: "auto" }).smoothing > 0);
  near([Spline.fit([...SITES, 40, 30], [...HEIGHTS, 33], { duplicates: "mean" }).plan().height(40, 30)], [32], 1e-3);
  const { sites, values } = readTable(file("data/terrain_1000.csv"));
  for (const options of [{ robust: true }, { auto: true }]) {
    const { warnings } = Spline.fit(sites, values.with(17, 1e4), options);
    assert.ok(warnings.some(({ kind, rows }) => kind === "Blunders" && rows.includes(17)));
  }
});

test("a table gives its fields even when its columns are in doubt", () => {
  const bytes = new TextEncoder().encode("w;a;b;c\n7;0;0;\n8;1,5;0;-9999\n9;0;1;3\n");
  refuses("InvalidInput", /ambiguous.*`coordinates`/, () => readTable(bytes));
  assert.deepEqual(readFields(bytes).rows[1], ["8", "1,5", "0", "-9999"]);
  const table = readTable(bytes, { coordinates: ["a", 3], values: [4], decimal: ",", keepAll: true });
  assert.deepEqual([[...table.sites], table.sourceRows, table.sourceColumns], [[1.5, 0, 0, 1], [1, 2], [1, 2, 3]]);
  assert.equal(table.warnings[0].kind, "SkippedRows");
});
