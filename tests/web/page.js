// Uses the web example as a visitor would, and holds what it saves to the command's own fit.
// Usage, after examples/web/build: node tests/web/page.js PATH_TO_THINPLATE [FOLDER_FOR_SCREENSHOTS]

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, inRepository, rows, thinplate } from "./harness.js";
import { Visitor, differing } from "./visitor.js";

const DESK = { viewport: { width: 1100, height: 680 } };
const PHONE = { viewport: { width: 390, height: 760 }, hasTouch: true, isMobile: true };
const SAMPLE_TEXT = readFileSync(inRepository("data/terrain_1000.csv"), "utf8");
const SAMPLE = rows(SAMPLE_TEXT);
// Nothing can hide the highest point.
const PEAK = SAMPLE.reduce((best, point, row) => (point[2] > SAMPLE[best][2] ? row : best), 0);
const shot = (name) => process.argv[3] && join(process.argv[3], `${name}.png`);
const changedRows = (points) => [...points.keys()].filter((row) => `${points[row]}` !== `${SAMPLE[row]}`);

function samplesOf(grid) {
  const lines = grid.trim().split("\n").map((line) => line.split(" "));
  const [, height, west, south, cell] = lines.slice(0, 5).map(([, number]) => Number(number));
  return lines.slice(5).flatMap((line, row) => line.map((z, column) => [west + cell * column, south + cell * (height - 1 - row), Number(z)]));
}

const checks = {
  async "looking never edits"(arrive) {
    const visitor = await arrive(DESK);
    const { page } = visitor;
    const [peak, first] = [(await visitor.projector(SAMPLE))(SAMPLE[PEAK]), await visitor.view()];
    const looks = {
      "a drag from a point": () => visitor.drag(peak, [60, 20]),
      "the right button, with a tool": () => visitor.use("lift").then(() => visitor.drag(peak, [60, 20], { button: "right" })),
      "the middle button, with a brush": () => visitor.use("raise").then(() => visitor.drag(peak, [60, 20], { button: "middle" })),
      "an arrow": () => page.keyboard.press("ArrowLeft"),
      "an arrow with Shift": () => page.keyboard.press("Shift+ArrowUp"),
      plus: () => page.keyboard.press("+"),
    };
    for (const [name, look] of Object.entries(looks)) {
      await look();
      assert.ok(differing(first, await visitor.view()) > 5000, `${name} does not move the view`);
      await page.keyboard.press("Home");
    }
    await visitor.use("lift");
    await visitor.drag(peak, [1, -2]);
    await visitor.drag(peak, [0, -50], { before: () => page.keyboard.press("Escape") });
    assert.equal(differing(first, await visitor.view()), 0);
    assert.equal(await visitor.save(), SAMPLE_TEXT);
    assert.ok(await page.isDisabled("#undo"));

    // Zooming goes to the pointer.
    await visitor.use("look");
    await page.mouse.move(...peak);
    await page.mouse.wheel(0, -900);
    await visitor.view();
    await visitor.asks(peak, `Row ${PEAK + 1}:`);
    return visitor;
  },

  async "a point behind a hill cannot be taken"(arrive) {
    const visitor = await arrive(DESK);
    // A ridge from west to east, which is steeper than the line of sight, and a point at its northern foot.
    const ridge = [0, 25, 50, 75, 100].flatMap((x) => [0, 40, 46, 50, 54, 60, 100].map((y) => [x, y, y === 50 ? 10 : 0]));
    await visitor.open("ridge.csv", `x,y,z\n${ridge.join("\n")}\n`);
    const project = await visitor.projector(ridge);
    await visitor.use("remove");
    await visitor.page.mouse.click(...project([50, 54, 0]));
    assert.equal((await visitor.points()).length, ridge.length);
    await visitor.page.mouse.click(...project([50, 40, 0]));
    assert.deepEqual(await visitor.points(), ridge.filter((point) => `${point}` !== "50,40,0"));
    return visitor;
  },

  async "edits are undone and redone, and saved alike by WebGPU and the CPU"(arrive, site) {
    const visitor = await arrive(DESK);
    const { page } = visitor;
    const [project, first] = [await visitor.projector(SAMPLE), await visitor.view()];
    await visitor.use("lift");
    await visitor.drag(project(SAMPLE[PEAK]), [7, -40]);
    const lifted = (await visitor.points())[PEAK];
    assert.ok(`${lifted.slice(0, 2)}` === `${SAMPLE[PEAK].slice(0, 2)}` && Math.abs(project(lifted)[1] - project(SAMPLE[PEAK])[1] + 40) < 0.5);
    await visitor.use("move");
    await visitor.drag(project(lifted), [0, 400]);
    const moved = await visitor.points();
    assert.deepEqual(changedRows(moved), [PEAK]);
    assert.equal(moved[PEAK][1], Math.min(...SAMPLE.map(([, y]) => y)), "a point stops at the map's edge");
    await visitor.use("add");
    await page.mouse.click(5, 130);
    await page.mouse.click(700, 330);
    assert.equal((await visitor.points()).length, 1001);
    await visitor.use("raise");
    for (let stroke = 0; stroke < 2; stroke++) await visitor.drag([420, 300], [120, 10]);
    const points = await visitor.save();
    const brushed = changedRows(rows(points)).filter((row) => row < 1000 && row !== PEAK);
    assert.ok(brushed.length > 8 && brushed.every((row) => rows(points)[row][2] > SAMPLE[row][2]));

    const edited = await visitor.view(shot("edited"));
    for (let step = 0; step < 5; step++) await page.keyboard.press("Control+z");
    assert.equal(await visitor.save(), SAMPLE_TEXT);
    assert.equal(differing(first, await visitor.view()), 0);
    for (let step = 0; step < 5; step++) await page.click("#redo");
    assert.equal(await visitor.save(), points);
    assert.ok(differing(first, edited) > 1000 && differing(edited, await visitor.view()) === 0);

    const onGpu = samplesOf(await visitor.save("#heights"));
    await visitor.sees("#status", "WebGPU");
    assert.deepEqual(visitor.complaints, []);
    // A browser reports a fault of the device late, and it must not become a grid of zeros.
    await page.evaluate(() => {
      const create = GPUDevice.prototype.createShaderModule;
      GPUDevice.prototype.createShaderModule = function () {
        return create.call(this, { code: "spoilt" });
      };
    });
    const onCpu = samplesOf(await visitor.save("#heights"));
    await Promise.all([visitor.sees("#status", "the CPU"), visitor.sees("#banners", "WebGPU failed")]);
    visitor.complaints = [];

    const probed = (samples) => samples.filter((_, index) => index % 7 === 0);
    thinplate(["fit", "-", "-o", join(site, "fresh.tps")], points);
    const queries = `x,y\n${probed(onGpu).map(([x, y]) => [x, y]).join("\n")}\n`;
    const exact = rows(thinplate(["eval", join(site, "fresh.tps"), "--at", "-", "--backend", "cpu", "--tolerance", "1e-8"], queries));
    const range = SAMPLE[PEAK][2] - Math.min(...SAMPLE.map(([, , z]) => z));
    const miss = (one, other) => one.reduce((most, [, , z], index) => Math.max(most, Math.abs(z - other[index][2]) / range), 0);
    const misses = { between: miss(onGpu, onCpu), gpu: miss(probed(onGpu), exact), cpu: miss(probed(onCpu), exact) };
    console.log(misses);
    assert.ok(exact.length > 20_000 && Object.values(misses).every((own) => own <= 1e-4));
    assert.ok(onGpu.every(([, y]) => y >= moved[PEAK][1] - 1e-6), "the saved ground is more than was shown");
    return visitor;
  },

  async "edits are not discarded unasked"(arrive) {
    const visitor = await arrive(DESK);
    const { page } = visitor;
    const add = async (x) => {
      await page.mouse.click(x, 330);
      await visitor.sees("#status", "An added point");
    };
    await visitor.use("add");
    await add(600);
    await page.click("#sample");
    await visitor.answer("Keep editing");
    // A dialog tells that it has closed only with the next frame.
    await page.waitForSelector("#sample:enabled");
    const reloading = page.waitForEvent("dialog");
    await page.evaluate(() => setTimeout(() => location.reload()));
    assert.equal((await reloading).type(), "beforeunload");
    await (await reloading).dismiss();

    // Even when the visitor agrees, a file that cannot be fitted discards nothing. Its name is text, and may be long.
    await visitor.drop(`<b>${"long".repeat(80)}.csv`, "x,y,z\n0,0,1\n1,1,2\n2,2,3\n");
    await visitor.answer("Discard");
    await visitor.sees("#banners", /<b>long.*line/);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    await page.click("[aria-label=Dismiss]");
    assert.equal(await page.textContent("#banners"), "");
    assert.equal((await visitor.points()).length, 1001);
    // What has been saved needs no question.
    await page.click("#sample");
    await visitor.sees("#status", "Fitted 1,000 points");
    return visitor;
  },

  async "a table keeps its columns, and the visitor settles what is in doubt"(arrive) {
    const visitor = await arrive(DESK);
    const { page } = visitor;
    const table = (top, other) => [
      "w;Straße;a;b;c", '1;"Weg; alt";0,50;0;12', "2;Hof;100;0;15,0", "3;ohne;50;50;", "4;Tor;0;80;11", "5;See;100;80;19",
      `6;Turm;40;30;${top}`, `7;Turm;40;30;${other}`, "",
    ].join("\n");
    await visitor.drop("dorf.csv", table(30, "32,5"));
    await visitor.sees("dialog[open]", "ambiguous");
    for (const [slot, label] of [["x", "a"], ["y", "b"], ["z", "c"]]) await page.selectOption(`[name=${slot}]`, { label });
    if (shot("columns")) await page.screenshot({ path: shot("columns") });
    await visitor.answer("Fit");
    await visitor.sees("dialog[open]", "rows 6 and 7 are at one place, with the heights 30 and 32.5");
    await visitor.answer("Fit");
    await Promise.all([visitor.sees("#status", "Fitted 5 points"), visitor.sees("#banners", "skipped 1 row")]);
    assert.equal(await visitor.save(), `\ufeff${table("31,25", "31,25")}`);

    // The repeated rows move as one, so the saved table is one that the command takes.
    const project = await visitor.projector([[0, 0, 11], [100, 80, 31.25]]);
    await visitor.use("lift");
    await visitor.drag(project([40, 30, 31.25]), [0, -30]);
    const saved = await visitor.save();
    const [, height] = saved.match(/6;Turm;40;30;(.*)/);
    assert.equal(saved, `\ufeff${table(height, height)}`);
    assert.ok(Math.abs(project([40, 30, Number(height.replace(",", "."))])[1] - project([40, 30, 31.25])[1] + 30) < 0.5);
    thinplate(["info", "-", "--coords", "a,b", "--values", "c"], saved);

    // A brush far from any point adds one, with the other columns empty.
    await visitor.use("lower");
    await page.mouse.click(...project([80, 40, 22]));
    assert.match((await visitor.save()).slice(saved.length), /^;;[\d,]+;[\d,]+;[\d,]+\n$/);
    return visitor;
  },

  async "fingers zoom and pan, and edit only one at a time with a tool"(arrive) {
    const visitor = await arrive(PHONE);
    const [x, y] = (await visitor.projector(SAMPLE))(SAMPLE[PEAK]);
    const first = await visitor.view(shot("phone"));
    await visitor.touch([[x, y]], [[x + 40, y]], [[x + 80, y + 10]]);
    assert.ok(differing(first, await visitor.view()) > 2000, "a finger does not turn the view");
    await visitor.page.keyboard.press("Home");

    // The first finger of this pinch lands on a point, and has begun to lift it.
    await visitor.use("lift");
    await visitor.touch([[x, y]], [[x, y - 20]], [[x, y - 20], [x, y + 20]], [[x, y - 60], [x, y + 60]], [[x + 30, y - 80], [x + 30, y + 120]]);
    assert.ok(differing(first, await visitor.view()) > 20_000, "a pinch does not zoom");
    assert.equal(await visitor.save(), SAMPLE_TEXT);
    await visitor.asks([x + 30, y + 20], `Row ${PEAK + 1}:`, true);
    await visitor.touch([[x + 30, y + 20]], [[x + 33, y + 14]]);
    assert.equal(await visitor.save(), SAMPLE_TEXT);
    await visitor.touch([[x + 30, y + 20]], [[x + 30, y]], [[x + 30, y - 20]]);
    assert.deepEqual(changedRows(await visitor.points()), [PEAK]);
    assert.ok(await visitor.page.evaluate(() => document.documentElement.scrollWidth <= 390));
    return visitor;
  },

  async "a lost context comes back, with a file that was opened meanwhile"(arrive) {
    const visitor = await arrive(DESK);
    const topo = readFileSync(inRepository("data/topo.csv"), "utf8");
    await visitor.open("before.csv", topo);
    const before = await visitor.view();
    await visitor.open("other.csv", SAMPLE_TEXT);
    const loser = await visitor.page.evaluateHandle(() => document.querySelector("canvas").getContext("webgl2").getExtension("WEBGL_lose_context"));
    await loser.evaluate((own) => own.loseContext());
    await visitor.sees("#banners", "graphics were lost");
    await visitor.open("topo.csv", topo);
    await visitor.sees("#banners", "graphics were lost");
    await loser.evaluate((own) => own.restoreContext());
    await visitor.page.waitForFunction(() => document.querySelector("#banners").textContent === "");
    assert.equal(differing(before, await visitor.view()), 0);
    return visitor;
  },
};

await inBrowser("examples/web", async ({ browser, site, address }) => {
  const arrive = async (device) => {
    const visitor = await Visitor.arrive(browser, address, device);
    await visitor.sees("#status", "Fitted 1,000 points");
    return visitor;
  };
  for (const [name, check] of Object.entries(checks)) {
    console.log(name);
    await (await check(arrive, site)).leave();
  }

  console.log("a failed start says so");
  const without = (pattern) => (page) => page.context().route(pattern, (route) => route.fulfill({ status: 404 }));
  const withoutWebGl = (page) => page.addInitScript(() => (HTMLCanvasElement.prototype.getContext = () => null));
  for (const fault of [without("**/*.wasm"), without("**/pkg/index.js"), without("**/scene.js"), withoutWebGl]) {
    const visitor = await Visitor.arrive(browser, address, DESK, fault);
    await visitor.sees("#status", "The page could not start");
    await visitor.leave();
  }
});
