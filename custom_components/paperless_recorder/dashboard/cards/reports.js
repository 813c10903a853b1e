// The card that makes a report on any period or past batch, and lists the earlier ones.

import { DOMAIN, element, explain, loadTexts, part, STYLE } from "./common.js";
import { CHANNELS_STYLE } from "./reports/channels.js";
import { FORM_TEMPLATE, ReportForm } from "./reports/form.js";
import { LIST_TEMPLATE, ReportList } from "./reports/list.js";
import { ROW_STYLE } from "./reports/row.js";

/** @import { Choice } from "./reports/channels.js" */
/** @import { Context } from "./reports/requests.js" */
/** @import { Hass } from "./types.js" */
/** @typedef {{device_id: string, signals?: Choice[]}} Config */

const TEMPLATE = `
<style>
  ${STYLE}
  ha-card { grid-template-columns: minmax(0, 1fr); gap: 0; padding: 4px 16px; }
  ha-card > details[open] { padding-bottom: 12px; }
  ha-card > [role="alert"], #none { padding: 8px 0; }
  summary { padding: 12px 0; cursor: pointer; font-weight: 500; }
  ul { max-height: none; overflow: visible; }
  #archive, #latest { border-top: 1px solid var(--divider-color); }
  #latest { padding-top: 12px; }
  #presets { display: flex; flex-wrap: wrap; gap: 8px; }
  #presets button { flex: auto; padding: 0 10px; border: 1px solid var(--primary-color); }
  #presets [aria-pressed="false"] { color: var(--primary-color); background: none; }
  ${CHANNELS_STYLE}
  ${ROW_STYLE}
</style>
<ha-card>${FORM_TEMPLATE}${LIST_TEMPLATE}</ha-card>`;

/** The form and the list of one instrument's reports. */
class Panel {
  host = element("div");
  #root = this.host.attachShadow({ mode: "open" });
  #form;
  #list;

  /**
   * @param {Hass} hass
   * @param {string} deviceId
   */
  constructor(hass, deviceId) {
    const reportsChanged = () => {
      this.#form.forgetReport();
      this.#list.load();
    };
    /** @type {Context} */
    this.context = { hass, deviceId, say: (key) => key, reportsChanged };
    this.#root.innerHTML = TEMPLATE;
    this.#form = new ReportForm(this.#root, this.context);
    this.#list = new ReportList(this.#root, this.context);
  }

  /** @param {Choice[]} [signals] */
  async load(signals) {
    const { context } = this;
    try {
      context.say = await loadTexts(context.hass);
    } catch (error) {
      const textContent = await explain(context.hass, error);
      Object.assign(part(this.#root, "#not-found"), { textContent, hidden: false });
      return;
    }
    for (const each of this.#root.querySelectorAll("[data-text]")) {
      each.textContent = context.say(each.getAttribute("data-text") ?? "");
    }
    await Promise.all([this.#form.load(signals), this.#list.load()]);
  }
}

/**
 * Panels outlast their cards. A dashboard makes its cards anew whenever an entity is added or
 * renamed, which must not empty a form.
 * @type {Panel[]}
 */
const panels = [];

/**
 * Return a panel of an instrument that no card shows.
 * @param {Hass} hass
 * @param {string} deviceId
 */
function freePanel(hass, deviceId) {
  const free = panels.find((each) => each.context.deviceId === deviceId && !each.host.isConnected);
  if (free) return free;
  const panel = new Panel(hass, deviceId);
  panels.push(panel);
  return panel;
}

/**
 * Return the entity of an instrument's report button, whose `last_report` names the newest report.
 * @param {Hass} hass
 * @param {string} [deviceId] By default, that of any instrument.
 */
function reportButton(hass, deviceId) {
  return Object.values(hass.entities).find(
    (each) =>
      each.platform === DOMAIN &&
      each.translation_key === "report" &&
      (!deviceId || each.device_id === deviceId),
  );
}

export default class ReportsCard extends HTMLElement {
  /** @type {Config | undefined} */
  #config;
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Panel | undefined} */
  #panel;
  #buttonId = "";
  #loadQueued = false;

  static getConfigForm() {
    const selector = { device: { filter: { integration: DOMAIN } } };
    return { schema: [{ name: "device_id", required: true, selector }] };
  }

  /** @param {Hass} hass */
  static getStubConfig(hass) {
    return { device_id: reportButton(hass)?.device_id };
  }

  /** @param {Config} config */
  setConfig(config) {
    if (!config.device_id) throw new Error("device_id is missing");
    this.#config = config;
    this.style.display = "block";
    this.#queueLoad();
  }

  /** @param {Hass} hass */
  set hass(hass) {
    const before = this.#hass && this.#dependencies(this.#hass);
    this.#hass = hass;
    if (this.#panel) this.#panel.context.hass = hass;
    if (this.#dependencies(hass).some((each, index) => each !== before?.[index])) this.#queueLoad();
  }

  connectedCallback() {
    this.#queueLoad();
  }

  getCardSize() {
    return 8;
  }

  /**
   * Return the parts of `hass` whose change makes the card load again.
   * @param {Hass} hass
   */
  #dependencies({ language, locale, connected, config, entities, states }) {
    const lastReport = states[this.#buttonId]?.attributes.last_report;
    return [language, locale, connected, config, entities, lastReport];
  }

  // Loading is put off until the card that this one replaces has left the page and freed its panel.
  #queueLoad() {
    if (this.#loadQueued) return;
    this.#loadQueued = true;
    queueMicrotask(() => {
      this.#loadQueued = false;
      if (this.isConnected && this.#hass && this.#config) this.#load(this.#hass, this.#config);
    });
  }

  /**
   * @param {Hass} hass
   * @param {Config} config
   */
  #load(hass, { device_id: deviceId, signals }) {
    if (this.#panel?.context.deviceId !== deviceId || !this.contains(this.#panel.host)) {
      this.#panel = freePanel(hass, deviceId);
      this.replaceChildren(this.#panel.host);
    }
    this.#buttonId = reportButton(hass, deviceId)?.entity_id ?? "";
    this.#panel.context.hass = hass;
    this.#panel.load(signals);
  }
}

const german = document.documentElement.lang.startsWith("de");
window.customCards ??= [];
window.customCards.push({
  type: "paperless-recorder-reports",
  name: german ? "Paperless Recorder: Berichte" : "Paperless Recorder: Reports",
  description: german
    ? "Erstellt und zeigt die Berichte eines Geräts"
    : "Makes and lists the reports of an instrument",
});
