export { ThinplateError, type ErrorKind, type Warning } from "./errors.js";
export type { WasmSource } from "./load.js";
export type { Change, Edit } from "./change.js";
export type { Packed, ShaderOptions } from "./packed.js";
export type { Box, Grid, Hit, Mesh, Numbers, Plan, Vector } from "./plan.js";
export { Spline, type FitOptions } from "./spline.js";
