// The ground as an Esri ASCII grid. WebGPU evaluates it from the same bytes that are drawn.

/** @import { Ground } from "./ground.js" */
/** @typedef {{ size: number[], first: number[], step: number[] }} Grid */

const SIDE = 512;

/** Square cells, from north to south, that stay within the ground that is shown. @param {Ground} ground @returns {Grid} */
export function gridOver({ low: [west, south], camera }) {
  const cell = Math.max(camera.size[0], camera.size[1]) / (SIDE - 1);
  const size = [0, 1].map((axis) => Math.floor(camera.size[axis] / cell + 1e-9) + 1);
  return { size, first: [west, south + cell * (size[1] - 1)], step: [cell, -cell] };
}

/** @param {Grid} grid @param {Float32Array} heights */
export function asciiGrid({ size: [columns, rows], first: [west, north], step: [cell] }, heights) {
  const header = `ncols ${columns}\nnrows ${rows}\nxllcenter ${west}\nyllcenter ${north - cell * (rows - 1)}\ncellsize ${cell}\n`;
  // Nine digits tell any two f32 apart.
  const line = (/** @type {number} */ row) => Array.from(heights.subarray(row * columns, (row + 1) * columns), (z) => +z.toPrecision(9));
  return header + Array.from({ length: rows }, (_, row) => `${line(row).join(" ")}\n`).join("");
}

/** The heights, or null without WebGPU. @param {Ground} ground @param {Grid} grid */
export async function onWebGpu({ words, origin, wgsl }, { size: [columns, rows], first, step }) {
  // Edits may go on while the device starts.
  const bytes = words.slice();
  const device = await (await navigator.gpu?.requestAdapter())?.requestDevice();
  if (!device) return null;
  const code = `${wgsl}
    @group(0) @binding(1) var<storage, read_write> heights: array<f32>;
    @compute @workgroup_size(8, 8) fn main(@builtin(global_invocation_id) id: vec3u) {
      let place = vec2f(${first[0] - origin[0]}, ${first[1] - origin[1]}) + vec2f(id.xy) * vec2f(${step});
      if id.x < ${columns}u && id.y < ${rows}u { heights[id.x + ${columns}u * id.y] = thinplate_value(place); }
    }`;
  try {
    // A browser tells of a fault only when asked, and otherwise leaves a grid of zeros.
    const faults = /** @type {const} */ (["validation", "out-of-memory", "internal"]);
    faults.forEach((kind) => device.pushErrorScope(kind));
    const { STORAGE, COPY_DST, COPY_SRC, MAP_READ } = GPUBufferUsage;
    const plan = device.createBuffer({ size: bytes.byteLength, usage: STORAGE | COPY_DST });
    const [heights, copy] = [STORAGE | COPY_SRC, MAP_READ | COPY_DST].map((usage) => device.createBuffer({ size: 4 * columns * rows, usage }));
    device.queue.writeBuffer(plan, 0, bytes);
    const pipeline = device.createComputePipeline({ layout: "auto", compute: { module: device.createShaderModule({ code }) } });
    const entries = [plan, heights].map((buffer, binding) => ({ binding, resource: { buffer } }));
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
    pass.dispatchWorkgroups(Math.ceil(columns / 8), Math.ceil(rows / 8));
    pass.end();
    encoder.copyBufferToBuffer(heights, 0, copy, 0, copy.size);
    device.queue.submit([encoder.finish()]);
    const fault = (await Promise.all(faults.map(() => device.popErrorScope()))).find(Boolean);
    if (fault) throw new Error(fault.message);
    await copy.mapAsync(GPUMapMode.READ);
    return new Float32Array(copy.getMappedRange().slice(0));
  } finally {
    device.destroy();
  }
}
