// The base of the cards that have texts and follow a subscription while they are on the page.

import { loadTexts, STYLE } from "./common.js";

/** @import { Hass, Say } from "./types.js" */

// An element with one of these classes has the color in `--tone`, and `--ink` for its text.
export const TONES = `
  .good { --tone: var(--success-color); }
  .alarm { --tone: var(--error-color); }
  .warning { --tone: var(--warning-color); }
  .suspended { --tone: var(--info-color); }
  .unknown { --tone: var(--secondary-text-color); }
  .good, .alarm, .warning, .suspended, .unknown {
    --ink: color-mix(in srgb, var(--tone) 65%, var(--primary-text-color));
  }
  ha-icon { flex: none; display: flex; color: var(--tone); }`;

/**
 * Have the frontend carry out an action, as a built-in card's `tap_action` does.
 * @param {EventTarget} source
 * @param {{action: string, [field: string]: unknown}} action
 */
export function performAction(source, action) {
  const detail = { action: "tap", config: { entity: action.entity, tap_action: action } };
  source.dispatchEvent(new CustomEvent("hass-action", { bubbles: true, composed: true, detail }));
}

export class LiveCard extends HTMLElement {
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Say | undefined} */
  #say;
  /** @type {(() => void) | undefined} */
  #stop;

  /**
   * @param {string} style
   * @param {string} template Fixed HTML, never with a name or a value in it.
   */
  constructor(style, template) {
    super();
    this.root = this.attachShadow({ mode: "open" });
    this.root.innerHTML = `<style>${STYLE}${TONES}${style}</style>${template}`;
  }

  get hass() {
    return this.#hass;
  }

  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (!hass) return;
    if (before?.language !== hass.language) this.restart();
    else if (hass.connected && !before.connected) this.#loadTexts(hass);
    if (this.needsRender(before, hass)) this.update();
  }

  connectedCallback() {
    this.restart();
  }

  disconnectedCallback() {
    this.#stop?.();
    this.#stop = undefined;
  }

  /** Start the card's subscription anew, as after a change of its configuration. */
  restart() {
    this.disconnectedCallback();
    if (!(this.isConnected && this.#hass)) return;
    this.#stop = this.follow(this.#hass);
    this.#loadTexts(this.#hass);
  }

  /** Render the card, if it has both `hass` and its texts. */
  update() {
    if (this.#hass && this.#say) this.render(this.#hass, this.#say);
  }

  /** @param {Hass} hass */
  async #loadTexts(hass) {
    // Without a connection this fails, and is repeated when there is one again.
    const say = await loadTexts(hass).catch(() => undefined);
    if (say && hass.language === this.#hass?.language) this.#say = say;
    this.update();
  }

  /**
   * Subscribe to what the card shows.
   * @param {Hass} _hass
   * @returns {(() => void) | undefined} The function that unsubscribes.
   */
  follow(_hass) {
    return undefined;
  }

  /**
   * Whether a new `hass` changes what the card shows. One comes with every change of any state.
   * @param {Hass | undefined} before
   * @param {Hass} now
   */
  needsRender(before, now) {
    return before?.locale !== now.locale;
  }

  /**
   * Bring the card's elements up to date.
   * @param {Hass} _hass
   * @param {Say} _say
   */
  render(_hass, _say) {}
}
