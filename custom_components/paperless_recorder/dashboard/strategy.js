// The dashboard is built in Python. This only asks for it.

const REGISTRIES = ["entities", "devices", "language"];

class PaperlessRecorderStrategy extends HTMLElement {
  static noEditor = true;
  static registryDependencies = REGISTRIES;

  static getCreateSuggestions() {
    return { title: "Paperless Recorder", icon: "mdi:chart-line" };
  }

  static generate(config, hass) {
    return hass.callWS({
      type: "paperless_recorder/dashboard",
      language: hass.language,
      hours_to_show: config.hours_to_show,
    });
  }
}

const TAG = "ll-strategy-dashboard-paperless-recorder";

// The frontend replaces the registry of elements while it starts.
customElements.whenDefined("home-assistant").then(() => {
  if (customElements.get(TAG)) return;
  customElements.define(TAG, PaperlessRecorderStrategy);
  (window.customStrategies ??= []).push({
    type: "paperless-recorder",
    strategyType: "dashboard",
    name: "Paperless Recorder",
    description: document.documentElement.lang.startsWith("de")
      ? "Trends, Werte und Alarme aller Geräte"
      : "Trends, values and alarms of every instrument",
  });
});
