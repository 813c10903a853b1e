// The dashboard is built in Python. This asks for it, keeps the names of its rows
// whole, loads its cards, and signs its downloads.

const REGISTRIES = ["entities", "devices", "language"];
// Each is the default export of cards/NAME.js, and becomes `paperless-recorder-NAME`.
const CARDS = ["alarms", "reports"];
const REPORTS = "/api/paperless_recorder/reports/";

// Their attribute `last_report` changes with every new report.
let reportButtons = [];

class PaperlessRecorderStrategy extends HTMLElement {
  static noEditor = true;
  static registryDependencies = REGISTRIES;

  static getCreateSuggestions() {
    return { title: "Paperless Recorder", icon: "mdi:chart-line" };
  }

  static shouldRegenerate(_config, before, now) {
    const lastReport = (hass, id) => hass.states[id]?.attributes.last_report;
    return (
      REGISTRIES.some((name) => before[name] !== now[name]) ||
      reportButtons.some((id) => lastReport(before, id) !== lastReport(now, id))
    );
  }

  static async generate(config, hass) {
    const { views, report_buttons } = await hass.callWS({
      type: "paperless_recorder/dashboard",
      language: hass.language,
      hours_to_show: config.hours_to_show,
    });
    reportButtons = report_buttons;
    return { views };
  }
}

// A built-in row cuts its name off to make room for its field. Here the name stands
// above that row, and wraps.
class NamedRow extends HTMLElement {
  async setConfig({ type: _type, name, ...config }) {
    const label = document.createElement("div");
    label.textContent = name;
    label.style.overflowWrap = "anywhere";
    this.style.display = "block";
    this.setAttribute("role", "group");
    this.setAttribute("aria-label", name);

    const { createRowElement } = await window.loadCardHelpers();
    // An empty name would bring back the entity's own.
    this._row = createRowElement({ ...config, name: " " });
    // A kind of row that is loaded on demand asks to be made again once it is there.
    this._row.addEventListener("ll-rebuild", (event) => {
      event.stopPropagation();
      this.setConfig({ name, ...config });
    });
    this.hass = this._hass;
    this.replaceChildren(label, this._row);
  }

  set hass(hass) {
    this._hass = hass;
    if (hass && this._row) this._row.hass = hass;
  }
}

async function download(event) {
  const path = event.detail?.paperless_recorder_download;
  if (!path?.startsWith(REPORTS)) return;
  const { hass } = document.querySelector("home-assistant");
  const signed = await hass.callWS({ type: "auth/sign_path", path });
  const link = document.createElement("a");
  link.href = hass.hassUrl(signed.path);
  link.download = path.slice(REPORTS.length);
  link.click();
}

async function defineCard(name) {
  // This script's version keeps a browser from using the card of an older one.
  const card = await import(`./cards/${name}.js${new URL(import.meta.url).search}`);
  customElements.define(`paperless-recorder-${name}`, card.default);
}

const TAG = "ll-strategy-dashboard-paperless-recorder";

// The frontend replaces the registry of elements while it starts.
customElements.whenDefined("home-assistant").then(() => {
  if (customElements.get(TAG)) return;
  customElements.define("paperless-recorder-row", NamedRow);
  customElements.define(TAG, PaperlessRecorderStrategy);
  CARDS.forEach(defineCard);
  window.addEventListener("ll-custom", download);
  (window.customStrategies ??= []).push({
    type: "paperless-recorder",
    strategyType: "dashboard",
    name: "Paperless Recorder",
    description: document.documentElement.lang.startsWith("de")
      ? "Trends, Werte und Alarme aller Geräte"
      : "Trends, values and alarms of every instrument",
  });
});
