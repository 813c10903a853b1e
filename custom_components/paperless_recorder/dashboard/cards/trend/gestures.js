// Turns mouse, touch and keys over the plots into moves of the view and the cursor.

import { GUTTER } from "./painter.js";
import { clamp, linear, panned, spanOf, zoomed } from "./scales.js";

/** @import { Period } from "./types.js" */
/** @import { Viewport } from "./viewport.js" */

/**
 * @typedef {object} Cursor
 * @property {() => number | null} time
 * @property {(time: number | null, over?: Element | null) => void} set
 * @property {(period: Period | null) => void} select Shows what a drag has selected so far.
 */

export const PAN_SHARE = 0.25;
export const ZOOM_FACTOR = 2;
const DRAG_THRESHOLD_PIXELS = 5;
const WHEEL_PIXELS_TO_DOUBLE = 160;
const WHEEL_LINE_PIXELS = 30;
const CURSOR_STEPS = 100;

/** @param {Event} event */
const chartOf = ({ target }) => (target instanceof Element ? target.closest(".chart") : null);

export class Gestures {
  /** @type {Map<number, number>} Where each pressed pointer is, as a share of the width. */
  #pointers = new Map();
  /** @type {{view: Period, shares: number[], selects: boolean, moved: boolean} | undefined} */
  #drag;
  #surface;
  #viewport;
  #cursor;

  /**
   * @param {HTMLElement} surface The element that holds the plots, and is as wide as they are.
   * @param {Viewport} viewport
   * @param {Cursor} cursor
   */
  constructor(surface, viewport, cursor) {
    this.#surface = surface;
    this.#viewport = viewport;
    this.#cursor = cursor;
    surface.addEventListener("pointerdown", (event) => this.#press(event));
    surface.addEventListener("pointermove", (event) => this.#move(event));
    surface.addEventListener("pointerup", (event) => this.#release(event));
    surface.addEventListener("pointercancel", (event) => this.#release(event));
    surface.addEventListener("pointerleave", ({ pointerType }) => {
      if (pointerType === "mouse") cursor.set(null);
    });
    surface.addEventListener("focusout", ({ relatedTarget: next }) => {
      if (!(next instanceof Node && surface.contains(next))) cursor.set(null);
    });
    surface.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    surface.addEventListener("keydown", (event) => this.#key(event));
    surface.addEventListener("dblclick", (event) => {
      if (chartOf(event)) viewport.show(zoomed(viewport.view, 1 / 4, this.#share(event)));
    });
    // One finger may scroll the page, but two must zoom even if they move up or down.
    /** @param {TouchEvent} event */
    const keepPinch = (event) =>
      this.#pointers.size > 1 && event.cancelable && event.preventDefault();
    surface.addEventListener("touchmove", keepPinch, { passive: false });
  }

  get #width() {
    return this.#surface.clientWidth - GUTTER;
  }

  /**
   * Return where a pointer is, from 0 at the plots' left edge to 1 at their right.
   * @param {MouseEvent} event
   */
  #share({ clientX }) {
    return (clientX - this.#surface.getBoundingClientRect().left - GUTTER) / this.#width;
  }

  /** @param {number} share */
  #timeAt(share) {
    const { start, end } = this.#viewport.view;
    return linear([0, 1], [start, end])(clamp(share, 0, 1));
  }

  /** @param {PointerEvent} event */
  #press(event) {
    const chart = chartOf(event);
    if (!chart || event.button !== 0) return;
    chart.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#share(event));
    this.#beginDrag(event.shiftKey, this.#pointers.size > 1);
  }

  /**
   * Start a drag from where the pressed pointers are now, or end it if none is pressed.
   * @param {boolean} selects Whether the drag selects a period instead of panning.
   * @param {boolean} moved Whether the drag can no longer end as a tap.
   */
  #beginDrag(selects, moved) {
    const shares = [...this.#pointers.values()];
    this.#drag = shares.length ? { view: this.#viewport.view, shares, selects, moved } : undefined;
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [drag, share] = [this.#drag, this.#share(event)];
    if (!(drag && this.#pointers.has(event.pointerId))) {
      const chart = share >= 0 ? chartOf(event) : null;
      if (event.pointerType === "mouse") this.#cursor.set(chart && this.#timeAt(share), chart);
      return;
    }
    this.#pointers.set(event.pointerId, share);
    const [from, to] = [drag.shares, [...this.#pointers.values()]];
    drag.moved ||= Math.abs(to[0] - from[0]) * this.#width > DRAG_THRESHOLD_PIXELS;
    if (!drag.moved) return;
    this.#cursor.set(null);
    if (drag.selects) {
      this.#cursor.select(this.#between(from[0], share));
    } else if (to.length === 1) {
      this.#viewport.show(panned(drag.view, from[0] - to[0]));
    } else {
      const [before, after] = [from, to].map(([one, other]) => ({
        middle: (one + other) / 2,
        distance: Math.max(Math.abs(one - other), 0.05),
      }));
      const view = zoomed(drag.view, before.distance / after.distance, before.middle);
      this.#viewport.show(panned(view, before.middle - after.middle));
    }
  }

  /**
   * @param {number} one
   * @param {number} other
   */
  #between(one, other) {
    return { start: this.#timeAt(Math.min(one, other)), end: this.#timeAt(Math.max(one, other)) };
  }

  /** @param {PointerEvent} event */
  #release(event) {
    const [drag, share] = [this.#drag, this.#share(event)];
    if (!(drag && this.#pointers.delete(event.pointerId))) return;
    this.#cursor.select(null);
    this.#beginDrag(false, true);
    if (event.type === "pointercancel") return;
    if (!drag.moved) this.#cursor.set(share < 0 ? null : this.#timeAt(share), chartOf(event));
    else if (drag.selects) this.#viewport.show(this.#between(drag.shares[0], share));
  }

  /**
   * Zoom with Ctrl and the wheel, which is also how a touchpad's pinch arrives, and pan
   * with Shift or a sideways scroll. The wheel alone is left to scroll the page.
   * @param {WheelEvent} event
   */
  #wheel(event) {
    if (!chartOf(event)) return;
    const { view } = this.#viewport;
    const size = event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PIXELS;
    const [x, y] = [event.deltaX * size, event.deltaY * size];
    const share = clamp(this.#share(event), 0, 1);
    if (event.ctrlKey || event.metaKey) {
      this.#viewport.show(zoomed(view, 2 ** (y / WHEEL_PIXELS_TO_DOUBLE), share));
    } else if (event.shiftKey || Math.abs(x) > Math.abs(y)) {
      this.#viewport.show(panned(view, (x || y) / this.#width));
    } else {
      return;
    }
    this.#cursor.set(this.#timeAt(share), chartOf(event));
    event.preventDefault();
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [viewport, cursor] = [this.#viewport, this.#cursor];
    /** @param {number} direction */
    const step = (direction) => {
      if (!event.shiftKey) return viewport.pan(direction * PAN_SHARE);
      const { start, end } = viewport.view;
      const from = cursor.time() ?? (start + end) / 2;
      const time = clamp(from + (direction * spanOf(viewport.view)) / CURSOR_STEPS, start, end);
      cursor.set(time, event.target instanceof Element ? event.target : null);
    };
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => step(-1),
      ArrowRight: () => step(1),
      "+": () => viewport.zoom(1 / ZOOM_FACTOR, cursor.time()),
      "=": () => viewport.zoom(1 / ZOOM_FACTOR, cursor.time()),
      "-": () => viewport.zoom(ZOOM_FACTOR, cursor.time()),
      Home: () => viewport.showAll(),
      End: () => viewport.follow(),
      Escape: () => cursor.set(null),
    };
    if (!actions[event.key]) return;
    actions[event.key]();
    event.preventDefault();
  }
}
