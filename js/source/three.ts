// A plan as a mesh of three.js, for its WebGLRenderer.

import * as THREE from "three";
import type { Change } from "./change.js";
import * as check from "./checks.js";
import { invalid } from "./errors.js";
import type { Plan } from "./plan.js";

export interface GroundOptions {
  /** Any of three.js's own mesh materials, which then serves this ground alone. The default is a standard one. */
  material?: THREE.Material;
  /** The quads along each side. The default is 256. Lighting is exact in each pixel, however few they are. */
  segments?: number;
}

const groundOptions = check.fields({ material: (given) => given as THREE.Material, segments: check.index });

// Vertices lie in the ground's own space: x and y less its origin, and z up.
const PLACE = "varying vec2 thinplate_place;\n";
const LIFT = `thinplate_place = position.xy;
  vec3 transformed = vec3(position.xy, thinplate_value(position.xy));`;
const VERTEX_NORMAL = "objectNormal = normalize(vec3(-thinplate_sample(position.xy).gradient, 1.0));";
const PIXEL_NORMAL = `#ifndef FLAT_SHADED
  normal = faceDirection * normalize(normalMatrix * vec3(-thinplate_sample(thinplate_place).gradient, 1.0));
  nonPerturbedNormal = normal;
  #endif`;

/**
 * Ground over a 2-D plan's bounds, which its material lifts and lights by sampling the plan.
 *
 * It is turned so that heights go along the world's y. Move, turn or scale it like any mesh.
 */
export class Ground extends THREE.Mesh<THREE.PlaneGeometry, THREE.Material> {
  readonly plan: Plan;
  readonly #segments: number;
  readonly #texture: THREE.IUniform<THREE.DataTexture | null> = { value: null };
  #origin = new THREE.Vector3();
  #glsl = "";

  constructor(plan: Plan, options: GroundOptions = {}) {
    const { material = new THREE.MeshStandardMaterial(), segments = 256 } = groundOptions(options, "options");
    if (plan.bounds.length !== 4 || segments === 0) throw invalid("a Ground needs a 2-D plan, and at least one segment");
    if (material instanceof THREE.ShaderMaterial) throw invalid("for a shader of your own, use plan.pack().shader()");
    super(new THREE.PlaneGeometry(), material);
    [this.plan, this.#segments] = [plan, segments];
    this.rotation.x = -Math.PI / 2;
    this.customDepthMaterial = new THREE.MeshDepthMaterial();
    this.customDistanceMaterial = new THREE.MeshDistanceMaterial();
    for (const own of [material, this.customDepthMaterial, this.customDistanceMaterial]) this.#patch(own);
    this.#load();
    this.#bound();
  }

  /** Shows an edit, a draft or an undo of the plan. Give it every change, in order. Only its bytes are uploaded. */
  update(change: Change): void {
    if (change.isWhole) this.#load();
    const texture = this.#texture.value as THREE.DataTexture;
    const [words, row] = [texture.image.data as Uint32Array, 4 * texture.image.width];
    for (const { offset, bytes } of change.writes()) {
      words.set(new Uint32Array(bytes.buffer), offset / 4);
      // three.js uploads each range as part of one row.
      for (let start = offset / 4, end = start + bytes.length / 4; start < end; start += row - (start % row)) {
        texture.addUpdateRange(start, Math.min(end - start, row - (start % row)));
      }
      texture.needsUpdate = true;
    }
    this.#bound();
  }

  /** From a point in the world, such as a hit's, to x, y and height in the plan's own coordinates. */
  worldToPlan(point: THREE.Vector3): THREE.Vector3 {
    return this.worldToLocal(point.clone()).add(this.#origin);
  }

  /** The other way. */
  planToWorld(point: THREE.Vector3): THREE.Vector3 {
    return this.localToWorld(point.clone().sub(this.#origin));
  }

  /** Answers a Raycaster from the plan itself, and not from the triangles. */
  override raycast(raycaster: THREE.Raycaster, intersections: THREE.Intersection[]): void {
    const [ray, box] = [raycaster.ray.clone().recast(raycaster.near), this.geometry.boundingBox as THREE.Box3];
    ray.applyMatrix4(this.matrixWorld.clone().invert());
    // The plan may go on beyond what is drawn, so the ray starts where it enters the ground's box.
    const start = box.containsPoint(ray.origin) ? ray.origin.clone() : ray.intersectBox(box, new THREE.Vector3());
    const hit = start && this.plan.raycast(start.add(this.#origin).toArray(), ray.direction.toArray());
    // A hit at once is of a ray that comes from under the ground, where nothing is drawn.
    if (!hit || hit.distance === 0) return;
    const local = new THREE.Vector3(...hit.position).sub(this.#origin);
    const point = local.clone().applyMatrix4(this.matrixWorld);
    const distance = point.distanceTo(raycaster.ray.origin);
    const [u, v] = (["x", "y"] as const).map((axis) => THREE.MathUtils.inverseLerp(box.min[axis], box.max[axis], local[axis]));
    if (distance > raycaster.far || Math.max(Math.abs(u - 0.5), Math.abs(v - 0.5)) > 0.5 + 1e-9) return;
    const [normal, uv] = [new THREE.Vector3(...hit.normal), new THREE.Vector2(u, v)];
    intersections.push({ distance, point, normal, uv, object: this });
  }

  /** A texture that the renderer does not hold, at first or after a lost context, must be uploaded whole. */
  override onBeforeRender(renderer: THREE.WebGLRenderer): void {
    if (!renderer.properties.has(this.#texture.value)) this.#texture.value?.clearUpdateRanges();
  }

  override onBeforeShadow(renderer: THREE.WebGLRenderer): void {
    Ground.prototype.onBeforeRender.call(this, renderer);
  }

  /** Frees what it holds on the GPU. The plan stays yours. */
  override dispose(): void {
    const parts = [this.#texture.value, this.geometry, this.material, this.customDepthMaterial, this.customDistanceMaterial];
    for (const part of parts) part?.dispose();
    // Older versions of three.js have nothing of their own to free.
    super.dispose?.();
  }

  #patch(material: THREE.Material): void {
    const [before, key] = [material.onBeforeCompile, material.customProgramCacheKey()];
    const after = (source: string, chunk: string, code: string) => source.replace(`#include <${chunk}>`, `$&\n${code}`);
    material.customProgramCacheKey = () => key + this.#glsl;
    material.onBeforeCompile = (shader, renderer) => {
      before.call(material, shader, renderer);
      shader.uniforms.thinplate_plan = this.#texture;
      const lifted = shader.vertexShader.replace("#include <begin_vertex>", LIFT);
      shader.vertexShader = this.#glsl + PLACE + after(lifted, "beginnormal_vertex", VERTEX_NORMAL);
      const lit = after(shader.fragmentShader, "normal_fragment_begin", PIXEL_NORMAL);
      if (lit !== shader.fragmentShader) shader.fragmentShader = `${this.#glsl}${PLACE}uniform mat3 normalMatrix;\n${lit}`;
    };
    material.needsUpdate = true;
  }

  #load(): void {
    const packed = this.plan.pack();
    const [words, origin] = [new Uint32Array(packed.bytes().buffer), new THREE.Vector3(...packed.origin, 0)];
    this.#texture.value?.dispose();
    this.#texture.value = new THREE.DataTexture(words, ...packed.textureSize, THREE.RGBAIntegerFormat, THREE.UnsignedIntType);
    this.#texture.value.needsUpdate = true;
    // A fresh fit may choose another origin, and the ground must stay where it is.
    if (this.#glsl) this.position.add(origin.clone().sub(this.#origin).multiply(this.scale).applyQuaternion(this.quaternion));
    if (!this.#glsl || !origin.equals(this.#origin)) {
      const [west, south, east, north] = this.plan.bounds;
      this.geometry.dispose();
      this.geometry = new THREE.PlaneGeometry(east - west, north - south, this.#segments, this.#segments);
      this.geometry.translate((west + east) / 2 - origin.x, (south + north) / 2 - origin.y, 0);
    }
    this.#origin = origin;
    this.#glsl ||= packed.shader("glsl");
    packed.free();
  }

  /** three.js would otherwise cull by the flat geometry. */
  #bound(): void {
    const [[west, south, east, north], [lowest, highest]] = [this.plan.bounds, this.plan.range(this.plan.bounds)];
    const box = new THREE.Box3(new THREE.Vector3(west, south, lowest), new THREE.Vector3(east, north, highest));
    this.geometry.boundingBox = box.translate(this.#origin.clone().negate());
    this.geometry.boundingSphere = box.getBoundingSphere(new THREE.Sphere());
  }
}
