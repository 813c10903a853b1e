// The channels that a report is to have. All are chosen at first.

import { element, part } from "../common.js";

/** @import { Context } from "./requests.js" */
/** @typedef {{entity_id: string, name: string, page?: string | null}} Choice */

export const CHANNELS_TEMPLATE = `
  <details id="channels">
    <summary></summary>
    <label><input type="checkbox"><span data-text="report_all_channels"></span></label>
    <div></div>
  </details>`;

export const CHANNELS_STYLE = `
  #channels { padding: 0 8px; border: 1px solid var(--secondary-text-color); border-radius: 8px; }
  #channels summary { font-weight: 400; }
  #channels div {
    display: grid; grid-template-columns: repeat(auto-fill, minmax(140px, 1fr)); column-gap: 8px;
    max-height: 40vh; overflow-y: auto; border-top: 1px solid var(--divider-color);
  }
  #channels label { display: flex; gap: 8px; align-items: center; min-height: 44px; }
  #channels input {
    flex: none; width: 20px; height: 20px; margin: 0; accent-color: var(--primary-color);
  }`;

export class ChannelChoice {
  #root;
  #context;
  #all;
  /** @type {HTMLInputElement[]} */
  #boxes = [];

  /**
   * @param {ParentNode} root Holds the template.
   * @param {Context} context
   */
  constructor(root, context) {
    this.#root = part(root, "#channels");
    this.#context = context;
    this.#all = part(this.#root, "input", HTMLInputElement);
    this.#all.onchange = () => {
      for (const box of this.#boxes) box.checked = this.#all.checked;
    };
    this.#root.onchange = () => this.#summarize();
  }

  /** The entity IDs of the chosen channels. */
  get chosen() {
    return this.#boxes.filter((box) => box.checked).map((box) => box.value);
  }

  get allChosen() {
    return this.#boxes.every((box) => box.checked);
  }

  /** @param {Choice[]} channels */
  offer(channels) {
    const { allChosen, chosen } = this;
    this.#boxes = channels.map(({ entity_id: value }) =>
      element("input", { type: "checkbox", value, checked: allChosen || chosen.includes(value) }),
    );
    const labels = channels.map(({ entity_id, name, page }, index) => {
      const namesakes = channels.filter((other) => other.name === name);
      const hint = element("small", { hidden: namesakes.length < 2 }, page ?? entity_id);
      return element("label", {}, this.#boxes[index], element("span", {}, name, hint));
    });
    part(this.#root, "div").replaceChildren(...labels);
    this.#summarize();
  }

  #summarize() {
    const counts = { chosen: this.chosen.length, count: this.#boxes.length };
    this.#root.hidden = !counts.count;
    this.#all.checked = this.allChosen;
    this.#all.indeterminate = counts.chosen > 0 && !this.allChosen;
    part(this.#root, "summary").textContent = this.#context.say("report_channels", counts);
  }
}
