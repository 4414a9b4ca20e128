import * as check from "./checks.js";
import { invalid } from "./errors.js";
import { Handle } from "./handle.js";
import type * as wasm from "./wasm/core.js";
import { layouts, parts } from "./wasm/texts.js";

export interface ShaderOptions {
  /** WGSL's bind group. The default is 0. */
  group?: number;
  /** WGSL's binding. The default is 0. */
  binding?: number;
  /** Replaces "thinplate" in every name, so that two splines can share a shader. */
  prefix?: string;
}

const shaderOptions = check.fields({ group: check.index, binding: check.index, prefix: check.text });

/** A plan as bytes for the GPU, with the text that reads them. */
export class Packed extends Handle<wasm.Packed> {
  /** A copy of the contents of a storage buffer, which are also exactly the pixels of the texture. */
  bytes(): Uint8Array<ArrayBuffer> {
    return this.raw.texels() as Uint8Array<ArrayBuffer>;
  }

  /** The width and height of that RGBA32UI texture. The width is always 2048. */
  get textureSize(): [number, number] {
    return [...this.raw.texture_size()] as [number, number];
  }

  /** Subtract this from a position before a shader gets it. It is zero unless the sites are far from zero. */
  get origin(): number[] {
    return [...this.raw.origin()];
  }

  /**
   * The text to put before your own shader, which can then call `thinplate_sample(position)`. The WGSL reads a
   * storage buffer. The GLSL is ES 3.00 without a `#version` line, and reads the texture as the sampler `thinplate_plan`.
   */
  shader(language: "wgsl" | "glsl", options: ShaderOptions = {}): string {
    const { group = 0, binding = 0, prefix = "thinplate" } = shaderOptions(options, "options");
    if (language !== "wgsl" && language !== "glsl") throw invalid(`\`language\` must be "wgsl" or "glsl", not ${language}`);
    if (language === "glsl" && group + binding > 0) throw invalid("GLSL has no group or binding; set the sampler's unit");
    // GLSL keeps names that begin with gl_ or have two underscores for itself.
    if (!/^(?!gl(_|$))[a-z](_?[a-zA-Z\d])*$/.test(prefix)) throw invalid(`\`prefix\` cannot begin a name in a shader: "${prefix}"`);
    const text = language === "wgsl" ? this.raw.wgsl(group, binding) : layouts[this.raw.layout()].map((own) => parts[own]).join("");
    return text.replaceAll("thinplate_", `${prefix}_`).replaceAll("Thinplate", prefix[0].toUpperCase() + prefix.slice(1));
  }
}
