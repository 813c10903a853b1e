// The form that moves the view to a date or to a batch.

import { DOMAIN, explain, part } from "../common.js";
import { fromWallClock, toWallClock, userTimeZone } from "../time.js";
import { Formats } from "./formats.js";
import { MAX_SPAN, padded } from "./scales.js";
import { DAY, toIso } from "./zones.js";

/** @import { Hass, Say } from "../types.js" */
/** @import { Period, Signal } from "./types.js" */
/** @import { Viewport } from "./viewport.js" */

// The server lists the last 500 batches, so older ones are reached by moving the view.
const BATCHES_AFTER_VIEW = 30 * DAY;
const BATCH_MARGIN = 0.03;

export class GoTo {
  /** @type {Period[]} */
  #batches = [];
  #requests = 0;
  /** @type {{hass: Hass, say: Say} | undefined} */
  #context;
  #root;
  #viewport;
  #onMove;
  #start;
  #end;
  #signal;
  #batch;

  /**
   * @param {HTMLElement} root
   * @param {Viewport} viewport
   * @param {() => void} onMove Is called when the form has moved the view.
   */
  constructor(root, viewport, onMove) {
    this.#root = root;
    this.#viewport = viewport;
    this.#onMove = onMove;
    this.#start = part(root, "[name=start]", HTMLInputElement);
    this.#end = part(root, "[name=end]", HTMLInputElement);
    this.#signal = part(root, "#signal", HTMLSelectElement);
    this.#batch = part(root, "#batch", HTMLSelectElement);
    part(root, "form").onsubmit = (event) => {
      event.preventDefault();
      this.#goToDate();
    };
    this.#signal.onchange = () => this.#listBatches();
    this.#batch.onchange = () => {
      const batch = this.#batches[this.#batch.selectedIndex - 1];
      if (!batch) return;
      viewport.show(padded(batch, BATCH_MARGIN));
      this.#fillInDates();
      onMove();
    };
  }

  /**
   * Fill the form in with the period shown, and list the batches.
   * @param {Hass} hass
   * @param {Say} say
   * @param {Signal[]} signals
   */
  open(hass, say, signals) {
    this.#context = { hass, say };
    this.#fillInDates();
    this.#showError("");

    const chosen = this.#signal.value;
    const options = signals.map(({ entity_id: id, name }) => {
      const label = name ?? hass.states[id]?.attributes.friendly_name ?? id;
      return new Option(label, id, false, id === chosen);
    });
    this.#signal.replaceChildren(...options);
    part(this.#root, "#batches").hidden = !signals.length;
    if (signals.length) this.#listBatches();
  }

  #fillInDates() {
    if (!this.#context) return;
    const zone = userTimeZone(this.#context.hass);
    /** @param {number} time */
    const field = (time) => toWallClock(time * 1000, zone).slice(0, 16);
    const { view, isFollowing } = this.#viewport;
    this.#start.value = field(view.start);
    this.#end.value = isFollowing ? "" : field(view.end);
  }

  /** @param {string} text The error to show under the form, or "" to remove it. */
  #showError(text) {
    Object.assign(part(this.#root, "[role=alert]"), { textContent: text, hidden: !text });
  }

  #goToDate() {
    if (!this.#context) return;
    const { hass, say } = this.#context;
    const { now } = this.#viewport;
    const [start, end] = [this.#start, this.#end].map(({ value }) =>
      value ? fromWallClock(value, userTimeZone(hass)) / 1000 : now,
    );
    const period = { start, end: Math.min(end, now) };
    if (start >= now) return this.#showError(say("trend_in_future"));
    if (end <= start) return this.#showError(say("trend_end_before_start"));
    if (period.end - start > MAX_SPAN) return this.#showError(say("trend_too_long"));
    this.#showError("");
    this.#viewport.show(period);
    this.#onMove();
  }

  async #listBatches() {
    if (!this.#context) return;
    const { hass, say } = this.#context;
    const { view, now, trend } = this.#viewport;
    const end = Math.min(view.end + BATCHES_AFTER_VIEW, now);
    const start = Math.max(Math.min(trend?.oldest ?? now, view.start), end - MAX_SPAN);
    const number = ++this.#requests;
    this.#batch.replaceChildren();
    try {
      /** @type {{batches: {at: string, seconds: number}[]}} */
      const { batches } = await hass.callWS({
        type: `${DOMAIN}/batches`,
        entity_id: this.#signal.value,
        start: toIso(start),
        end: toIso(end),
        language: hass.language,
      });
      if (number !== this.#requests) return;
      this.#batches = batches.map(({ at, seconds }) => {
        const began = Date.parse(at) / 1000;
        return { start: began, end: began + seconds };
      });
      const formats = new Formats(hass);
      const options = this.#batches.map((batch) => new Option(formats.period(batch)));
      const first = new Option(say(batches.length ? "trend_choose_batch" : "trend_no_batch"));
      this.#batch.replaceChildren(first, ...options);
      this.#showError("");
    } catch (failure) {
      if (number === this.#requests) this.#showError(await explain(hass, failure));
    }
  }
}
