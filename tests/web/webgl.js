// Holds the exported GLSL and HLSL, in a WebGL2 vertex shader, to the f64 reference at awkward positions.
// Usage: node tests/web/webgl.js PATH_TO_THINPLATE

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inBrowser, inRepository, rows, thinplate } from "./harness.js";

// The f32 that is so many places away from a number. Around zero it steps by a tiny normal number.
function beside(number, places) {
  const single = new Float32Array([number]);
  new Int32Array(single.buffer)[0] += places;
  return Math.fround(number) === 0 ? Math.fround(places * 1e-20) : single[0];
}

let seed = 1;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

// Along one axis and from the origin: the cells' borders or the lattice's nodes, and the numbers next to them.
function borders(plan, axis, { bounds, origin, dimension }) {
  const floats = new Float32Array(plan.buffer, plan.byteOffset, 20);
  const isLattice = new Uint32Array(plan.buffer, plan.byteOffset, 3)[2] === 0;
  const node = (index) => floats[8 + axis] + floats[10 + axis] + index * (floats[12 + axis] + floats[14 + axis]);
  const border = (index) => (index / 64 - 1 - floats[4 + axis]) / floats[7];
  const [low, high] = [bounds[axis] - origin[axis], bounds[dimension + axis] - origin[axis]];
  const all = [low, high, ...Array.from({ length: 129 }, (_, index) => (isLattice ? node : border)(index))];
  return all.filter((x) => low <= x && x <= high).flatMap((x) => [-1, 0, 1].map((places) => beside(x, places)));
}

// For each language, a vertex shader that gives the value and three slopes at a position.
function vertexShaders(folder, dimension) {
  const [at, rest] = [["x", ", 0.0, 0.0"], ["xy", ", 0.0"], ["xyz", ""]][dimension - 1];
  const numbers = `thinplate_value(at.${at}), thinplate_sample_column(at.${at}, 0u).gradient${rest}`;
  const [glsl, hlsl] = ["glsl", "hlsl"].map((language) => readFileSync(join(folder, `thinplate.${language}`), "utf8"));
  const main = `float4 main(float3 at : A, out float4 found : B) : SV_Position { found = float4(${numbers}); return 0; }`;
  // The HLSL comes to the browser by way of SPIR-V.
  const run = (line, input) => execFileSync(line.split(" ")[0], line.split(" ").slice(1), { cwd: folder, input, encoding: "utf8" });
  run("glslangValidator --stdin -D -V -S vert -e main -o own.spv", hlsl + main);
  return {
    glsl: `#version 300 es\n${glsl}in vec3 at; out vec4 found; void main() { found = vec4(${numbers}); }`,
    hlsl: run("spirv-cross own.spv --es --version 300 --rename-interface-variable out 0 found"),
  };
}

// Runs in the page.
async function sample([folder, positions, vertexShader]) {
  const get = (name) => fetch(`${folder}/${name}`);
  const { texture_size: [width, height], dimension } = await (await get("plan.json")).json();
  const snippet = await (await get("thinplate.glsl")).text();
  const gl = document.createElement("canvas").getContext("webgl2");
  const main = `out vec4 colour; void main() { colour = vec4(thinplate_sample(gl_FragCoord.${"xyz".slice(0, dimension)}).value); }`;
  const stages = [[gl.VERTEX_SHADER, vertexShader], [gl.FRAGMENT_SHADER, `#version 300 es\n${snippet}${main}`]];
  const program = gl.createProgram();
  for (const [stage, own] of stages) {
    const shader = gl.createShader(stage);
    gl.shaderSource(shader, own);
    gl.compileShader(shader);
    if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
    gl.attachShader(program, shader);
  }
  gl.transformFeedbackVaryings(program, ["found"], gl.INTERLEAVED_ATTRIBS);
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
  gl.useProgram(program);

  gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
  const pixels = new Uint32Array(await (await get("plan.bin")).arrayBuffer());
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32UI, width, height, 0, gl.RGBA_INTEGER, gl.UNSIGNED_INT, pixels);
  for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(positions.flat()), gl.STATIC_DRAW);
  gl.enableVertexAttribArray(0);
  gl.vertexAttribPointer(0, dimension, gl.FLOAT, false, 0, 0);
  const found = new Float32Array(4 * positions.length);
  gl.bindBufferBase(gl.TRANSFORM_FEEDBACK_BUFFER, 0, gl.createBuffer());
  gl.bufferData(gl.TRANSFORM_FEEDBACK_BUFFER, found, gl.STATIC_READ);
  gl.enable(gl.RASTERIZER_DISCARD);
  gl.beginTransformFeedback(gl.POINTS);
  gl.drawArrays(gl.POINTS, 0, positions.length);
  gl.endTransformFeedback();
  gl.getBufferSubData(gl.TRANSFORM_FEEDBACK_BUFFER, 0, found);
  if (gl.getError()) throw new Error("WebGL refused a call");
  return [...found];
}

await inBrowser("examples/webgpu", async ({ browser, site, address }) => {
  const [terrain, topo, volume] = [inRepository("data/terrain_1000.csv"), inRepository("data/topo.csv"), join(site, "volume.csv")];
  const row = ([x, y, z]) => [x, y, z, Math.sin(5 * x) * Math.cos(4 * y) + z * z].join();
  writeFileSync(volume, ["x,y,z,value", ...Array.from({ length: 300 }, () => row([random(), random(), random()]))].join("\n"));
  const cases = {
    plate: [terrain],
    bspline: [terrain, "--method", "bspline"],
    quartic: [topo, "--kernel", "quartic"],
    quintic: [topo, "--kernel", "quintic"],
    volume: [volume, "--coords", "x,y,z"],
    line: [volume, "--coords", "x", "--values", "value", "--smoothing", "1e-4"],
  };
  const page = await browser.newPage();
  await page.goto(`${address}/model.js`);
  for (const [name, options] of Object.entries(cases)) {
    const [model, folder] = [join(site, "model.tps"), join(site, name)];
    thinplate(["fit", ...options, "-o", model]);
    for (const language of ["glsl", "hlsl"]) thinplate(["export", model, "--language", language, "--texture", "-o", folder]);
    const [plan, described] = [readFileSync(join(folder, "plan.bin")), JSON.parse(readFileSync(join(folder, "plan.json")))];
    const { origin, dimension, texture_size: [width, height], value_ranges: [[low, high]] } = described;
    assert.equal(plan.length, 16 * width * height);

    const awkward = origin.map((_, axis) => borders(plan, axis, described));
    const sites = rows(readFileSync(options[0], "utf8")).map((own) => origin.map((zero, axis) => Math.fround(own[axis] - zero)));
    const onBorders = Array.from({ length: 4000 }, () => awkward.map((along) => along[Math.floor(random() * along.length)]));
    const positions = [...onBorders, ...sites];
    const queries = ["xyz".slice(0, dimension).split(""), ...positions.map((at) => at.map((x, axis) => x + origin[axis]))];
    const answers = thinplate(["eval", model, "--at", "-", "--gradient", "--backend", "cpu", "--tolerance", "1e-7"], queries.join("\n"));
    const expected = rows(answers).map((own) => own.slice(dimension));
    const slope = Math.sqrt(expected.reduce((sum, own) => sum + Math.hypot(...own.slice(1)) ** 2, 0) / expected.length);

    for (const [language, shader] of Object.entries(vertexShaders(folder, dimension))) {
      const found = await page.evaluate(sample, [name, positions, shader]);
      const miss = (slot, count) => Math.max(...expected.slice(0, count).map((own, index) => Math.abs(own[slot] - found[4 * index + slot])));
      // The linear kernel has no gradient at a site.
      const slopes = origin.map((_, axis) => miss(1 + axis, name === "volume" ? onBorders.length : positions.length));
      const errors = { value: miss(0, positions.length) / (high - low), gradient: Math.max(...slopes) / slope };
      console.log(name, language, errors);
      assert.ok(expected.length === positions.length && errors.value <= 1e-5 && errors.gradient <= 1e-3);
    }
  }
});
