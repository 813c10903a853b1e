// Makes the PDF and the CSV of the period and the channels shown.

import { DOMAIN, download, element, explain, part } from "../common.js";
import { spanOf } from "./scales.js";
import { DAY, HOUR, MINUTE, toIso } from "./zones.js";

/** @import { Hass } from "../types.js" */
/** @import { Config, Scene } from "./types.js" */

// A spreadsheet opens 1,048,576 rows, and a report's table takes 2 million means.
const MAX_ROWS = 1_000_000;
const MAX_MEANS = 2_000_000;
const INTERVALS = [MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY];

/**
 * Return the seconds between a CSV's rows, or undefined if a spreadsheet opens one per poll.
 * @param {number} seconds The period's length.
 * @param {number} channels
 * @param {number} scanInterval
 */
export function csvInterval(seconds, channels, scanInterval) {
  if ((seconds / scanInterval) * channels <= MAX_ROWS) return undefined;
  const rows = Math.min(MAX_ROWS, Math.floor(MAX_MEANS / channels));
  return INTERVALS.find((interval) => seconds / interval <= rows) ?? DAY;
}

/**
 * Return the fields of `create_report`, or null if no channel of an instrument is shown.
 * @param {Pick<Scene, "trend" | "view" | "hidden">} scene
 * @param {Pick<Config, "device_id" | "title">} config
 * @param {string} language
 */
export function reportFields({ trend, view, hidden }, config, language) {
  const channels = Object.keys(trend.channels).filter((id) => !hidden.has(id));
  const owners = channels.map((id) => trend.channels[id].device_id);
  const deviceId = owners.find(Boolean) ?? config.device_id;
  if (!(deviceId && channels.length)) return null;
  const seconds = csvInterval(spanOf(view), channels.length, trend.scan_interval);
  return {
    device_id: deviceId,
    channels,
    start: toIso(Math.floor(view.start)),
    end: toIso(Math.floor(view.end)),
    title: config.title,
    interval: seconds && { seconds },
    language: ["en", "de"].find((each) => language.startsWith(each)),
  };
}

export class ReportButton {
  #isBusy = false;
  #root;
  #button;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    this.#button = part(root, "button", HTMLButtonElement);
    this.#button.disabled = true;
  }

  /**
   * @param {Hass} hass
   * @param {Scene} scene
   * @param {Config} config
   */
  show(hass, scene, config) {
    const fields = reportFields(scene, config, hass.language);
    this.#button.disabled = this.#isBusy || !fields;
    this.#button.onclick = async () => {
      this.#isBusy = this.#button.disabled = true;
      await this.#make(hass, scene, fields);
      this.#isBusy = this.#button.disabled = false;
    };
  }

  /**
   * @param {Hass} hass
   * @param {Scene} scene
   * @param {object | null} fields
   */
  async #make(hass, { say, formats, view }, fields) {
    const [made, problem] = [part(this.#root, "#made"), part(this.#root, "[role=alert]")];
    /** @param {unknown} failure */
    const showError = async (failure) => {
      Object.assign(problem, { textContent: await explain(hass, failure), hidden: false });
    };
    made.replaceChildren(element("small", {}, say("trend_report_under_way")));
    [made.hidden, problem.hidden] = [false, true];
    try {
      /** @type {{response: Record<string, string | null>}} */
      const { response: report } = await hass.callWS({
        type: "call_service",
        domain: DOMAIN,
        service: "create_report",
        service_data: fields,
        return_response: true,
      });
      const verdict = say(`verdict_${report.verdict ?? "none"}`, {}, "report");
      const details = element("small", {}, `${verdict} · ${formats.period(view)}`);
      const buttons = ["pdf", "csv"].flatMap((kind) => {
        const url = report[`${kind}_url`];
        if (!url) return [];
        const onclick = () => download(hass, url).catch(showError);
        return element("button", { className: "plain", onclick }, kind.toUpperCase());
      });
      made.replaceChildren(element("div", {}, report.title ?? "", details), ...buttons);
    } catch (failure) {
      made.hidden = true;
      await showError(failure);
    }
  }
}
