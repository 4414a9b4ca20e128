// Packs the npm package, installs it elsewhere, and uses it there: in Node, under tsc, and bundled with a worker.
// Usage, after js/build: node tests/web/npm.js

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { inBrowser, inRepository, install } from "./harness.js";

await inBrowser("tests/web/customer", async ({ browser, site, address }) => {
  const run = (program, ...args) => execFileSync(program, args, { cwd: site, stdio: "inherit", env: { ...process.env, REPOSITORY: inRepository("") } });
  const tool = (name) => inRepository(`tests/web/node_modules/.bin/${name}`);
  install(site);
  const size = gzipSync(readFileSync(join(site, "node_modules/thinplate/dist/wasm/core_bg.wasm"))).length;
  console.log("the core's wasm, gzipped:", size);
  assert.ok(size <= 700_000);

  run("node", "--test", "--test-reporter=spec", "core.test.js", "full.test.js");
  run(tool("tsc"), "--strict", "--noEmit", "--target", "es2022", "--module", "nodenext", "main.ts", "worker.ts");
  run(tool("vite"), "build", "--base", "./", "--logLevel", "warn");
  assert.ok(!readdirSync(join(site, "dist/assets")).some((name) => name.includes("full")), "the full engine was bundled unasked");
  const page = await browser.newPage();
  await page.goto(`${address}/dist/index.html`);
  // The plane 1 + x + 2y is at 2.25 there.
  await page.waitForFunction(() => document.title === "the ray goes 7.750");
});
