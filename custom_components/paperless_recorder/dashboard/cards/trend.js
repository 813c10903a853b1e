// The trend card. It draws the record of an instrument or of chosen channels, for any
// period from a minute to all that is kept.

import { checkConfig, configForm, pickerEntry, stubConfig } from "./trend/config.js";
import { Panel } from "./trend/panel.js";

/** @import { Config } from "./trend/types.js" */
/** @import { Hass } from "./types.js" */

const MAX_IDLE_PANELS = 20;

/**
 * The panels of cards that left the page, by config. The dashboard makes its cards anew
 * whenever an entity or a device is edited, and a new card goes on with the old one's view.
 * @type {Map<string, Panel>}
 */
const idlePanels = new Map();

export default class TrendCard extends HTMLElement {
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Config | undefined} */
  #config;
  /** @type {Panel | undefined} */
  #panel;

  static getStubConfig = stubConfig;

  static getConfigForm() {
    const app = document.querySelector("home-assistant");
    return app && configForm(app.hass);
  }

  /** @param {Record<string, unknown>} config */
  setConfig(config) {
    const checked = checkConfig(config);
    this.#releasePanel();
    this.#config = checked;
    this.connectedCallback();
  }

  /** @param {Hass} hass */
  set hass(hass) {
    this.#hass = hass;
    if (this.#panel) this.#panel.hass = hass;
    else this.connectedCallback();
  }

  connectedCallback() {
    // The card that this one replaces may leave the page just after this one came.
    queueMicrotask(() => this.#takePanel());
  }

  disconnectedCallback() {
    this.#releasePanel();
  }

  #takePanel() {
    if (this.#panel || !(this.isConnected && this.#hass && this.#config)) return;
    const key = JSON.stringify(this.#config);
    this.#panel = idlePanels.get(key) ?? new Panel(this.#hass, this.#config);
    idlePanels.delete(key);
    this.style.display = "block";
    this.replaceChildren(this.#panel.host);
    this.#panel.hass = this.#hass;
    this.#panel.isShown = true;
  }

  #releasePanel() {
    if (!this.#panel) return;
    this.#panel.isShown = false;
    idlePanels.set(JSON.stringify(this.#config), this.#panel);
    this.#panel = undefined;
    const [oldest] = idlePanels.keys();
    if (idlePanels.size > MAX_IDLE_PANELS) idlePanels.delete(oldest);
  }

  getCardSize() {
    return 10;
  }

  getGridOptions() {
    return { columns: "full", min_columns: 12 };
  }
}

window.customCards ??= [];
window.customCards.push(pickerEntry());
