// One plot: its legend, its canvas, and the cursor on it.

import { element } from "../common.js";
import { bucketAt, reading, remarks } from "./lines.js";
import { paint } from "./painter.js";
import { spanOf } from "./scales.js";

/** @import { Line, Scene } from "./types.js" */

// A gap or an alarm that is a pixel wide can be hit from this far.
const REACH_PIXELS = 3;
const MAX_REMARKS = 8;

export class Plot {
  #canvas = element("canvas", {});
  #remarks = element("div", { className: "remarks", hidden: true });
  #area = element(
    "div",
    { className: "area" },
    element("i", { className: "cursor" }),
    this.#remarks,
  );
  #chart = element("div", { className: "chart" }, this.#canvas, this.#area);
  #isOnScreen = false;
  /** @type {Scene | undefined} */
  #scene;
  #legend;

  /**
   * @param {Line[]} lines
   * @param {(entityId: string) => void} toggle hides or shows a channel
   */
  constructor(lines, toggle) {
    this.lines = lines;
    this.#legend = lines.map(({ id, color }) => {
      const [name, value] = [element("span", {}), element("small", {})];
      const button = element("button", { type: "button", onclick: () => toggle(id) }, name, value);
      button.style.setProperty("--line-color", color);
      return { button, name, value };
    });
    const buttons = this.#legend.map(({ button }) => button);
    this.node = element(
      "section",
      { className: lines.length > 1 ? "plot" : "plot single" },
      element("div", { className: "legend" }, ...buttons),
      this.#chart,
    );
  }

  /**
   * Only plots on the screen are drawn and hold a bitmap, so their number costs little.
   * @param {boolean} isOnScreen
   */
  set isOnScreen(isOnScreen) {
    this.#isOnScreen = isOnScreen;
    this.#paint();
  }

  /** @param {Scene} scene */
  #shown({ hidden }) {
    return this.lines.filter(({ id }) => !hidden.has(id));
  }

  #paint() {
    if (this.#isOnScreen && this.#scene) paint(this.#canvas, this.#shown(this.#scene), this.#scene);
    else this.#canvas.width = 0;
  }

  /** @param {Scene} scene */
  show(scene) {
    this.#scene = scene;
    this.#chart.hidden = !this.#shown(scene).length;
    this.#paint();
  }

  /**
   * Read out the values, and explain the cursor's time if the cursor was set on this plot.
   * @param {Scene} scene
   * @param {boolean} explains
   */
  readOut(scene, explains) {
    this.lines.forEach((line, index) => {
      const { button, name, value } = this.#legend[index];
      button.ariaPressed = String(!scene.hidden.has(line.id));
      setText(name, line.name);
      setText(value, reading(line, scene));
    });
    const rows = explains ? this.#explain(scene) : [];
    this.#remarks.hidden = !rows.length;
    this.#remarks.replaceChildren(...rows);
  }

  /** @param {Scene} scene */
  #explain(scene) {
    const { cursor, view, trend } = scene;
    if (cursor === null) return [];
    const bucket = bucketAt(cursor, trend);
    const reach = (spanOf(view) / this.#area.clientWidth) * REACH_PIXELS;
    const near = { start: bucket.start - reach, end: bucket.end + reach };
    this.#remarks.classList.toggle("left", cursor > (view.start + view.end) / 2);
    return remarks(this.#shown(scene), near, scene)
      .slice(0, MAX_REMARKS)
      .map(({ names, text }) => element("p", {}, element("b", {}, names.join(", ")), ` ${text}`));
  }
}

/**
 * Change a text only if it differs, which spares the layout and a screen reader.
 * @param {HTMLElement} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
