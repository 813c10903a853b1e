// A built-in tile with a channel's state and range below it. A connection is green or red.

import { showChannelMenu } from "./channel-dialogs.js";
import { channelLook, rangeText } from "./channel-text.js";
import { part } from "./common.js";
import { performAction } from "./live-card.js";
import { wordsOf } from "./moments.js";
import { StatusBoundCard } from "./status-bound-card.js";

/** @import { Hass, HassElement, Say } from "./types.js" */

/**
 * @typedef {object} Config Any further option goes to the tile.
 * @property {string} [type]
 * @property {string} entity
 * @property {string} [name]
 */

// The width of a tile's icon, gaps and border, and a few pixels to spare.
const BESIDE_NAME_PX = 72;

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
  .name, .ruler { font-weight: 500; letter-spacing: 0.1px; }
  .name { padding: 10px 12px 0; }
  .ruler { width: max-content; height: 0; visibility: hidden; }
  footer {
    display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 8px;
    padding: 0 12px 8px; font-size: 12px; color: var(--secondary-text-color);
  }
  .state { display: flex; gap: 4px; align-items: center; font-weight: 500; color: var(--ink); }
  ha-icon { --mdc-icon-size: 16px; }`;

const TEMPLATE = `
  <ha-card>
    <p class="ruler"></p>
    <p class="name" hidden></p>
    <div class="tile"></div>
    <footer>
      <span class="state"><ha-icon></ha-icon><span></span></span>
      <span class="range"></span>
    </footer>
  </ha-card>`;

export default class ChannelCard extends StatusBoundCard {
  /** @type {Config} */
  #config = { entity: "" };
  /** @type {HassElement | undefined} */
  #tile;

  constructor() {
    super(CARD_STYLE, TEMPLATE);
    this.root.addEventListener("ll-custom", () => this.#open());
    for (const selector of [".name", "footer"]) {
      part(this.root, selector).onclick = () => this.#open();
    }
    // Moving the name resizes the card, which an observer must not do within its own frame.
    const sizes = new ResizeObserver(() => requestAnimationFrame(() => this.#placeName()));
    sizes.observe(this);
    sizes.observe(part(this.root, ".ruler"));
  }

  /** @param {Config} config */
  setConfig(config) {
    if (!config.entity) throw new Error("entity is missing");
    this.#config = config;
    part(this.root, "footer").hidden = true;
    this.#makeTile();
  }

  getCardSize() {
    return 2;
  }

  getGridOptions() {
    return { columns: 6, min_columns: 6 };
  }

  /** Move a name that the tile would cut off to lines of its own above it. */
  #placeName() {
    const name = part(this.root, ".name");
    const fits = part(this.root, ".ruler").offsetWidth <= this.offsetWidth - BESIDE_NAME_PX;
    if (!this.offsetWidth || fits === name.hidden) return;
    name.hidden = fits;
    this.#makeTile();
  }

  async #makeTile() {
    const { createCardElement } = await window.loadCardHelpers();
    const isNameAbove = !part(this.root, ".name").hidden;
    this.#tile = createCardElement({
      color: "var(--tone)",
      tap_action: { action: "fire-dom-event" },
      icon_tap_action: { action: "fire-dom-event" },
      ...this.#config,
      // An empty name would bring back the entity's own.
      ...(isNameAbove && { name: " " }),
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

  /**
   * @param {Hass | undefined} before
   * @param {Hass} now
   */
  needsRender(before, now) {
    const { entity } = this.#config;
    return super.needsRender(before, now) || before?.states[entity] !== now.states[entity];
  }

  get #name() {
    const { entity, name } = this.#config;
    return name ?? this.hass?.states[entity]?.attributes.friendly_name ?? entity;
  }

  get #instrument() {
    return this.status?.instruments.find((each) => this.#config.entity in each.channels);
  }

  /**
   * @param {Hass} hass
   * @param {Say} say
   */
  render(hass, say) {
    const entity = hass.states[this.#config.entity];
    const channel = this.#instrument?.channels[this.#config.entity];
    const look = channelLook(this.status, channel, entity, wordsOf(hass, say));
    /** @param {"alarm" | "warning"} [level] */
    const limits = (level) => (channel ? rangeText(channel, hass.locale, say, level) : "");
    // Beside a warning, the alarm limits would suggest that the value is fine.
    const range = limits(channel?.alarm?.level) || limits();
    const isConnection = entity?.attributes.device_class === "connectivity";
    const plainTone = isConnection ? (entity.state === "on" ? "good" : "alarm") : "";

    for (const each of this.root.querySelectorAll(".name, .ruler")) each.textContent = this.#name;
    const card = part(this.root, "ha-card");
    card.className = look?.tone ?? plainTone;
    card.classList.toggle("stale", Boolean(this.status?.stale));
    part(this.root, "footer").hidden = !(look || range);
    part(this.root, "ha-icon").setAttribute("icon", look?.icon ?? "");
    part(this.root, ".state span").textContent = look?.text ?? "";
    part(this.root, ".range").textContent = range;
  }

  async #open() {
    const { hass } = this;
    const { entity } = this.#config;
    const instrument = this.status?.stale ? undefined : this.#instrument;
    const showHistory = () => performAction(this, { action: "more-info", entity });
    if (!(hass && instrument)) return showHistory();
    await showChannelMenu(hass, { instrument, entity, name: this.#name }, showHistory);
  }
}
