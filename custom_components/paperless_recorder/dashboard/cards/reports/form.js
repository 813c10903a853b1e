// The form that makes a report on a period or a past batch.

import { DOMAIN, element, part } from "../common.js";
import { DAY_MS, firstWeekday, fromWallClock, toWallClock, userTimeZone } from "../time.js";
import { CHANNELS_TEMPLATE, ChannelChoice } from "./channels.js";
import { automaticInterval, INTERVAL_MINUTES, PRESETS, presetPeriods } from "./periods.js";
import { command, LatestRequest } from "./requests.js";
import { reportRow } from "./row.js";

/** @import { Choice } from "./channels.js" */
/** @import { Context } from "./requests.js" */
/** @import { Report } from "./row.js" */
/** @typedef {{at: string, label: string, seconds: number}} Batch */
/** @typedef {Pick<Report, "title" | "verdict"> & Record<"pdf_url" | "csv_url", string | null>} Made */

const SIGNAL = /^(binary_sensor|switch|input_boolean|schedule)\./;
const AUTOMATIC = "automatic";

// The form's times are in Home Assistant's time zone, as are the days and times of the report.
export const FORM_TEMPLATE = `
  <details>
    <summary data-text="other_report"></summary>
    <form>
      <div id="presets"></div>
      <label><small data-text="from"></small><input name="start" type="datetime-local" max="9999-12-31T00:00" required></label>
      <label><small data-text="until"></small><input name="end" type="datetime-local" max="9999-12-31T00:00"></label>
      <small id="zone" hidden></small>
      <label><small data-text="signal"></small><select name="during"></select></label>
      <label id="batch" hidden><small data-text="batch"></small><select name="at"></select></label>
      <p id="no-batches" role="alert" hidden></p>
      ${CHANNELS_TEMPLATE}
      <p id="no-choices" role="alert" hidden></p>
      <label><small data-text="title"></small><input name="title" maxlength="200"></label>
      <label><small data-text="table"></small><select name="interval"></select><small id="picked"></small></label>
      <label><small data-text="comment"></small><textarea name="comment" maxlength="2000"></textarea></label>
      <button id="make"></button>
      <p id="not-made" role="alert" hidden></p>
      <ul id="made" role="status" hidden></ul>
    </form>
  </details>`;

/**
 * Replace the options of a field, and keep its choice if that is still offered.
 * @param {HTMLSelectElement} field
 * @param {HTMLElement[]} options
 */
function offer(field, options) {
  const chosen = field.value;
  field.replaceChildren(...options);
  field.value = chosen;
  if (field.selectedIndex < 0) field.selectedIndex = 0;
}

export class ReportForm {
  #form;
  #context;
  #fields;
  #channels;
  #requests;
  /** @type {Batch[]} */
  #batches = [];
  #busy = false;

  /**
   * @param {ParentNode} root Holds the template.
   * @param {Context} context
   */
  constructor(root, context) {
    const form = part(root, "form");
    this.#form = form;
    this.#context = context;
    this.#channels = new ChannelChoice(form, context);
    this.#fields = {
      start: part(form, "[name=start]", HTMLInputElement),
      end: part(form, "[name=end]", HTMLInputElement),
      during: part(form, "[name=during]", HTMLSelectElement),
      at: part(form, "[name=at]", HTMLSelectElement),
      title: part(form, "[name=title]", HTMLInputElement),
      interval: part(form, "[name=interval]", HTMLSelectElement),
      comment: part(form, "[name=comment]", HTMLTextAreaElement),
    };
    this.#requests = {
      choices: new LatestRequest(part(form, "#no-choices")),
      batches: new LatestRequest(part(form, "#no-batches")),
      report: new LatestRequest(part(form, "#not-made")),
    };
    const { start, end, during } = this.#fields;
    start.value = `${toWallClock(Date.now() - 7 * DAY_MS, this.#timeZone).slice(0, 10)}T00:00`;
    start.onchange = end.onchange = during.onchange = () => this.#loadBatches();
    form.onchange = () => this.#render();
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#make();
    };
  }

  /**
   * Fill in what the form offers. What the user has entered stays.
   * @param {Choice[]} [signals] In place of the instrument's own batch signals.
   */
  async load(signals) {
    const { hass, say, deviceId: device_id } = this.#context;
    offer(this.#fields.interval, [
      new Option(say("interval_automatic"), AUTOMATIC),
      ...[0, ...INTERVAL_MINUTES].map((each) => new Option(this.#rowsText(each), String(each))),
    ]);
    part(this.#form, "#presets").replaceChildren(
      ...PRESETS.map((name) =>
        element("button", { type: "button", name, onclick: () => this.#choose(name) }, say(name)),
      ),
    );
    /** @type {Promise<{channels: Choice[], signals: Choice[]}>} */
    const request = hass.callWS({ type: `${DOMAIN}/report_choices`, device_id });
    const choices = await this.#requests.choices.result(hass, request);
    if (choices) {
      this.#channels.offer(choices.channels);
      this.#offerSignals(signals ?? choices.signals);
    }
    this.#render();
  }

  /** Hide the report that was just made. */
  forgetReport() {
    part(this.#form, "#made").hidden = true;
  }

  get #timeZone() {
    return this.#context.hass.config.time_zone;
  }

  get #presets() {
    return presetPeriods(Date.now(), this.#timeZone, firstWeekday(this.#context.hass));
  }

  get #period() {
    return { start: this.#fields.start.value, end: this.#fields.end.value || undefined };
  }

  /** The length of the chosen batch or period, if the fields give one. */
  get #seconds() {
    const { start, end, during, at } = this.#fields;
    if (during.value) return this.#batches.find((each) => each.at === at.value)?.seconds;
    if (!(start.validity.valid && end.validity.valid)) return undefined;
    const until = end.value ? fromWallClock(end.value, this.#timeZone) : Infinity;
    const since = fromWallClock(start.value, this.#timeZone);
    return (Math.min(until, Date.now()) - since) / 1000;
  }

  /** The minutes of a row of the CSV, or 0 for a row for each change. */
  get #minutes() {
    const { value } = this.#fields.interval;
    if (value !== AUTOMATIC) return Number(value);
    return automaticInterval(this.#seconds ?? 0, this.#channels.chosen.length);
  }

  /** @param {number} minutes */
  #rowsText(minutes) {
    return this.#context.say(`every_${minutes || "change"}`);
  }

  /** @param {Choice[]} own */
  #offerSignals(own) {
    const { hass, say } = this.#context;
    const others = Object.values(hass.states)
      .filter(({ entity_id: id }) => SIGNAL.test(id) && hass.entities[id]?.platform !== DOMAIN)
      .map((each) => new Option(each.attributes.friendly_name ?? each.entity_id, each.entity_id))
      .sort((a, b) => a.text.localeCompare(b.text));
    offer(this.#fields.during, [
      new Option(say("whole_period"), ""),
      ...own.map((each) => new Option(each.name, each.entity_id)),
      element("optgroup", { label: say("other_signals"), hidden: !others.length }, ...others),
    ]);
  }

  /** @param {(typeof PRESETS)[number]} preset */
  #choose(preset) {
    this.#fields.start.value = this.#presets[preset].start;
    this.#fields.end.value = this.#presets[preset].end;
    this.#loadBatches();
    this.#render();
  }

  #render() {
    const { hass, say } = this.#context;
    const { during, at, interval } = this.#fields;
    for (const [name, { start, end }] of Object.entries(this.#presets)) {
      const chosen = start === this.#period.start && end === this.#period.end;
      part(this.#form, `[name=${name}]`).ariaPressed = String(chosen);
    }
    Object.assign(part(this.#form, "#zone"), {
      textContent: say("report_time_zone", { zone: this.#timeZone }),
      hidden: userTimeZone(hass) === this.#timeZone,
    });
    at.required = Boolean(during.value);
    part(this.#form, "#batch").hidden = !during.value;
    Object.assign(part(this.#form, "#picked"), {
      textContent: say("interval_picked", { rows: this.#rowsText(this.#minutes) }),
      hidden: interval.value !== AUTOMATIC || !this.#minutes,
    });
    Object.assign(part(this.#form, "#make"), {
      textContent: say(this.#busy ? "making_report" : "make"),
      disabled: this.#busy,
    });
  }

  async #loadBatches() {
    const { hass, say } = this.#context;
    const { during, at, start } = this.#fields;
    at.replaceChildren();
    this.#requests.batches.drop();
    if (!(during.value && start.value)) return;
    /** @type {Promise<{batches: Batch[]}>} */
    const request = command(hass, "batches", { entity_id: during.value, ...this.#period });
    const result = await this.#requests.batches.result(hass, request);
    if (!result) return;
    this.#batches = result.batches;
    const options = result.batches.map((each) => new Option(each.label, each.at));
    offer(at, options.length ? options : [new Option(say("no_batch"), "")]);
    this.#render();
  }

  /** @returns {Promise<{response: Made}>} */
  async #createReport() {
    const { hass, say, deviceId } = this.#context;
    const { during, at, title, comment } = this.#fields;
    const { chosen, allChosen } = this.#channels;
    if (!(allChosen || chosen.length)) throw new Error(say("report_choose_channel"));
    const data = {
      device_id: deviceId,
      ...(during.value ? { during: during.value, at: at.value } : this.#period),
      // Without a list, a report also has the channels that were disabled since.
      channels: allChosen ? undefined : chosen,
      title: title.value,
      comment: comment.value,
      interval: this.#minutes ? { minutes: this.#minutes } : undefined,
      language: ["en", "de"].find((each) => hass.language.startsWith(each)),
    };
    return hass.callWS({
      type: "call_service",
      domain: DOMAIN,
      service: "create_report",
      service_data: data,
      return_response: true,
    });
  }

  async #make() {
    this.forgetReport();
    this.#busy = true;
    this.#render();
    const result = await this.#requests.report.result(this.#context.hass, this.#createReport());
    this.#busy = false;
    this.#render();
    if (!result) return;
    this.#context.reportsChanged();
    const { title, verdict, pdf_url: pdf, csv_url: csv } = result.response;
    const made = part(this.#form, "#made");
    made.replaceChildren(reportRow(this.#context, { title, verdict, urls: { pdf, csv } }));
    made.hidden = false;
  }
}
