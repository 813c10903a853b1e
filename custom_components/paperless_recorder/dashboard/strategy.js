// The dashboard's strategy, which fetches the views that views.py builds. This script also
// defines a row with a whole name, and loads the cards.

/** @import { Hass, HassElement } from "./cards/types.js" */

const DOMAIN = "paperless_recorder";
const REGISTRIES = /** @type {const} */ (["entities", "devices", "language"]);
// Each is the default export of cards/NAME.js, and becomes `paperless-recorder-NAME`.
const CARDS = ["alarms", "reports", "status", "channel", "limit", "trend"];
const REPORTS = `/api/${DOMAIN}/reports/`;
// A browser must not use the cards of an older version. The loader in early_start.py does not
// know the version, so the time stands in for it.
const VERSION = new URL(import.meta.url).searchParams.get("v") ?? Date.now();
const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 30_000;

class PaperlessRecorderStrategy extends HTMLElement {
  static noEditor = true;
  static registryDependencies = REGISTRIES;

  static getCreateSuggestions() {
    return { title: "Paperless Recorder", icon: "mdi:chart-line" };
  }

  /**
   * @param {object} _config
   * @param {Hass} before
   * @param {Hass} now
   */
  static shouldRegenerate(_config, before, now) {
    return REGISTRIES.some((name) => before[name] !== now[name]);
  }

  /**
   * @param {{hours_to_show?: number}} config
   * @param {Hass} hass
   */
  static generate(config, hass) {
    return hass.callWS({
      type: `${DOMAIN}/dashboard`,
      language: hass.language,
      hours_to_show: config.hours_to_show,
    });
  }
}

// A built-in row cuts its name off to make room for its field. Here the name stands
// above that row, and wraps.
class NamedRow extends HTMLElement {
  /** @type {Hass | undefined} */
  #hass;
  /** @type {HassElement | undefined} */
  #row;

  /** @param {{name: string, row_type?: string}} config Further options go to the built-in row. */
  async setConfig(config) {
    const { name, row_type: type } = config;
    const label = document.createElement("div");
    label.textContent = name;
    label.style.overflowWrap = "anywhere";
    this.style.display = "block";
    this.setAttribute("role", "group");
    this.setAttribute("aria-label", name);

    const { createRowElement } = await window.loadCardHelpers();
    // An empty name would bring back the entity's own.
    this.#row = createRowElement({ ...config, type, name: " " });
    // A kind of row that is loaded on demand asks to be made again once it is there.
    this.#row.addEventListener("ll-rebuild", (event) => {
      event.stopPropagation();
      this.setConfig(config);
    });
    this.hass = this.#hass;
    this.replaceChildren(label, this.#row);
  }

  /** @param {Hass | undefined} hass */
  set hass(hass) {
    this.#hass = hass;
    if (hass && this.#row) this.#row.hass = hass;
  }
}

/**
 * Import a module of the cards, and keep trying for as long as the network fails.
 * A browser remembers a fetch that failed, so each attempt has a folder of its own.
 * @param {string} name
 */
async function importUntilFetched(name) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await import(`/${DOMAIN}/cards-${VERSION}-${attempt}/${name}.js`);
    } catch (error) {
      // Browsers report a failed fetch as a TypeError.
      if (!(error instanceof TypeError)) throw error;
      console.warn(`Paperless Recorder could not fetch ${name}.js, and will try again`, error);
    }
    const pause = Math.min(FIRST_RETRY_MS * 2 ** attempt, MAX_RETRY_MS);
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

/**
 * Download the report that a built-in card names in its action `fire-dom-event`.
 * A dashboard that the user took control of under release 1.2.0 has such cards.
 * @param {Event} event
 */
async function downloadReport(event) {
  const path = /** @type {CustomEvent} */ (event).detail?.paperless_recorder_download;
  const hass = document.querySelector("home-assistant")?.hass;
  if (!(hass && path?.startsWith(REPORTS))) return;
  /** @type {typeof import("./cards/common.js")} */
  const { download } = await importUntilFetched("common");
  await download(hass, path);
}

/**
 * Load and define one card. If that fails, the other cards still load.
 * @param {string} name
 */
async function defineCard(name) {
  try {
    const card = await importUntilFetched(name);
    customElements.define(`paperless-recorder-${name}`, card.default);
  } catch (error) {
    console.error(`The card paperless-recorder-${name} did not load`, error);
  }
}

const TAG = "ll-strategy-dashboard-paperless-recorder";

// The frontend replaces the registry of elements while it starts.
customElements.whenDefined("home-assistant").then(() => {
  if (customElements.get(TAG)) return;
  customElements.define("paperless-recorder-row", NamedRow);
  customElements.define(TAG, PaperlessRecorderStrategy);
  window.customStrategies ??= [];
  window.customStrategies.push({
    type: "paperless-recorder",
    strategyType: "dashboard",
    name: "Paperless Recorder",
    description: document.documentElement.lang.startsWith("de")
      ? "Trends, Werte und Alarme aller Geräte"
      : "Trends, values and alarms of every instrument",
  });
  window.addEventListener("ll-custom", downloadReport);
  for (const name of CARDS) defineCard(name);
});
