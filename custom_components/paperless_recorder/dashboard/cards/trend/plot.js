// One plot: its legend, its canvas, and the cursor on it.

import { element } from "../common.js";
import { bucketAt, reading, remarks } from "./lines.js";
import { paint } from "./painter.js";
import { spanOf } from "./scales.js";

/** @import { Line, Scene } from "./types.js" */

// The cursor explains a gap or an alarm from this far, so that a narrow one can be hit.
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
   * @param {(entityId: string) => void} toggle Hides or shows a channel.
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
   * Draw the plot only while it is on the screen, so that many plots cost little memory.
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
   * Write each channel's name and value into the legend.
   * @param {Scene} scene
   * @param {boolean} explains Whether to show the remarks on the cursor's time as well.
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
 * Set an element's text only if it differs, so that a screen reader does not repeat it.
 * @param {HTMLElement} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
