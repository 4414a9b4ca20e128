// Runs the three.js recipe, and holds its mesh's skyline to a grid from the CPU.
// Usage: node tests/web/three.js PATH_TO_THINPLATE [SCREENSHOT.png]

import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, inRepository, thinplate } from "./harness.js";

const [SIDE, ROWS, TOP] = [64, 600, 1200];

// Runs in the page. Looks north with a column of pixels on each column of vertices, and counts the ground up to the sky.
async function skyline([side, rows, top]) {
  const [THREE, { loadTerrain }] = await Promise.all([import("three"), import("./terrain.js")]);
  const terrain = await loadTerrain("model", side - 1);
  terrain.material.side = THREE.DoubleSide;
  const { min, max } = terrain.geometry.boundingBox;
  const margin = (max.x - min.x) / (side - 1) / 2;
  const camera = new THREE.OrthographicCamera(min.x - margin, max.x + margin, top, 0, -1e6, 1e6);
  camera.rotateX(Math.PI / 2);
  const [renderer, target] = [new THREE.WebGLRenderer({ alpha: true }), new THREE.WebGLRenderTarget(side, rows)];
  renderer.setRenderTarget(target);
  renderer.render(terrain, camera);
  const pixels = new Uint8Array(4 * side * rows);
  renderer.readRenderTargetPixels(target, 0, 0, side, rows, pixels);
  const column = (x) => Array.from({ length: rows }, (_, y) => pixels[4 * (x + side * y) + 3]);
  return Array.from({ length: side }, (_, x) => ((column(x).findLastIndex((alpha) => alpha > 0) + 1) * top) / rows);
}

await inBrowser("three", async ({ browser, site, address }) => {
  const table = inRepository("data/terrain_5000.csv");
  cpSync(inRepository("tests/web/node_modules/three/build"), join(site, "node_modules/three/build"), { recursive: true });
  thinplate(["export", table, "--language", "glsl", "-o", join(site, "model")]);
  thinplate(["grid", table, "--size", `${SIDE}`, "--backend", "cpu", "-o", join(site, "heights.r32")]);
  const heights = new Float32Array(new Uint8Array(readFileSync(join(site, "heights.r32"))).buffer);

  const [page, complaints] = [await browser.newPage(), []];
  page.on("console", (message) => /THREE\./.test(message.text()) && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  await page.goto(`${address}/index.html`);
  await page.waitForSelector("canvas");
  // A blank canvas compresses to almost nothing.
  assert.ok((await page.screenshot({ path: process.argv[3] })).length > 100_000, "the canvas is blank");

  const found = await page.evaluate(skyline, [SIDE, ROWS, TOP]);
  const highest = (x) => Math.max(...heights.filter((_, index) => index % SIDE === x));
  // The outermost columns of pixels lie on the mesh's very edge.
  const miss = Math.max(...found.map((height, x) => Math.abs(height - highest(x))).slice(1, -1));
  console.log("three.js", { miss });
  assert.ok(miss <= 1.5 * (TOP / ROWS));
  assert.deepEqual(complaints, []);
});
