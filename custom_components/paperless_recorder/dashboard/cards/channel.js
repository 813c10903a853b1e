// A built-in tile with a channel's state and range below it. A connection is green or red.

import { showChannelMenu } from "./channel-dialogs.js";
import { channelLook, rangeText } from "./channel-text.js";
import { part } from "./common.js";
import { LiveCard, performAction } from "./live-card.js";
import { wordsOf } from "./moments.js";
import { followStatus } from "./status-feed.js";

/** @import { Status } from "./status-types.js" */
/** @import { Hass, HassElement, Say } from "./types.js" */

/**
 * @typedef {object} Config Any further option goes to the tile.
 * @property {string} [type]
 * @property {string} entity
 * @property {string} [name]
 * @property {boolean} [name_above] Whether the name gets lines of its own, as a tile cuts it off.
 */

// A tile takes its `color` only while its entity is on or has a value.
const CARD_STYLE = `
  :host { height: 100%; --tone: var(--state-icon-color); }
  ha-card { display: block; height: 100%; padding: 0; overflow: hidden; cursor: pointer; }
  ha-card.alarm, ha-card.warning { border-color: var(--tone); box-shadow: 0 0 0 1px var(--tone); }
  .tile {
    --state-inactive-color: var(--tone);
    --ha-card-background: transparent; --ha-card-border-width: 0; --ha-card-box-shadow: none;
  }
  .stale .tile { opacity: 0.5; }
  .name { padding: 10px 12px 0; font-weight: 500; }
  footer {
    display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 8px;
    padding: 0 12px 8px; font-size: 12px; color: var(--secondary-text-color);
  }
  .state { display: flex; gap: 4px; align-items: center; font-weight: 500; color: var(--ink); }
  ha-icon { --mdc-icon-size: 16px; }`;

const TEMPLATE = `
  <ha-card>
    <p class="name"></p>
    <div class="tile"></div>
    <footer>
      <span class="state"><ha-icon></ha-icon><span></span></span>
      <span class="range"></span>
    </footer>
  </ha-card>`;

export default class ChannelCard extends LiveCard {
  /** @type {Config} */
  #config = { entity: "" };
  /** @type {Status | undefined} */
  #status;
  /** @type {HassElement | undefined} */
  #tile;

  constructor() {
    super(CARD_STYLE, TEMPLATE);
    this.root.addEventListener("ll-custom", () => this.#open());
    for (const selector of [".name", "footer"]) {
      part(this.root, selector).onclick = () => this.#open();
    }
  }

  /** @param {Config} config */
  setConfig(config) {
    if (!config.entity) throw new Error("entity is missing");
    this.#config = config;
    part(this.root, ".name").textContent = config.name ?? "";
    part(this.root, ".name").hidden = !config.name_above;
    part(this.root, "footer").hidden = true;
    this.#makeTile();
  }

  getCardSize() {
    return 2;
  }

  getGridOptions() {
    return { columns: 6, min_columns: 6 };
  }

  async #makeTile() {
    const { createCardElement } = await window.loadCardHelpers();
    const { name_above, ...config } = this.#config;
    this.#tile = createCardElement({
      color: "var(--tone)",
      tap_action: { action: "fire-dom-event" },
      icon_tap_action: { action: "fire-dom-event" },
      ...config,
      // An empty name would bring back the entity's own.
      ...(name_above && { name: " " }),
      type: "tile",
    });
    this.#tile.addEventListener("ll-rebuild", (event) => {
      event.stopPropagation();
      this.#makeTile();
    });
    this.#tile.hass = this.hass;
    part(this.root, ".tile").replaceChildren(this.#tile);
    this.update();
  }

  get hass() {
    return super.hass;
  }

  set hass(hass) {
    super.hass = hass;
    if (this.#tile) this.#tile.hass = hass;
  }

  /** @param {Hass} hass */
  follow(hass) {
    return followStatus(hass, (status) => {
      this.#status = status;
      this.update();
    });
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    this.#status = undefined;
    this.update();
  }

  /**
   * @param {Hass | undefined} before
   * @param {Hass} now
   */
  needsRender(before, now) {
    const { entity } = this.#config;
    return super.needsRender(before, now) || before?.states[entity] !== now.states[entity];
  }

  get #instrument() {
    return this.#status?.instruments.find((each) => this.#config.entity in each.channels);
  }

  /**
   * @param {Hass} hass
   * @param {Say} say
   */
  render(hass, say) {
    const entity = hass.states[this.#config.entity];
    const channel = this.#instrument?.channels[this.#config.entity];
    const look = channelLook(this.#status, channel, entity, wordsOf(hass, say));
    const range = channel ? rangeText(channel, hass.locale, say) : "";
    const isConnection = entity?.attributes.device_class === "connectivity";
    const plainTone = isConnection ? (entity.state === "on" ? "good" : "alarm") : "";

    const card = part(this.root, "ha-card");
    card.className = look?.tone ?? plainTone;
    card.classList.toggle("stale", Boolean(this.#status?.stale));
    part(this.root, "footer").hidden = !(look || range);
    part(this.root, "ha-icon").setAttribute("icon", look?.icon ?? "");
    part(this.root, ".state span").textContent = look?.text ?? "";
    part(this.root, ".range").textContent = range;
  }

  async #open() {
    const { hass } = this;
    const { entity, name } = this.#config;
    const instrument = this.#status?.stale ? undefined : this.#instrument;
    const title = name ?? hass?.states[entity]?.attributes.friendly_name ?? entity;
    const showHistory = () => performAction(this, { action: "more-info", entity });
    if (!(hass && instrument)) return showHistory();
    await showChannelMenu(hass, { instrument, entity, name: title }, showHistory);
  }
}
