// The plant at a glance: that all is in order, or else what is not, the worst first.

import { confirmResume } from "./channel-dialogs.js";
import { DOMAIN, element, part } from "./common.js";
import { performAction } from "./live-card.js";
import { wordsOf } from "./moments.js";
import { StatusBoundCard } from "./status-bound-card.js";
import { headline, statusLines } from "./status-text.js";

/** @import { Line } from "./status-text.js" */
/** @import { Hass, Say } from "./types.js" */

/**
 * @typedef {object} Config
 * @property {string} [device_id] The one instrument to show.
 * @property {Record<string, string>} [navigation_paths] By device ID, where its lines lead.
 */

// Further lines are folded, so that one instrument's alarms leave room for another's.
const MAX_LINES_OF_A_KIND = 3;

const CARD_STYLE = `
  ha-card { gap: 8px; }
  ha-card.alarm, ha-card.warning { border-color: var(--tone); box-shadow: 0 0 0 1px var(--tone); }
  header, .line { display: flex; gap: 12px; align-items: center; }
  header ha-icon { --mdc-icon-size: 32px; }
  h2 { margin: 0; font-size: 18px; font-weight: 500; }
  ul { max-height: none; }
  ul.stale { opacity: 0.6; }
  li { display: flex; flex-wrap: wrap; align-items: center; justify-content: end; }
  .line {
    flex: 1 1 200px; box-sizing: border-box; min-height: 44px; padding: 6px 4px;
    border-radius: 0; text-align: start; font-weight: inherit; color: inherit; background: none;
  }
  b { font-weight: 500; }
  .more { padding-inline-start: 40px; color: var(--primary-color); }`;

const TEMPLATE = `
  <ha-card>
    <header role="status"><ha-icon></ha-icon><div><h2></h2><small></small></div></header>
    <ul></ul>
  </ha-card>`;

export default class StatusCard extends StatusBoundCard {
  /** @type {Config} */
  #config = {};
  /** @type {Set<string>} The groups of lines that the user has unfolded. */
  #unfolded = new Set();
  #rendered = "";

  constructor() {
    super(CARD_STYLE, TEMPLATE);
  }

  static getConfigForm() {
    const device = { filter: { integration: DOMAIN }, entity: { domain: "event" } };
    return {
      schema: [{ name: "device_id", selector: { device } }],
      /** @param {object} _field @param {Hass["localize"]} localize */
      computeLabel: (_field, localize) => localize("ui.components.device-picker.device"),
    };
  }

  /** @param {Config} config */
  setConfig(config) {
    this.#config = config;
    this.#rendered = "";
    this.update();
  }

  getCardSize() {
    return 1 + this.root.querySelectorAll("li").length;
  }

  getGridOptions() {
    return { columns: "full", min_columns: 6 };
  }

  /**
   * @param {Hass} hass
   * @param {Say} say
   */
  render(hass, say) {
    const { device_id: only } = this.#config;
    const words = wordsOf(hass, say);
    const status = this.status && {
      ...this.status,
      instruments: this.status.instruments.filter((each) => !only || each.device_id === only),
    };
    const lines = status ? statusLines(status, words) : [];
    const top = headline(status, lines, words);
    // A heartbeat must neither take the focus away nor have a screen reader speak.
    const content = lines.map((line) => [line.instrument?.name, line.text, line.detail]);
    const rendered = JSON.stringify([top, content, [...this.#unfolded]]);
    if (rendered === this.#rendered) return;
    this.#rendered = rendered;

    part(this.root, "ha-card").className = top.tone;
    part(this.root, "header ha-icon").setAttribute("icon", top.icon);
    part(this.root, "h2").textContent = top.text;
    part(this.root, "header small").textContent = top.detail ?? "";
    const list = part(this.root, "ul");
    list.hidden = !lines.length;
    list.classList.toggle("stale", status?.stale);
    list.replaceChildren(...this.#items(lines, say));
  }

  /**
   * @param {Line[]} lines
   * @param {Say} say
   */
  #items(lines, say) {
    /** @type {Map<string, Line[]>} */
    const groups = new Map();
    for (const line of lines) {
      const key = `${line.kind} ${line.instrument?.device_id}`;
      groups.set(key, [...(groups.get(key) ?? []), line]);
    }
    return [...groups].flatMap(([key, group]) => {
      const count = group.length - MAX_LINES_OF_A_KIND;
      if (count <= 1) return group.map((line) => this.#item(line, say));
      const isOpen = this.#unfolded.has(key);
      const onclick = () => {
        this.#unfolded[isOpen ? "delete" : "add"](key);
        this.update();
      };
      const label = isOpen ? say("status_fewer") : say("more", { count }, "alarm");
      const toggle = element("button", { className: "line more", onclick }, label);
      const shown = isOpen ? group : group.slice(0, MAX_LINES_OF_A_KIND);
      return [...shown.map((line) => this.#item(line, say)), element("li", {}, toggle)];
    });
  }

  /**
   * @param {Line} line
   * @param {Say} say
   */
  #item(line, say) {
    const { instrument, problem } = line;
    const name = instrument && !this.#config.device_id ? [element("b", {}, instrument.name)] : [];
    const text = element("div", {}, ...name.flatMap((each) => [each, " · "]), line.text);
    if (line.detail) text.append(element("small", {}, line.detail));
    const action = this.#action(line);
    const properties = {
      className: "line",
      onclick: action && (() => performAction(this, action)),
    };
    const icon = element("ha-icon", { icon: line.icon });
    const main = element(action ? "button" : "div", properties, icon, text);
    const item = element("li", { className: line.tone }, main);
    if (instrument && problem?.kind === "suspended" && problem.may_resume) {
      const onclick = () => this.hass && confirmResume(this.hass, instrument, problem.channels);
      item.append(element("button", { className: "plain", onclick }, say("resume")));
    }
    return item;
  }

  /**
   * Return what a tap on a line does, if anything.
   * @param {Line} line
   */
  #action({ instrument, problem }) {
    const path = this.#config.navigation_paths?.[instrument?.device_id ?? ""];
    if (path) return { action: "navigate", navigation_path: path };
    const entity = problem && "entity_id" in problem && problem.entity_id;
    return entity ? { action: "more-info", entity } : undefined;
  }
}

const isGerman = document.documentElement.lang.startsWith("de");
window.customCards ??= [];
window.customCards.push({
  type: "paperless-recorder-status",
  name: "Paperless Recorder: Status",
  description: isGerman
    ? "Ob alle Geräte in Ordnung sind, und was nicht"
    : "Whether all instruments are in order, and what is not",
  preview: true,
});
