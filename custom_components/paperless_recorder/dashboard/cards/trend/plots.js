// All plots of a card, with the axis and the cursor that they share.

import { part } from "../common.js";
import { placeIn, showAxis, showCursorTime } from "./axis.js";
import { Gestures } from "./gestures.js";
import { groupIntoPlots } from "./lines.js";
import { Plot } from "./plot.js";

/** @import { Period, Scene } from "./types.js" */
/** @import { Viewport } from "./viewport.js" */

export class Plots {
  /** @type {Plot[]} */
  #plots = [];
  /** @type {Scene | undefined} */
  #scene;
  /** @type {number | null} */
  #cursor = null;
  /** @type {Plot | undefined} The plot on which the cursor was set. */
  #pointedAt;
  #onScreen = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        const plot = this.#plots.find(({ node }) => node === target);
        if (plot) plot.isOnScreen = isIntersecting;
      }
    },
    { rootMargin: "200px" },
  );
  #surface;
  #axis;
  #toggle;

  /**
   * @param {ParentNode} root
   * @param {Viewport} viewport
   * @param {(entityId: string) => void} toggle Hides or shows a channel.
   */
  constructor(root, viewport, toggle) {
    this.#surface = part(root, "#surface");
    this.#axis = part(root, "#axis");
    this.#toggle = toggle;
    new Gestures(this.#surface, viewport, {
      time: () => this.#cursor,
      set: (time, over) => this.#setCursor(time, over),
      select: (period) => this.#mark(period),
    });
  }

  /** @param {Scene} scene */
  show(scene) {
    this.#scene = scene;
    const groups = groupIntoPlots(scene.trend.channels);
    /** @param {{id: string}[][]} plots */
    const layout = (plots) => plots.map((lines) => lines.map(({ id }) => id)).join(" ");
    if (layout(groups) !== layout(this.#plots.map(({ lines }) => lines))) {
      this.#onScreen.disconnect();
      this.#plots = groups.map((lines) => new Plot(lines, this.#toggle));
      this.#surface.replaceChildren(...this.#plots.map(({ node }) => node));
      for (const { node } of this.#plots) this.#onScreen.observe(node);
    }
    showAxis(this.#axis, scene);
    this.#plots.forEach((plot, index) => {
      plot.lines = groups[index];
      plot.show(scene);
    });
    this.#readOut();
  }

  /**
   * Scroll to a channel's plot or, without a channel, to the first plot.
   * @param {string | null} entityId
   */
  reveal(entityId) {
    const own = this.#plots.find(({ lines }) => lines.some(({ id }) => id === entityId));
    (own ?? this.#plots[0])?.node.scrollIntoView({ block: "center" });
  }

  /**
   * @param {number | null} time
   * @param {Element | null} [over]
   */
  #setCursor(time, over = null) {
    if (time === null && this.#cursor === null) return;
    this.#cursor = time;
    this.#pointedAt = this.#plots.find(({ node }) => node.contains(over)) ?? this.#plots[0];
    this.#readOut();
  }

  #readOut() {
    if (!this.#scene) return;
    const { start, end } = this.#scene.view;
    const time = this.#cursor;
    const cursor = time !== null && start <= time && time <= end ? time : null;
    const scene = { ...this.#scene, cursor };
    for (const plot of this.#plots) plot.readOut(scene, plot === this.#pointedAt);
    showCursorTime(this.#axis, scene);
    this.#mark(cursor === null ? null : { start: cursor, end: cursor });
  }

  /**
   * Mark a period on every plot: a drag's selection, or the cursor's instant.
   * @param {Period | null} period
   */
  #mark(period) {
    const { style } = this.#surface;
    style.setProperty("--cursor-display", period ? "block" : "none");
    if (!(period && this.#scene)) return;
    const { left, width } = placeIn(period, this.#scene.view);
    style.setProperty("--cursor-left", left);
    style.setProperty("--cursor-width", width);
  }
}
