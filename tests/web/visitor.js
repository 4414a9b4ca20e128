// What a visitor can do to the web example, by mouse and by touch.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Camera } from "../../examples/web/camera.js";
import { rows } from "./harness.js";

export class Visitor {
  complaints = [];

  static async arrive(browser, address, options, prepare = () => {}) {
    const visitor = new Visitor();
    const page = (visitor.page = await (await browser.newContext(options)).newPage());
    page.setDefaultTimeout(60_000);
    page.on("console", (message) => /INVALID|validat|WGSL/i.test(message.text()) && visitor.complaints.push(message.text()));
    page.on("pageerror", (error) => visitor.complaints.push(error.message));
    await prepare(page);
    await page.goto(`${address}/index.html`);
    visitor.devtools = await page.context().newCDPSession(page);
    return visitor;
  }

  sees(selector, words) {
    return this.page.locator(selector, { hasText: words }).first().waitFor();
  }

  async drop(name, text) {
    const dataTransfer = await this.page.evaluateHandle(([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    }, [name, text]);
    await this.page.dispatchEvent("canvas", "drop", { dataTransfer });
  }

  async open(name, text) {
    await this.drop(name, text);
    await this.sees("#status", `points of ${name}`);
  }

  answer(words) {
    return this.page.locator("dialog[open] button", { hasText: words }).click();
  }

  use(tool) {
    return this.page.click(`[value=${tool}]`);
  }

  // The worker answers in order, so this also waits for every edit before it.
  async save(button = "#points") {
    const [file] = await Promise.all([this.page.waitForEvent("download"), this.page.click(button)]);
    return readFileSync(await file.path(), "utf8");
  }

  async points() {
    return rows(await this.save());
  }

  // Where the page's first view of some points draws any point.
  async projector(points) {
    const [low, high] = [Math.min, Math.max].map((pick) => [0, 1, 2].map((axis) => pick(...points.map((point) => point[axis]))));
    const { x, y, width, height } = await this.page.locator("canvas").boundingBox();
    const project = Object.assign(new Camera(low, high.map((own, axis) => own - low[axis])), { width, height }).projector();
    return (point) => project(point).map((own, axis) => own + [x, y][axis]);
  }

  // The point that the page says is at a place.
  async asks(place, words, byTouch = false) {
    await (byTouch ? this.page.touchscreen.tap(...place) : this.page.mouse.move(...place));
    await this.sees("#status", words);
  }

  async drag([x, y], [right, down], { button = "left", before } = {}) {
    await this.page.mouse.move(x, y);
    await this.page.mouse.down({ button });
    await this.page.mouse.move(x + right, y + down, { steps: 3 });
    await before?.();
    await this.page.mouse.up({ button });
  }

  // Each frame is the places of the fingers that are down.
  async touch(...frames) {
    let count = 0;
    for (const places of [...frames, []]) {
      const type = places.length === 0 ? "touchEnd" : places.length > count ? "touchStart" : "touchMove";
      await this.devtools.send("Input.dispatchTouchEvent", { type, touchPoints: places.map(([x, y], id) => ({ x, y, id })) });
      count = places.length;
    }
  }

  // The green of each pixel of the canvas, with no point under the pointer.
  async view(path) {
    await this.page.mouse.move(0, 0);
    await this.save();
    await this.page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
    if (path) await this.page.screenshot({ path });
    const png = await this.page.screenshot({ clip: await this.page.locator("canvas").boundingBox() });
    // A blank canvas compresses to almost nothing.
    assert.ok(png.length > 30_000, "the canvas is blank");
    return Buffer.from(await this.page.evaluate(async (text) => {
      const image = await createImageBitmap(await (await fetch(`data:image/png;base64,${text}`)).blob());
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
      context.drawImage(image, 0, 0);
      return Uint8Array.from(context.getImageData(0, 0, image.width, image.height).data.filter((_, index) => index % 4 === 1)).toBase64();
    }, png.toString("base64")), "base64");
  }

  async leave() {
    assert.deepEqual(this.complaints, []);
    await this.page.context().close();
  }
}

export const differing = (one, other) => one.reduce((count, level, index) => count + (Math.abs(level - other[index]) > 24), 0);
