// A bundled page, in TypeScript, that fits in a worker and evaluates what comes back.

import init, { Spline, type Hit } from "thinplate";

const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
worker.onmessage = async ({ data }: MessageEvent<Uint8Array>) => {
  await init();
  const plan = Spline.load(data).plan();
  const hit: Hit | null = plan.raycast([0.25, 0.5, 10], [0, 0, -1]);
  document.title = `the ray goes ${hit?.distance.toFixed(3)}`;
  // @ts-expect-error A removal has no site.
  return () => plan.edit([{ kind: "remove", row: 0, site: [0, 0] }]);
};
