// Joins the buttons, the gestures, the worker and the scene.

import { Gestures } from "./gestures.js";
import { Ground } from "./ground.js";
import { asciiGrid, gridOver, onWebGpu } from "./heights.js";
import { ask, banner, clearBanners, find, mayDiscard, say } from "./notices.js";
import { Latest, Remote } from "./remote.js";
import { Scene } from "./scene.js";

/** @import { Choices } from "./worker/survey.js" */
/** @import { Update } from "./worker/terrain.js" */
/** @import { Focus, ToolName } from "./worker/tools.js" */

const button = (/** @type {string} */ id) => find(`#${id}`, HTMLButtonElement);
const [files, tools] = ["#files", "#tools"].map((id) => find(id, HTMLFieldSetElement));
const canvas = find("canvas", HTMLCanvasElement);
const gl = canvas.getContext("webgl2");
if (!gl) throw new Error("This browser has no WebGL2, which draws the ground.");
// A lost context has no limits to tell, and every device has at least 2048 rows.
const mostRows = gl.getParameter(gl.MAX_TEXTURE_SIZE) ?? 2048;

const [worker, moves] = [new Remote(), new Latest()];
let scene = new Scene(gl);
/** @type {Ground | undefined} */
let ground;
/** @type {Focus} */
let focus = {};
/** @type {ToolName} */
let tool = "look";
let frame = 0;
/** @type {Element | undefined} */
let lostNotice;

/**
 * Shows what goes wrong in `work` on the page.
 * @template {unknown[]} Args
 * @param {(...args: Args) => unknown} work
 */
const guarded = (work) => async (/** @type {Args} */ ...args) => {
  try {
    await work(...args);
  } catch (error) {
    banner(/** @type {Error} */ (error).message);
  }
};

function camera() {
  return ground && Object.assign(ground.camera, { width: canvas.clientWidth || 1, height: canvas.clientHeight || 1 });
}

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (ground && camera()) scene.draw(ground, focus);
  });
}

/** @param {Update} update */
function follow(update) {
  if (!ground) return;
  ground.follow(update);
  scene.upload(ground, update.whole ? undefined : update.writes);
  [button("undo").disabled, button("redo").disabled] = [!update.canUndo, !update.canRedo];
  redraw();
}

/** @param {Focus} next */
function point(next) {
  if (JSON.stringify(next) !== JSON.stringify(focus)) redraw();
  focus = next;
  canvas.style.cursor = next.row === undefined || tool === "look" ? "" : "pointer";
  if (next.caption) say(next.caption);
}

const edit = guarded(async (/** @type {Promise<{ update: Update, focus: Focus, fault?: string }>} */ job) => {
  const result = await job;
  follow(result.update);
  point(result.focus);
  if (result.fault) banner(result.fault);
});

const gestures = new Gestures(canvas, {
  camera,
  // What cannot be seen must not be edited.
  hasTool: () => tool !== "look" && !tools.disabled && !gl.isContextLost(),
  viewChanged: redraw,
  hover: (place, reach) => moves.offer(guarded(async () => {
    const own = camera();
    point(own && place && !tools.disabled ? await worker.call("hover", tool, own, place, reach) : {});
  })),
  press(place, reach) {
    const own = camera();
    moves.drop();
    if (own) edit(worker.call("press", tool, own, place, reach));
  },
  drag: (place) => moves.offer(() => edit(worker.call("drag", place))),
  release() {
    moves.flush();
    edit(worker.call("release"));
  },
  cancel() {
    moves.drop();
    edit(worker.call("cancel"));
  },
});

/** @param {string} name @param {ArrayBuffer} bytes */
async function fit(name, bytes) {
  /** @type {Choices} */
  let choices = {};
  for (;;) {
    say(`Fitting ${name}…`);
    const outcome = await worker.call("open", bytes, choices, mostRows);
    if (!("about" in outcome)) return outcome;
    const answer = await ask(name, outcome);
    if (!answer) return null;
    choices = { ...choices, ...answer };
  }
}

/** A file that cannot be fitted leaves the ground and its edits as they were. @param {string} name @param {() => Promise<ArrayBuffer>} read */
async function open(name, read) {
  if (files.disabled) throw new Error(`${name} was not opened, as the page is still busy.`);
  gestures.cancel();
  files.disabled = tools.disabled = true;
  try {
    if (ground && !(await worker.call("isSaved")) && !(await mayDiscard())) return;
    const opened = await fit(name, await read());
    if (!opened) return say(`${name} was not opened.`);
    [ground, focus] = [new Ground(opened), {}];
    follow(opened.update);
    clearBanners(lostNotice);
    for (const warning of opened.warnings) banner(`${name}: ${warning}.`, "status");
    say(`Fitted ${(ground.points.length / 3).toLocaleString("en")} points of ${name} in ${Math.round(opened.milliseconds)} ms.`);
  } catch (cause) {
    say(`${name} was not opened.`);
    throw new Error(`${name}: ${/** @type {Error} */ (cause).message}.`, { cause });
  } finally {
    files.disabled = false;
    tools.disabled = button("heights").disabled = button("points").disabled = !ground;
  }
}

const openFile = guarded((/** @type {File | undefined} */ file) => file && open(file.name, () => file.arrayBuffer()));
const openSample = guarded(() => open("the sample", async () => {
  const response = await fetch("pkg/sample.csv");
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.arrayBuffer();
}));

/** @param {string} name @param {string} text */
function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  // Some browsers read it only after the visitor has chosen a folder.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function saveHeights() {
  if (!ground) return;
  const grid = gridOver(ground);
  const heights = await onWebGpu(ground, grid).catch((error) => void banner(`WebGPU failed, so the CPU was used: ${error.message}`, "status"));
  download("heights.asc", asciiGrid(grid, heights ?? (await worker.call("heights", grid))));
  say(`Saved heights.asc, an Esri ASCII grid evaluated by ${heights ? "WebGPU" : "the CPU"}.`);
}

async function savePoints() {
  gestures.cancel();
  const { text, update } = await worker.call("save");
  download("points.csv", text);
  follow(update);
  say("Saved points.csv.");
}

/** @param {"undo" | "redo"} way */
function travel(way) {
  gestures.cancel();
  if (!tools.disabled) edit(worker.call(way));
}

/** @param {HTMLButtonElement} chosen */
function choose(chosen) {
  gestures.cancel();
  for (const own of tools.querySelectorAll("[value]")) own.ariaPressed = `${own === chosen}`;
  tool = /** @type {ToolName} */ (chosen.value);
  find("#help", HTMLElement).textContent = chosen.dataset.help ?? "";
  point({});
}

const picker = find("#file", HTMLInputElement);
button("open").onclick = () => picker.click();
picker.onchange = () => openFile(picker.files?.[0]).finally(() => (picker.value = ""));
button("sample").onclick = () => openSample();
button("heights").onclick = guarded(saveHeights);
button("points").onclick = guarded(savePoints);
button("undo").onclick = () => travel("undo");
button("redo").onclick = () => travel("redo");
for (const own of tools.querySelectorAll("button")) if (own.value) own.onclick = () => choose(own);
choose(find("[value=look]", HTMLButtonElement));

addEventListener("keydown", (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (key !== "z" && key !== "y") return;
  event.preventDefault();
  travel(key === "y" || event.shiftKey ? "redo" : "undo");
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const [first, ...others] = event.dataTransfer?.files ?? [];
  if (others.length > 0) banner("Drop one file at a time.");
  else openFile(first);
});
addEventListener("beforeunload", (event) => ground?.isSaved === false && event.preventDefault());
new ResizeObserver(redraw).observe(canvas);

canvas.addEventListener("webglcontextlost", (event) => {
  // This asks the browser to restore it.
  event.preventDefault();
  gestures.cancel();
  lostNotice = banner("The graphics were lost, and will return when the browser allows. Your edits are safe, and can be saved.");
  canvas.addEventListener("webglcontextrestored", guarded(() => {
    lostNotice?.remove();
    scene = new Scene(gl);
    if (ground) scene.upload(ground);
    redraw();
  }), { once: true });
});

await worker.call("start");
document.body.classList.add("started");
files.disabled = false;
await openSample();
