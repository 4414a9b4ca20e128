// What the pointers and the keyboard mean. Only the main button or a single finger can edit, and only with a tool chosen.

/** @import { Camera } from "./camera.js" */

/**
 * @typedef {object} Listener
 * @property {() => Camera | undefined} camera
 * @property {() => boolean} hasTool
 * @property {() => void} viewChanged
 * @property {(place: number[] | null, reach: number) => void} hover
 * @property {(place: number[], reach: number) => void} press
 * @property {(place: number[]) => void} drag
 * @property {() => void} release
 * @property {() => void} cancel
 */

/** How far a press may slip and still be a click, and how near it must be to a point, in pixels. */
const MOUSE = { slip: 5, reach: 8 };
const FINGER = { slip: 10, reach: 16 };
const ARROWS = new Map([["ArrowLeft", [-1, 0]], ["ArrowRight", [1, 0]], ["ArrowUp", [0, -1]], ["ArrowDown", [0, 1]]]);
const ZOOMS = new Map([["+", 1.25], ["=", 1.25], ["-", 0.8]]);

/** The middle of two fingers, their distance and their angle. @param {number[][]} places */
function span([[x, y], [u, v]]) {
  return { middle: [(x + u) / 2, (y + v) / 2], length: Math.max(1, Math.hypot(u - x, v - y)), angle: Math.atan2(v - y, u - x) };
}

export class Gestures {
  /** Where each pointer that is down was last seen. @type {Map<number, number[]>} */
  #down = new Map();
  /** @type {"edit" | "turn" | "pan" | "none"} */
  #meaning = "none";
  /** Where a press began, for as long as it could be a click. @type {number[] | null} */
  #click = null;
  #canvas;
  #listener;

  /** @param {HTMLCanvasElement} canvas @param {Listener} listener */
  constructor(canvas, listener) {
    this.#canvas = canvas;
    this.#listener = listener;
    canvas.onpointerdown = (event) => this.#press(event);
    canvas.onpointermove = (event) => this.#move(event);
    canvas.onpointerup = (event) => this.#lift(event);
    canvas.onpointercancel = canvas.onlostpointercapture = (event) => this.#down.delete(event.pointerId) && this.cancel();
    canvas.onpointerleave = (event) => event.pointerType === "touch" || listener.hover(null, 0);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    addEventListener("keydown", (event) => this.#key(event));
  }

  /** Takes back any edit that is under way. The pointers mean nothing more until they are lifted. */
  cancel() {
    if (this.#meaning === "edit") this.#listener.cancel();
    [this.#meaning, this.#click] = ["none", null];
  }

  /** @param {MouseEvent} event */
  #place({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** The view holds still during an edit, which would otherwise follow it. @param {(camera: Camera) => void} change */
  #view(change) {
    const camera = this.#listener.camera();
    if (!camera || this.#meaning === "edit") return;
    change(camera);
    this.#listener.viewChanged();
  }

  /** @param {PointerEvent} event */
  #press(event) {
    const place = this.#place(event);
    this.#canvas.setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, place);
    // A second finger shows that the first was the start of a pinch.
    this.cancel();
    if (this.#down.size > 1) return;
    const isPlain = event.button === 0 && !(event.ctrlKey || event.metaKey || event.altKey);
    this.#click = place;
    this.#meaning = event.button === 1 || event.shiftKey ? "pan" : isPlain && this.#listener.hasTool() ? "edit" : "turn";
    if (this.#meaning === "edit") this.#listener.press(place, sizes(event).reach);
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [place, last, before] = [this.#place(event), this.#down.get(event.pointerId), [...this.#down.values()]];
    if (!last) return this.#listener.hover(place, sizes(event).reach);
    if (this.#click && Math.hypot(place[0] - this.#click[0], place[1] - this.#click[1]) < sizes(event).slip) return;
    this.#click = null;
    this.#down.set(event.pointerId, place);
    if (this.#down.size === 2) {
      const [from, to] = [span(before), span([...this.#down.values()])];
      this.#view((camera) => camera.carry(from.middle, to.middle, to.length / from.length, to.angle - from.angle));
    } else if (this.#meaning === "edit") {
      this.#listener.drag(place);
    } else if (this.#meaning === "pan") {
      this.#view((camera) => camera.carry(last, place));
    } else if (this.#meaning === "turn") {
      this.#view((camera) => camera.orbit(place[0] - last[0], place[1] - last[1]));
    }
  }

  /** @param {PointerEvent} event */
  #lift(event) {
    if (!this.#down.delete(event.pointerId)) return;
    if (this.#meaning === "edit") this.#listener.release();
    // A finger cannot hover, so a tap asks about a point.
    else if (this.#click) this.#listener.hover(this.#click, sizes(event).reach);
    [this.#meaning, this.#click] = ["none", null];
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    const [place, pixels] = [this.#place(event), event.deltaY * [1, 16, 400][event.deltaMode]];
    // A pinch on a touchpad comes as small steps of the wheel, with Ctrl.
    this.#view((camera) => camera.carry(place, place, Math.exp(-pixels / (event.ctrlKey ? 100 : 500))));
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    const [arrow, zoom] = [ARROWS.get(event.key), ZOOMS.get(event.key)];
    const [x, y] = [this.#canvas.clientWidth / 2, this.#canvas.clientHeight / 2];
    if (event.key === "Escape") this.cancel();
    else if (event.key === "Home") this.#view((camera) => camera.reset());
    else if (zoom) this.#view((camera) => camera.carry([x, y], [x, y], zoom));
    else if (arrow && event.shiftKey) this.#view((camera) => camera.carry([x, y], [x + 40 * arrow[0], y + 40 * arrow[1]]));
    else if (arrow) this.#view((camera) => camera.orbit(20 * arrow[0], 20 * arrow[1]));
    else return;
    event.preventDefault();
  }
}

/** @param {PointerEvent} event */
function sizes(event) {
  return event.pointerType === "mouse" ? MOUSE : FINGER;
}
