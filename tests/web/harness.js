// The command under test, which is the first argument, and Chromium on a scratch folder.

import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { basename, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const command = process.argv[2];
export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const thinplate = (args, input) => execFileSync(command, args, { input, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 });
export const rows = (csv) => csv.trim().split("\n").slice(1).map((line) => line.split(",").map(Number));

const TYPES = { ".js": "text/javascript", ".wasm": "application/wasm", ".css": "text/css" };

// Installs the npm package into a folder, from its tarball.
export function install(folder) {
  const npm = (...args) => execFileSync("npm", [...args, "--silent"], { cwd: folder, encoding: "utf8" }).trim();
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  npm("install", "--offline", "--no-audit", "--no-fund", `./${npm("pack", inRepository("js"))}`);
}

// Serves a copy of a folder of the repository.
export async function inBrowser(folder, check) {
  const site = mkdtempSync(join(tmpdir(), "thinplate-web-"));
  cpSync(inRepository(folder), site, { recursive: true, filter: (path) => basename(path) !== "node_modules" });
  const server = createServer(async (request, response) => {
    const path = new URL(request.url, "http://localhost").pathname;
    const body = await readFile(join(site, path)).catch(() => null);
    response.writeHead(body ? 200 : 404, { "content-type": TYPES[extname(path)] ?? "text/html" });
    response.end(body);
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: [
      ...["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader", "--enable-unsafe-swiftshader"],
      ...["--enable-features=Vulkan", "--use-vulkan=swiftshader", "--use-angle=swiftshader"],
      ...["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic", "--no-first-run"],
    ],
  });
  try {
    await check({ browser, site, address: `http://127.0.0.1:${server.address().port}` });
  } finally {
    await browser.close();
    server.close();
    rmSync(site, { recursive: true });
  }
}
