// Holds the web example's numbers, from a second WGSL compiler, to the f64 reference.
// Usage: node tests/web/check.js PATH_TO_THINPLATE [SCREENSHOT.png]

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const [command, screenshot] = process.argv.slice(2);
const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const thinplate = (args, input) => execFileSync(command, args, { input, encoding: "utf8", stdio: "pipe" });
const rows = (csv) => csv.trim().split("\n").slice(1).map((line) => line.split(",").map(Number));

const site = mkdtempSync(join(tmpdir(), "thinplate-web-"));
cpSync(inRepository("examples/web"), site, { recursive: true });
const server = createServer(async (request, response) => {
  const path = new URL(request.url, "http://localhost").pathname;
  const body = await readFile(join(site, path)).catch(() => null);
  response.writeHead(body ? 200 : 404, { "content-type": extname(path) === ".js" ? "text/javascript" : "text/html" });
  response.end(body);
});
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: [
    ...["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader", "--enable-unsafe-swiftshader"],
    ...["--enable-features=Vulkan", "--use-vulkan=swiftshader", "--use-angle=swiftshader"],
    ...["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--no-first-run"],
  ],
});

try {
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
    await page.goto(`http://127.0.0.1:${server.address().port}/index.html?model=${method}`);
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
} finally {
  await browser.close();
  server.close();
  rmSync(site, { recursive: true });
}
