import * as THREE from "three";

// The mesh of a folder that `thinplate export --language glsl` wrote. Its z is up, and x and y are less the origin.
export async function loadTerrain(folder, segments = 255) {
  const get = (name) => fetch(`${folder}/${name}`);
  const { bounds: [west, south, east, north], origin, value_ranges: [[low, high]], texture_size } = await (await get("plan.json")).json();
  const snippet = await (await get("thinplate.glsl")).text();
  const pixels = new Uint32Array(await (await get("plan.bin")).arrayBuffer());
  const plan = new THREE.DataTexture(pixels, ...texture_size, THREE.RGBAIntegerFormat, THREE.UnsignedIntType);
  plan.needsUpdate = true;

  const geometry = new THREE.PlaneGeometry(east - west, north - south, segments, segments);
  geometry.translate((west + east) / 2 - origin[0], (south + north) / 2 - origin[1], 0);
  // three.js culls by the flat geometry unless it is told how high the shader lifts it.
  geometry.computeBoundingBox();
  [geometry.boundingBox.min.z, geometry.boundingBox.max.z] = [low, high];
  geometry.boundingSphere = geometry.boundingBox.getBoundingSphere(new THREE.Sphere());

  return new THREE.Mesh(geometry, new THREE.ShaderMaterial({
    uniforms: { thinplate_plan: { value: plan }, range: { value: new THREE.Vector2(low, high) } },
    vertexShader: `${snippet}
      out vec2 place;
      void main() {
        place = position.xy;
        gl_Position = projectionMatrix * modelViewMatrix * vec4(place, thinplate_value(place), 1.0);
      }`,
    fragmentShader: `${snippet}
      uniform vec2 range;
      in vec2 place;
      void main() {
        ThinplateSample ground = thinplate_sample(place);
        float light = max(dot(normalize(vec3(-2.0 * ground.gradient, 1.0)), vec3(-0.6, -0.3, 0.74)), 0.0);
        vec3 colour = mix(vec3(0.3, 0.55, 0.3), vec3(1.0, 0.9, 0.75), smoothstep(range.x, range.y, ground.value));
        gl_FragColor = vec4(colour * (0.3 + 0.8 * light), 1.0);
      }`,
  }));
}
