// Holds the WebGPU example's numbers, from a second WGSL compiler, to the f64 reference.
// Usage: node tests/web/webgpu.js PATH_TO_THINPLATE [SCREENSHOT.png]

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, inRepository, rows, thinplate } from "./harness.js";

const screenshot = process.argv[3];

await inBrowser("examples/webgpu", async ({ browser, site, address }) => {
  for (const method of ["bspline", "spline"]) {
    const model = join(site, "model.tps");
    thinplate(["fit", inRepository("data/terrain_5000.csv"), "--method", method, "-o", model]);
    thinplate(["export", model, "-o", join(site, method)]);
    const [[low, high]] = JSON.parse(readFileSync(join(site, method, "plan.json"))).value_ranges;
    // Whole metres are exact in f32.
    const probes = rows(readFileSync(inRepository("data/terrain_5000_expected.csv"), "utf8"));
    const points = probes.map((row) => row.slice(0, 2).map(Math.round));
    const expected = rows(thinplate(["eval", model, "--at", "-", "--gradient", "--backend", "cpu"], `x,y\n${points.join("\n")}\n`));

    const page = await browser.newPage();
    const complaints = [];
    page.on("console", (message) => /WGSL|Invalid|validat/i.test(message.text()) && complaints.push(message.text()));
    await page.goto(`${address}/index.html?model=${method}`);
    await page.waitForFunction(() => !document.querySelector("#status").textContent.startsWith("Loading"));
    assert.match(await page.textContent("#status"), /^Point at the map/);
    const found = await page.evaluate(async ([method, points]) => (await (await import("./model.js")).load(method)).sample(points), [method, points]);
    const miss = (slot) => Math.max(...expected.map((row, index) => Math.abs(row[2 + slot] - found[index][slot])));
    const slope = Math.sqrt(expected.reduce((sum, row) => sum + row[3] ** 2 + row[4] ** 2, 0) / expected.length);
    const errors = { value: miss(0) / (high - low), gradient: Math.max(miss(1), miss(2)) / slope };
    console.log(method, errors);
    assert.ok(expected.length === 500 && errors.value <= 1e-5 && errors.gradient <= 1e-3);
    // A blank canvas compresses to almost nothing.
    assert.ok((await page.screenshot({ path: screenshot })).length > 100_000, "the canvas is blank");
    assert.deepEqual(complaints, []);
  }
});
