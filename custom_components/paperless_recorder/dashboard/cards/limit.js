// A row for a limit on the instrument. A change is written only once the user confirms it.

import { limitText } from "./channel-text.js";
import { part } from "./common.js";
import { showDialog } from "./dialog.js";
import { LiveCard } from "./live-card.js";

/** @import { Hass, Say } from "./types.js" */

/**
 * @typedef {object} Config
 * @property {string} entity
 * @property {string} [name]
 * @property {string} [group] What the limit belongs to, where others have the same name.
 */

const ROW_STYLE = `
  label { display: flex; flex-wrap: wrap; gap: 4px 8px; align-items: center; min-height: 40px; }
  .name { flex: 1 1 90px; overflow-wrap: anywhere; }
  label input[type="number"] { width: 110px; margin: 0; text-align: end; }
  input:disabled { opacity: 0.5; }
  .field { margin-inline-start: auto; white-space: nowrap; }
  .unit { display: inline-block; min-width: 24px; color: var(--secondary-text-color); }`;

const TEMPLATE = `
  <label>
    <span class="name"></span>
    <span class="field"><input type="number" step="any" required> <span class="unit"></span></span>
  </label>`;

export default class LimitRow extends LiveCard {
  /** @type {Config} */
  #config = { entity: "" };
  /** @type {Say | undefined} */
  #say;
  #input = part(this.root, "input", HTMLInputElement);
  #isEdited = false;
  #isAsking = false;

  constructor() {
    super(ROW_STYLE, TEMPLATE);
    this.#input.oninput = () => {
      this.#isEdited = true;
    };
    // The event `change` would also come with each step of the arrow keys.
    this.#input.onblur = () => this.#finishEditing();
    this.#input.onkeydown = (event) => {
      if (event.key === "Escape") this.#reset();
      if (event.key !== "Enter") return;
      // Otherwise this same key would press the dialog's first button.
      event.preventDefault();
      if (this.#input.reportValidity()) this.#finishEditing();
    };
  }

  /** @param {Config} config */
  setConfig(config) {
    if (!config.entity) throw new Error("entity is missing");
    this.#config = config;
    this.#reset();
  }

  /**
   * @param {Hass | undefined} before
   * @param {Hass} now
   */
  needsRender(before, now) {
    const { entity } = this.#config;
    return before?.states[entity] !== now.states[entity];
  }

  get #entity() {
    return this.hass?.states[this.#config.entity];
  }

  get #name() {
    return this.#config.name ?? this.#entity?.attributes.friendly_name ?? this.#config.entity;
  }

  get #value() {
    return Number.parseFloat(this.#entity?.state ?? "");
  }

  /**
   * @param {Hass} _hass
   * @param {Say} say
   */
  render(_hass, say) {
    this.#say = say;
    const { state = "unavailable", attributes = {} } = this.#entity ?? {};
    part(this.root, ".name").textContent = this.#name;
    part(this.root, ".unit").textContent = attributes.unit_of_measurement ?? "";
    this.#input.disabled = state === "unavailable";
    if (!this.#isEdited) this.#input.value = Number.isNaN(this.#value) ? "" : String(this.#value);
  }

  #reset() {
    this.#isEdited = false;
    this.update();
  }

  async #finishEditing() {
    if (this.#isAsking || !this.#isEdited) return;
    const value = this.#input.valueAsNumber;
    this.#isAsking = true;
    try {
      if (!Number.isNaN(value) && value !== this.#value) await this.#ask(value);
    } finally {
      this.#isAsking = false;
      this.#reset();
    }
  }

  /** @param {number} value */
  async #ask(value) {
    const { hass } = this;
    const say = this.#say;
    if (!(hass && say && this.#entity)) return;
    const { entity_id, state, attributes } = this.#entity;
    /** @param {number} number */
    const text = (number) => limitText(hass.locale, number, attributes.unit_of_measurement);
    const old = Number.isNaN(this.#value)
      ? hass.formatEntityState(this.#entity)
      : text(this.#value);
    const name = [this.#config.group, this.#name].filter(Boolean).join(": ");
    await showDialog(hass, {
      title: say("limit_title"),
      content: [say("limit_question", { name, old, new: text(value) })],
      confirm: say("limit_confirm"),
      action: async () => {
        if (this.#entity?.state !== state) throw new Error(say("limit_changed"));
        await hass.callService("number", "set_value", { value }, { entity_id }, false);
      },
    });
  }
}
