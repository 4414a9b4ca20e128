// The page's buttons and pointer.

import { Camera } from "./camera.js";
import { Scene } from "./scene.js";

const element = (id) => document.getElementById(id);
const say = (id, text) => (element(id).textContent = text);
const canvas = document.querySelector("canvas");

let wasm, scene, terrain, points, camera;
// The point under the pointer; where a press began; where the point is to go at the next frame; and that frame.
let chosen, press, wanted, frame;

// Shows what goes wrong in `work` on the page.
const guarded = (work) => async (event) => {
  try {
    await work(event);
  } catch (error) {
    say("error", error.message);
  }
};

const pointAt = (row) => [...points.subarray(3 * row, 3 * row + 3)];

function describe(row) {
  const [x, y, height] = pointAt(row).map((number) => Number(number.toPrecision(7)));
  say("status", `Point ${row + 1}: height ${height} at ${x}, ${y}`);
}

// One edit for each frame, however many times the pointer has moved.
function redraw() {
  frame ??= requestAnimationFrame(guarded(() => {
    const edit = wanted;
    frame = wanted = undefined;
    if (edit) {
      const runs = terrain.edit(edit.row, ...edit.to);
      points.set(edit.to, 3 * edit.row);
      if (runs) scene.patch(runs);
      else scene.load(terrain);
      say("error", "");
      describe(edit.row);
    }
    if (terrain) scene.draw(camera, points, chosen);
  }));
}

// A file that cannot be fitted leaves the ground as it was.
async function open(name, bytes) {
  const before = element("status").textContent;
  say("status", `Fitting ${name}…`);
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  const start = performance.now();
  let fitted;
  try {
    fitted = new wasm.Terrain(bytes);
    scene.load(fitted);
  } catch (error) {
    fitted?.free();
    say("status", before);
    throw new Error(`${name}: ${error.message}`, { cause: error });
  }
  terrain?.free();
  [terrain, points] = [fitted, fitted.points()];
  camera = new Camera(canvas, points);
  chosen = press = wanted = undefined;
  say("status", `Fitted ${(points.length / 3).toLocaleString("en")} points of ${name} in ${Math.round(performance.now() - start)} ms.`);
  say("warnings", terrain.warnings().join("\n"));
  say("error", "");
  element("heights").disabled = element("points").disabled = false;
  redraw();
}

const openFile = async (file) => file && open(file.name, new Uint8Array(await file.arrayBuffer()));
const openSample = () => open("the sample", wasm.sample());

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

function listen() {
  element("open").onclick = () => element("file").click();
  element("file").onchange = guarded(({ target }) => openFile(target.files[0]).finally(() => (target.value = "")));
  element("sample").onclick = guarded(openSample);
  ondragover = (event) => event.preventDefault();
  ondrop = guarded((event) => {
    event.preventDefault();
    return openFile(event.dataTransfer.files[0]);
  });
  element("heights").onclick = guarded(async () => {
    const heights = await terrain.heights(512);
    download("heights.asc", heights.text);
    say("status", `Saved heights.asc, an Esri ASCII grid evaluated by ${heights.backend}.`);
    heights.free();
  });
  element("points").onclick = () => {
    const rows = Array.from({ length: points.length / 3 }, (_, row) => pointAt(row));
    download("points.csv", `x,y,z\n${rows.join("\n")}\n`);
  };

  onresize = redraw;
  canvas.onwheel = (event) => {
    event.preventDefault();
    camera.zoom = Math.min(20, Math.max(0.5, camera.zoom * Math.exp(-event.deltaY / 500)));
    redraw();
  };
  canvas.onpointerdown = ({ pointerId, offsetX: x, offsetY: y }) => {
    canvas.setPointerCapture(pointerId);
    chosen = camera.pick(points, x, y);
    press = { x, y, from: chosen === undefined ? undefined : pointAt(chosen) };
  };
  canvas.onpointerup = canvas.onpointercancel = () => (press = undefined);
  canvas.onpointermove = ({ offsetX: x, offsetY: y }) => {
    if (press?.from) {
      wanted = { row: chosen, to: camera.drag(press.from, x - press.x, y - press.y) };
    } else if (press) {
      camera.orbit(x - press.x, y - press.y);
      press = { x, y };
    } else {
      const under = camera.pick(points, x, y);
      if (under === chosen) return;
      chosen = under;
      canvas.style.cursor = chosen === undefined ? "" : "grab";
      if (chosen !== undefined) describe(chosen);
    }
    redraw();
  };
}

await guarded(async () => {
  wasm = await import("./pkg/terrain.js").catch((cause) => {
    throw new Error("The page's Rust has not been compiled: run examples/web/build.", { cause });
  });
  await wasm.default();
  scene = new Scene(canvas);
  await openSample();
  listen();
})();
