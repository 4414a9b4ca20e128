// Writes the GLSL of every layout as a module. The layouts share most of their functions, and each is stored once.

import { readFileSync, writeFileSync } from "node:fs";
import { glsl_by_layout, initSync } from "./source/wasm/glsl.js";

initSync({ module: readFileSync("source/wasm/glsl_bg.wasm") });
const texts = [...glsl_by_layout()].map(([layout, text]) => [layout, text.split(/(?<=\n}\n)/)]);
const parts = [...new Set(texts.flatMap(([, own]) => own))];
const layouts = Object.fromEntries(texts.map(([layout, own]) => [layout, own.map((part) => parts.indexOf(part))]));
writeFileSync("source/wasm/texts.ts", `export const parts: string[] = ${JSON.stringify(parts)};
export const layouts: Record<string, number[]> = ${JSON.stringify(layouts)};
`);
