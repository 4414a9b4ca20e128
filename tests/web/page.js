// Uses the web example as a visitor would, and holds what it saves to the command's own fit.
// Usage, after examples/web/build: node tests/web/page.js PATH_TO_THINPLATE [SCREENSHOT.png]

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, inRepository, rows, thinplate } from "./harness.js";

const shows = (page, id, words) => page.locator(id, { hasText: words }).waitFor();
const painted = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

async function drop(page, name, text) {
  const dataTransfer = await page.evaluateHandle(([name, text]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], name));
    return transfer;
  }, [name, text]);
  await page.dispatchEvent("canvas", "drop", { dataTransfer });
}

async function download(page, button) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return readFileSync(await file.path(), "utf8");
}

// The green of each pixel in the middle of the canvas, with no point under the pointer.
async function ground(page) {
  await page.mouse.move(0, 100);
  await painted(page);
  const png = await page.screenshot({ clip: { x: 400, y: 200, width: 400, height: 240 } });
  return page.evaluate(async (bytes) => {
    const context = new OffscreenCanvas(400, 240).getContext("2d");
    context.drawImage(await createImageBitmap(new Blob([new Uint8Array(bytes)])), 0, 0);
    return [...context.getImageData(0, 0, 400, 240).data].filter((_, index) => index % 4 === 1);
  }, [...png]);
}

// Feels along a row of the canvas for a point, drags it, and gives its row in the table.
async function drag(page, [x, y], [right, down]) {
  do {
    assert.ok(x < 760, "no point answers the pointer");
    await page.mouse.move((x += 6), y);
  } while ((await page.evaluate(() => document.querySelector("canvas").style.cursor)) !== "grab");
  await page.mouse.down();
  for (const share of [0.25, 0.5, 0.75, 1]) {
    await page.mouse.move(x + share * right, y + share * down);
    await painted(page);
  }
  await page.mouse.up();
  return Number((await page.textContent("#status")).match(/^Point (\d+)/)[1]) - 1;
}

// The saved heights against the f64 sum of a fresh fit to the saved points, as a fraction of their range.
async function miss(page, site, backend) {
  const [points, grid] = [await download(page, "#points"), await download(page, "#heights")];
  await shows(page, "#status", backend);
  const lines = grid.trim().split("\n").map((line) => line.split(" "));
  const [, height, west, south, cell] = lines.slice(0, 5).map(([, number]) => Number(number));
  const samples = lines.slice(5).flatMap((line, row) => line.map((z, column) => [west + cell * column, south + cell * (height - 1 - row), Number(z)]));
  const probes = samples.filter((_, index) => index % 7 === 0);
  thinplate(["fit", "-", "-o", join(site, "fresh.tps")], points);
  const expected = rows(thinplate(["eval", join(site, "fresh.tps"), "--at", "-", "--backend", "cpu", "--tolerance", "1e-8"], `x,y\n${probes.map(([x, y]) => [x, y]).join("\n")}\n`));
  const heights = rows(points).map(([, , z]) => z);
  const largest = probes.reduce((most, [, , z], index) => Math.max(most, Math.abs(z - expected[index][2])), 0);
  return largest / (Math.max(...heights) - Math.min(...heights));
}

await inBrowser("web", async ({ browser, site, address }) => {
  const [page, complaints] = [await browser.newPage({ viewport: { width: 1100, height: 640 } }), []];
  page.on("console", (message) => /INVALID|validat|WGSL/i.test(message.text()) && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  await page.goto(`${address}/index.html`);
  await shows(page, "#status", "Fitted 1,000 points");
  const before = rows(await download(page, "#points"));
  assert.deepEqual(before, rows(readFileSync(inRepository("data/terrain_1000.csv"), "utf8")));

  const row = await drag(page, [560, 260], [10, -60]);
  // A blank canvas compresses to almost nothing.
  assert.ok((await page.screenshot({ path: process.argv[3] })).length > 100_000, "the canvas is blank");
  const after = rows(await download(page, "#points"));
  assert.deepEqual(after.toSpliced(row, 1), before.toSpliced(row, 1));
  assert.ok(after[row][0] > before[row][0] && after[row][2] > before[row][2] + 100, `${before[row]} to ${after[row]}`);
  const misses = { sample: await miss(page, site, "WebGPU") };

  // Errors are text, even from a file that looks like markup, and the ground stays.
  await drop(page, "<b>twice.csv", "x,y,z\n0,0,1\n1,0,2\n0,1,3\n0,0,4\n");
  await shows(page, "#error", /^<b>twice.csv: .*rows 1 and 4/);
  await drop(page, "empty.csv", "");
  await shows(page, "#error", "empty.csv");
  assert.deepEqual(rows(await download(page, "#points")), after);

  // A small edit reaches the screen through part of the texture, and looks like a fresh fit.
  const closeUp = async (name, text) => {
    await drop(page, name, text);
    await shows(page, "#status", `Fitted 5,000 points of ${name}`);
    await page.mouse.move(550, 310);
    await page.mouse.wheel(0, -700);
    return ground(page);
  };
  const flat = await closeUp("larger.csv", readFileSync(inRepository("data/terrain_5000.csv"), "utf8"));
  assert.equal(await page.textContent("#error"), "");
  await drag(page, [440, 360], [0, -60]);
  const [edited, fresh] = [await ground(page), await closeUp("saved.csv", await download(page, "#points"))];
  const differing = (other) => edited.filter((level, index) => Math.abs(level - other[index]) > 24).length;
  assert.ok(differing(flat) > 1000 && differing(fresh) < 50, `${differing(flat)} and ${differing(fresh)} pixels differ`);
  assert.deepEqual(complaints, []);

  // A browser reports a fault of the device late, and it must not become a grid of zeros.
  await page.evaluate(() => {
    const create = GPUDevice.prototype.createShaderModule;
    GPUDevice.prototype.createShaderModule = function () {
      return create.call(this, { code: "spoilt" });
    };
  });
  await page.click("#heights");
  await shows(page, "#error", "the GPU failed");
  await page.evaluate(() => (navigator.gpu.requestAdapter = async () => null));
  misses.larger = await miss(page, site, "the CPU");
  console.log("page", misses);
  assert.ok(misses.sample <= 1e-4 && misses.larger <= 1e-4);
});
