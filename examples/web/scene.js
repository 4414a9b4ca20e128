// Lit ground and its points in WebGL2. The shaders call the spline, so there is no mesh to update.

/** @import { Camera } from "./camera.js" */
/** @import { Ground } from "./ground.js" */
/** @import { Focus } from "./worker/tools.js" */

const QUADS = 200;
const WORDS_IN_A_ROW = 4 * 2048;

const COMMON = `
precision highp float;
uniform mat4 camera;
// The middle of the points' box, less the plan's origin, and its size. The brush is a place and a radius.
uniform vec3 middle, size, brush;
uniform float exaggeration, dot_size, lead;
uniform highp int held;`;

const GROUND = [`
out vec2 place;
void main() {
  place = middle.xy + size.xy * (vec2(gl_VertexID / 2, gl_InstanceID + gl_VertexID % 2) / ${QUADS}.0 - 0.5);
  gl_Position = camera * vec4(vec3(place, thinplate_value(place)) - middle, 1.0);
}`, `
in vec2 place;
out vec4 colour;
void main() {
  ThinplateSample ground = thinplate_sample(place);
  float height = 0.5 + (ground.value - middle.z) / size.z;
  float light = max(dot(normalize(vec3(-exaggeration * ground.gradient, 1.0)), vec3(-0.7, -0.15, 0.7)), 0.0);
  vec3 lowland = mix(vec3(0.1, 0.27, 0.09), vec3(0.45, 0.36, 0.15), smoothstep(0.0, 0.55, height));
  colour = vec4(sqrt(mix(lowland, vec3(0.8, 0.77, 0.73), smoothstep(0.5, 1.0, height)) * (0.12 + light)), 1.0);
  if (abs(distance(place, brush.xy) - brush.z) < 0.04 * brush.z) colour = vec4(1.0, 0.75, 0.0, 1.0);
}`];

const POINTS = [`
layout(location = 0) in vec3 offset;
out vec3 paint;
void main() {
  gl_Position = camera * vec4(offset, 1.0) - vec4(0.0, 0.0, lead, 0.0);
  gl_PointSize = gl_VertexID == held ? 2.0 * dot_size + 4.0 : dot_size;
  paint = gl_VertexID == held ? vec3(1.0, 0.75, 0.0) : vec3(0.5, 0.06, 0.05);
}`, `
in vec3 paint;
out vec4 colour;
void main() {
  if (distance(gl_PointCoord, vec2(0.5)) > 0.5) discard;
  colour = vec4(paint, 1.0);
}`];

/** It holds nothing that cannot be made again from the ground, so after a lost context the page makes a new one. */
export class Scene {
  #gl;
  #points;
  /** @type {WebGLProgram | undefined} */
  #ground;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    gl.enable(gl.DEPTH_TEST);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    gl.enableVertexAttribArray(0);
    this.#points = this.#link("", POINTS);
  }

  /** @param {string} snippet @param {string[]} sources */
  #link(snippet, sources) {
    const gl = this.#gl;
    const program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((stage, index) => {
      const shader = /** @type {WebGLShader} */ (gl.createShader(stage));
      gl.shaderSource(shader, `#version 300 es\n${snippet}${COMMON}${sources[index]}`);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (gl.getProgramParameter(program, gl.LINK_STATUS) || gl.isContextLost()) return program;
    throw new Error(`The ground's shader was refused: ${gl.getProgramInfoLog(program)}`);
  }

  /**
   * Uploads the points, and the rows of the plan's texture that some writes touch, or without them all rows.
   * @param {Ground} ground @param {{ offset: number, bytes: Uint8Array }[]} [writes]
   */
  upload({ words, glsl, points, camera }, writes) {
    const [gl, width] = [this.#gl, WORDS_IN_A_ROW / 4];
    if (gl.isContextLost()) return;
    // One shader serves every 2-D thin-plate spline.
    this.#ground ??= this.#link(glsl, GROUND);
    if (!writes) gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32UI, width, words.length / WORDS_IN_A_ROW, 0, gl.RGBA_INTEGER, gl.UNSIGNED_INT, words);
    const rows = new Set();
    for (const { offset, bytes } of writes ?? []) {
      for (let row = Math.floor(offset / 16 / width); 16 * width * row < offset + bytes.length; row++) rows.add(row);
    }
    for (const row of rows) gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, row, width, 1, gl.RGBA_INTEGER, gl.UNSIGNED_INT, words, row * WORDS_IN_A_ROW);
    // Map coordinates are too large for f32, so the middle comes off first.
    gl.bufferData(gl.ARRAY_BUFFER, Float32Array.from(points, (x, index) => x - camera.middle[index % 3]), gl.DYNAMIC_DRAW);
  }

  /** @param {Ground} ground @param {Focus} focus */
  draw({ camera, origin, points }, { row = -1, brush = [0, 0, 0] }) {
    const gl = this.#gl;
    if (gl.isContextLost() || !this.#ground) return;
    const [width, height] = [camera.width, camera.height].map((side) => Math.round(side * devicePixelRatio));
    if (gl.canvas.width !== width || gl.canvas.height !== height) Object.assign(gl.canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const shifted = (/** @type {number[]} */ place) => place.map((own, axis) => own - (origin[axis] ?? 0));
    const use = (/** @type {WebGLProgram} */ program) => {
      const named = (/** @type {string} */ name) => gl.getUniformLocation(program, name);
      gl.useProgram(program);
      gl.uniformMatrix4fv(named("camera"), false, camera.matrix);
      gl.uniform3fv(named("middle"), shifted(camera.middle));
      gl.uniform3fv(named("size"), camera.size);
      gl.uniform3fv(named("brush"), shifted(brush));
      gl.uniform1f(named("exaggeration"), camera.exaggeration);
      gl.uniform1f(named("dot_size"), devicePixelRatio * Math.min(9, (0.27 * camera.scale * camera.across) / Math.sqrt(points.length)));
      gl.uniform1f(named("lead"), camera.lead / camera.depth);
      gl.uniform1i(named("held"), row);
    };
    use(this.#ground);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 2 * QUADS + 2, QUADS);
    use(this.#points);
    gl.drawArrays(gl.POINTS, 0, points.length / 3);
  }
}
