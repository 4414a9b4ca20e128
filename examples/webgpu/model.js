// Loads the folder that `thinplate export` wrote, with its default bind group and binding.

const SHADERS = `
// The lowest corner of the data's box, less the origin, and its size.
struct Box { low: vec3f, size: vec3f }
@group(0) @binding(1) var<uniform> box: Box;
@group(0) @binding(2) var<storage, read_write> queries: array<vec4f>;

struct Corner { @builtin(position) clip: vec4f, @location(0) position: vec2f }

@vertex fn cover(@builtin(vertex_index) index: u32) -> Corner {
  let unit = 2.0 * vec2f(f32(index & 1u), f32(index >> 1u));
  return Corner(vec4f(2.0 * unit - 1.0, 0.0, 1.0), box.low.xy + unit * box.size.xy);
}

@fragment fn shade(corner: Corner) -> @location(0) vec4f {
  let ground = thinplate_sample(corner.position);
  let normal = normalize(vec3f(-0.1 * box.size.x / box.size.z * ground.gradient, 1.0));
  let colour = mix(vec3f(0.3, 0.55, 0.3), vec3f(1.0, 0.9, 0.75), (ground.value - box.low.z) / box.size.z);
  return vec4f(colour * (0.4 + 0.7 * max(dot(normal, vec3f(-0.5, 0.5, 0.707)), 0.0)), 1.0);
}

@compute @workgroup_size(64) fn answer(@builtin(global_invocation_id) id: vec3u) {
  if id.x < arrayLength(&queries) {
    let ground = thinplate_sample(queries[id.x].xy);
    queries[id.x] = vec4f(ground.value, ground.gradient, 0.0);
  }
}`;

export async function load(folder) {
  const get = async (name) => {
    const response = await fetch(`${folder}/${name}`);
    if (!response.ok) throw new Error(`${folder}/${name} is missing: run thinplate export`);
    return response;
  };
  const { bounds, origin, value_ranges: [[low, high]] } = await (await get("plan.json")).json();
  const device = await (await navigator.gpu?.requestAdapter())?.requestDevice();
  if (!device) throw new Error("This browser has no WebGPU adapter.");

  const upload = (bytes, usage) => {
    const buffer = device.createBuffer({ size: bytes.byteLength, usage: usage | GPUBufferUsage.COPY_DST });
    device.queue.writeBuffer(buffer, 0, bytes);
    return buffer;
  };
  const plan = upload(await (await get("plan.bin")).arrayBuffer(), GPUBufferUsage.STORAGE);
  const module = device.createShaderModule({ code: (await (await get("thinplate.wgsl")).text()) + SHADERS });
  const format = navigator.gpu.getPreferredCanvasFormat();
  const render = await device.createRenderPipelineAsync({ layout: "auto", vertex: { module }, fragment: { module, targets: [{ format }] } });
  const compute = await device.createComputePipelineAsync({ layout: "auto", compute: { module } });
  const use = (pass, pipeline, binding, buffer) => {
    const entries = [{ binding: 0, resource: { buffer: plan } }, { binding, resource: { buffer } }];
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
  };

  function draw(canvas) {
    const [west, south, east, north] = bounds;
    const box = new Float32Array([west - origin[0], south - origin[1], low, 0, east - west, north - south, high - low || 1, 0]);
    const context = canvas.getContext("webgpu");
    context.configure({ device, format });
    const encoder = device.createCommandEncoder();
    const view = context.getCurrentTexture().createView();
    const pass = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: "clear", storeOp: "store" }] });
    use(pass, render, 1, upload(box, GPUBufferUsage.UNIFORM));
    pass.draw(3);
    pass.end();
    device.queue.submit([encoder.finish()]);
  }

  // For each [x, y]: the value and its two slopes. The origin comes off in f64, before the rounding to f32.
  async function sample(points) {
    const local = new Float32Array(points.flatMap(([x, y]) => [x - origin[0], y - origin[1], 0, 0]));
    const queries = upload(local, GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC);
    const results = upload(local, GPUBufferUsage.MAP_READ);
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    use(pass, compute, 2, queries);
    pass.dispatchWorkgroups(Math.ceil(points.length / 64));
    pass.end();
    encoder.copyBufferToBuffer(queries, 0, results, 0, local.byteLength);
    device.queue.submit([encoder.finish()]);
    await results.mapAsync(GPUMapMode.READ);
    const numbers = new Float32Array(results.getMappedRange());
    return points.map((_, index) => [...numbers.subarray(4 * index, 4 * index + 3)]);
  }

  return { bounds, draw, sample };
}
