// Lit ground and its points in WebGL2. The shaders call the spline, so there is no mesh to update.

const QUADS = 200;
const WORDS_IN_A_ROW = 4 * 2048;

const COMMON = `
precision highp float;
uniform mat3 camera;
// The middle of the points' box, less the plan's origin, and its size.
uniform vec3 middle, size;
uniform float exaggeration, dot_size;
uniform highp int held;`;

const GROUND = [`
out vec2 place;
void main() {
  place = middle.xy + size.xy * (vec2(gl_VertexID / 2, gl_InstanceID + gl_VertexID % 2) / ${QUADS}.0 - 0.5);
  gl_Position = vec4(camera * (vec3(place, thinplate_value(place)) - middle), 1.0);
}`, `
in vec2 place;
out vec4 colour;
void main() {
  ThinplateSample ground = thinplate_sample(place);
  float height = 0.5 + (ground.value - middle.z) / size.z;
  float light = max(dot(normalize(vec3(-exaggeration * ground.gradient, 1.0)), vec3(-0.7, -0.15, 0.7)), 0.0);
  vec3 lowland = mix(vec3(0.1, 0.27, 0.09), vec3(0.45, 0.36, 0.15), smoothstep(0.0, 0.55, height));
  colour = vec4(sqrt(mix(lowland, vec3(0.8, 0.77, 0.73), smoothstep(0.5, 1.0, height)) * (0.12 + light)), 1.0);
}`];

const POINTS = [`
layout(location = 0) in vec3 offset;
out vec3 paint;
void main() {
  // A little nearer than the ground that it lies on.
  gl_Position = vec4(camera * offset - vec3(0.0, 0.0, 0.002), 1.0);
  gl_PointSize = gl_VertexID == held ? 2.0 * dot_size + 4.0 : dot_size;
  paint = gl_VertexID == held ? vec3(1.0, 0.75, 0.0) : vec3(0.5, 0.06, 0.05);
}`, `
in vec3 paint;
out vec4 colour;
void main() {
  if (distance(gl_PointCoord, vec2(0.5)) > 0.5) discard;
  colour = vec4(paint, 1.0);
}`];

export class Scene {
  constructor(canvas) {
    const gl = (this.gl = canvas.getContext("webgl2"));
    if (!gl) throw new Error("This browser has no WebGL2, which draws the ground.");
    gl.enable(gl.DEPTH_TEST);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    gl.enableVertexAttribArray(0);
    this.points = this.link("", POINTS);
  }

  link(snippet, sources) {
    const { gl } = this;
    const program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((stage, index) => {
      const shader = gl.createShader(stage);
      gl.shaderSource(shader, `#version 300 es\n${snippet}${COMMON}${sources[index]}`);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    return program;
  }

  // Uploads a terrain's whole plan.
  load(terrain) {
    const { gl } = this;
    const words = new Uint32Array(terrain.texels().buffer);
    const rows = words.length / WORDS_IN_A_ROW;
    if (rows > gl.getParameter(gl.MAX_TEXTURE_SIZE)) throw new Error("There are too many points for this device's textures.");
    // One shader serves every 2-D thin-plate spline.
    this.ground ??= this.link(terrain.glsl(), GROUND);
    [this.words, this.origin] = [words, [...terrain.origin(), 0]];
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32UI, WORDS_IN_A_ROW / 4, rows, 0, gl.RGBA_INTEGER, gl.UNSIGNED_INT, words);
  }

  // Uploads only the rows of the texture that an edit's runs touch.
  patch(runs) {
    const { gl, words } = this;
    for (let at = 0; at < runs.length; at += 2 + runs[at + 1]) {
      const [offset, length] = runs.subarray(at);
      words.set(runs.subarray(at + 2, at + 2 + length), offset);
      const [first, end] = [Math.floor(offset / WORDS_IN_A_ROW), Math.ceil((offset + length) / WORDS_IN_A_ROW)];
      gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, first, WORDS_IN_A_ROW / 4, end - first, gl.RGBA_INTEGER, gl.UNSIGNED_INT, words, first * WORDS_IN_A_ROW);
    }
  }

  draw(camera, points, held = -1) {
    const { gl, origin } = this;
    const [width, height] = [gl.canvas.clientWidth, gl.canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (gl.canvas.width !== width || gl.canvas.height !== height) Object.assign(gl.canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const use = (program) => {
      const named = (name) => gl.getUniformLocation(program, name);
      gl.useProgram(program);
      gl.uniformMatrix3fv(named("camera"), true, camera.matrix);
      gl.uniform3fv(named("middle"), camera.middle.map((middle, axis) => middle - origin[axis]));
      gl.uniform3fv(named("size"), camera.size);
      gl.uniform1f(named("exaggeration"), camera.exaggeration);
      gl.uniform1f(named("dot_size"), devicePixelRatio * Math.min(9, (200 * camera.zoom) / Math.sqrt(points.length)));
      gl.uniform1i(named("held"), held);
    };
    use(this.ground);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 2 * QUADS + 2, QUADS);
    use(this.points);
    // Map coordinates are too large for f32, so the middle comes off first.
    gl.bufferData(gl.ARRAY_BUFFER, Float32Array.from(points, (x, index) => x - camera.middle[index % 3]), gl.DYNAMIC_DRAW);
    gl.drawArrays(gl.POINTS, 0, points.length / 3);
  }
}
