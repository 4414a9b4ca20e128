// Holds the three.js helper's pixels and rays to the command's own numbers, and runs the example.
// Usage, after js/build: node tests/web/three.js PATH_TO_THINPLATE [SCREENSHOT.png]

import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, inRepository, install, rows, thinplate } from "./harness.js";

const [SIDE, ROWS, TOP] = [64, 600, 1800];

// Runs in the page. Edits a ground, and reports what is drawn, uploaded and hit at each stage.
async function exercise([side, rows, top, model]) {
  const [THREE, { Spline }, { Ground }] = await Promise.all([import("three"), import("thinplate"), import("thinplate/three")]);
  const spline = Spline.load(new Uint8Array(model));
  const plan = spline.planForMap(spline.bounds, 0.05);
  const ground = new Ground(plan, { segments: side - 1, material: new THREE.MeshNormalMaterial({ side: THREE.DoubleSide }) });
  const { min, max } = ground.geometry.boundingBox;
  const [across, down] = ["x", "y"].map((axis) => (max[axis] - min[axis]) / (side - 1) / 2);
  const [renderer, target] = [new THREE.WebGLRenderer({ alpha: true }), new THREE.WebGLRenderTarget(side, rows)];
  const gl = renderer.getContext();
  let uploaded = 0;
  gl.texSubImage2D = (...args) => {
    uploaded += 16 * args[4] * args[5];
    WebGL2RenderingContext.prototype.texSubImage2D.apply(gl, args);
  };
  const draw = (camera) => {
    const pixels = new Uint8Array(4 * side * rows);
    renderer.setRenderTarget(target);
    renderer.render(ground, camera);
    renderer.readRenderTargetPixels(target, 0, 0, side, rows, pixels);
    return pixels;
  };
  // Looks north with a column of pixels on each column of vertices, and counts the ground up to the sky.
  const skyline = () => {
    uploaded = 0;
    const pixels = draw(new THREE.OrthographicCamera(min.x - across, max.x + across, top, 0, -1e6, 1e6));
    const column = (x) => Array.from({ length: rows }, (_, y) => pixels[4 * (x + side * y) + 3]);
    return { uploaded, heights: Array.from({ length: side }, (_, x) => ((column(x).findLastIndex((alpha) => alpha > 0) + 1) * top) / rows) };
  };
  const raise = (row) => ground.update(plan.edit([{ kind: "set", row, values: [1300] }]));

  // An edit before the first frame, one after it, and one while the context is lost.
  raise(100);
  const first = skyline();
  raise(200);
  const edited = skyline();
  const loser = gl.getExtension("WEBGL_lose_context");
  const event = (name) => new Promise((done) => renderer.domElement.addEventListener(name, () => setTimeout(done)));
  loser.loseContext();
  await event("webglcontextlost");
  raise(300);
  loser.restoreContext();
  await event("webglcontextrestored");
  const restored = skyline();

  // From above, a pixel's colour is the normal.
  const above = new THREE.OrthographicCamera(min.x - across, max.x + across, max.y + down, min.y - down, -1e6, 1e6);
  above.rotateX(-Math.PI / 2);
  const pixels = draw(above);
  const normals = Array.from({ length: 50 }, (_, index) => {
    const [x, y] = [5 + index, 40 + 10 * index];
    const local = new THREE.Vector3(above.left + ((x + 0.5) / side) * (above.right - above.left), above.bottom + ((y + 0.5) / rows) * (above.top - above.bottom), 0);
    const place = ground.worldToPlan(ground.localToWorld(local));
    return [place.x, place.y, ...[0, 1, 2].map((channel) => pixels[4 * (x + side * y) + channel] / 127.5 - 1)];
  });

  ground.position.set(500, -20, 70);
  ground.scale.set(0.01, 0.01, 0.03);
  ground.updateMatrixWorld();
  const [west, south, east, north] = plan.bounds;
  const inWorld = (u, v, z) => ground.planToWorld(new THREE.Vector3(west + u * (east - west), south + v * (north - south), z));
  const cast = (from, to, far) => new THREE.Raycaster(from, to.clone().sub(from).normalize(), 0, far).intersectObject(ground);
  const eye = inWorld(-0.3, 0.2, 9000);
  const hits = [0.2, 0.5, 0.8].map((u) => cast(eye, inWorld(u, u, 500))[0]);
  const misses = [cast(eye, inWorld(0.5, 0.5, 500), 0.9 * hits[1].distance), cast(eye, inWorld(-0.1, 0.5, 500)), cast(inWorld(0.5, 0.5, -900), eye)];
  return {
    first, edited, restored, normals, misses: misses.flat().length,
    hits: hits.map(({ point, distance }) => [...ground.worldToPlan(point), distance - point.distanceTo(eye)]),
  };
}

await inBrowser("examples/three", async ({ browser, site, address }) => {
  install(site);
  cpSync(inRepository("tests/web/node_modules/three/build"), join(site, "node_modules/three/build"), { recursive: true });
  const [page, complaints] = [await browser.newPage({ viewport: { width: 1000, height: 560 } }), []];
  page.on("console", (message) => /THREE\.|INVALID/.test(message.text()) && !/Context (Lost|Restored)/.test(message.text()) && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.setDefaultTimeout(120_000);
  await page.goto(`${address}/index.html`);
  await page.waitForSelector("canvas");
  const before = await page.screenshot();
  await page.mouse.click(420, 300);
  assert.ok(!before.equals(await page.screenshot({ path: process.argv[3] })), "a click does nothing");
  await page.keyboard.press("z");
  assert.ok(before.equals(await page.screenshot()), "the undo is not exact");

  const [table, model] = [inRepository("data/terrain_5000.csv"), join(site, "model.tps")];
  thinplate(["fit", table, "-o", model]);
  const found = await page.evaluate(exercise, [SIDE, ROWS, TOP, [...readFileSync(model)]]);
  const points = rows(readFileSync(table, "utf8"));
  for (const [row, { heights }] of [[100, found.first], [200, found.edited], [300, found.restored]]) {
    points[row][2] = 1300;
    writeFileSync(join(site, "edited.csv"), `x,y,z\n${points.join("\n")}\n`);
    thinplate(["grid", join(site, "edited.csv"), "--size", `${SIDE}`, "--backend", "cpu", "-o", join(site, "heights.r32")]);
    const grid = new Float32Array(new Uint8Array(readFileSync(join(site, "heights.r32"))).buffer);
    // The outermost columns of pixels lie on the mesh's very edge.
    const miss = Math.max(...heights.map((own, x) => Math.abs(own - Math.max(...grid.filter((_, index) => index % SIDE === x)))).slice(1, -1));
    assert.ok(miss <= 1.5 * (TOP / ROWS), `the skyline is ${miss} m out after editing row ${row}`);
  }
  console.log("three.js uploads", [found.first, found.edited, found.restored].map((own) => own.uploaded));
  assert.ok(found.edited.uploaded > 0 && found.edited.uploaded < found.first.uploaded / 5);

  const at = (places) => rows(thinplate(["eval", join(site, "edited.csv"), "--at", "-", "--gradient"], `x,y\n${places.map(([x, y]) => [x, y]).join("\n")}\n`));
  at(found.normals).forEach(([, , , east, north], index) => {
    const expected = [-east, -north, 1].map((own) => own / Math.hypot(east, north, 1));
    assert.ok(expected.every((own, axis) => Math.abs(own - found.normals[index][2 + axis]) < 0.015), `${expected} is not ${found.normals[index]}`);
  });
  at(found.hits).forEach(([, , height], index) => assert.ok(Math.abs(height - found.hits[index][2]) < 0.07 && Math.abs(found.hits[index][3]) < 1e-9));
  assert.equal(found.misses, 0);
  assert.deepEqual(complaints, []);
});
