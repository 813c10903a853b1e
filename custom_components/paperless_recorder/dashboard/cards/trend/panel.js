// The trend card's content, which connects the viewport to the plots and the controls.

import { DOMAIN, element, explain, loadTexts, part } from "../common.js";
import { Formats } from "./formats.js";
import { PAN_SHARE, ZOOM_FACTOR } from "./gestures.js";
import { GoTo } from "./go_to.js";
import { AlarmHistory } from "./history.js";
import { alarmPeriod } from "./lines.js";
import { GUTTER } from "./painter.js";
import { setText } from "./plot.js";
import { Plots } from "./plots.js";
import { ReportButton } from "./report.js";
import { clamp, padded, spanOf } from "./scales.js";
import { TEMPLATE } from "./template.js";
import { timeTicks } from "./ticks.js";
import { Viewport } from "./viewport.js";
import { DAY, HOUR } from "./zones.js";

/** @import { Hass, Say } from "../types.js" */
/** @import { Alarm, Config, Period, Scene, Trend } from "./types.js" */

const PRESETS = { hour: HOUR, day: DAY, week: 7 * DAY, month: 31 * DAY, year: 365 * DAY };
const PIXELS_PER_TIME_TICK = 66;
const MIN_BUCKETS = 200;
const MAX_BUCKETS = 2000;
// The limit on buckets times channels, which keeps the answer small for a large instrument.
const MAX_VALUES = 30_000;
const ALARM_MARGIN = 0.5;

/** @type {("locale" | "config" | "entities" | "language" | "themes")[]} */
const SETTINGS = ["locale", "config", "entities", "language", "themes"];

let panels = 0;

export class Panel {
  host = element("div", {});
  #root = this.host.attachShadow({ mode: "open" });
  #id = `trend-${++panels}`;
  /** @type {Set<string>} */
  #hidden = new Set();
  /** @type {Say | undefined} */
  #say;
  #isShown = false;
  #width = 0;
  #frame = 0;
  #resizes = new ResizeObserver(() => this.#onResize());
  #hass;
  #config;
  #formats;
  #viewport;
  #plots;
  #history;
  #report;

  /**
   * @param {Hass} hass
   * @param {Config} config
   */
  constructor(hass, config) {
    this.#hass = hass;
    this.#config = config;
    this.#formats = new Formats(hass);
    this.#root.innerHTML = TEMPLATE;
    Object.assign(this.#part("h2"), { textContent: config.title ?? "", hidden: !config.title });
    this.#viewport = new Viewport(
      config.hours_to_show * HOUR,
      (period) => this.#request(period),
      () => this.#redraw(),
    );
    this.#plots = new Plots(this.#root, this.#viewport, (id) => {
      if (!this.#hidden.delete(id)) this.#hidden.add(id);
      this.#redraw();
    });
    this.#history = new AlarmHistory(this.#part("#history"), (alarm) => this.#zoomTo(alarm));
    this.#report = new ReportButton(this.#part("#report"));
    this.#connectButtons();
  }

  /** @param {string} selector */
  #part(selector) {
    return part(this.#root, selector);
  }

  #connectButtons() {
    const viewport = this.#viewport;
    /** @type {(key: string, onclick: () => void) => HTMLElement} */
    const preset = (key, onclick) => {
      const button = element("button", { id: key, className: "plain", onclick });
      button.dataset.text = `preset_${key}`;
      return button;
    };
    this.#part("#presets").append(
      ...Object.entries(PRESETS).map(([key, span]) => preset(key, () => viewport.follow(span))),
      preset("all", () => viewport.showAll()),
    );
    this.#part("#earlier").onclick = () => viewport.pan(-2 * PAN_SHARE);
    this.#part("#later").onclick = () => viewport.pan(2 * PAN_SHARE);
    this.#part("#zoom_in").onclick = () => viewport.zoom(1 / ZOOM_FACTOR);
    this.#part("#zoom_out").onclick = () => viewport.zoom(ZOOM_FACTOR);
    this.#part("#follow").onclick = () => viewport.follow();
    this.#part("#toggle-all").onclick = () => {
      this.#hidden = new Set(this.#hidden.size ? [] : Object.keys(viewport.trend?.channels ?? {}));
      this.#redraw();
    };
    const [opener, form] = [this.#part("#open-go-to"), this.#part("#go-to")];
    const goTo = new GoTo(form, viewport, () => this.#plots.reveal(null));
    opener.onclick = () => {
      form.hidden = !form.hidden;
      opener.ariaExpanded = String(!form.hidden);
      if (!form.hidden && this.#say) goTo.open(this.#hass, this.#say, this.#config.signals);
    };
  }

  /** @param {Hass} hass */
  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (before.language !== hass.language) {
      this.#say = undefined;
      this.#viewport.reload();
    }
    if (before.connected !== hass.connected) this.#runWhileSeen();
    if (SETTINGS.some((name) => before[name] !== hass[name])) {
      this.#formats = new Formats(hass);
      this.#redraw();
    }
  }

  /** @param {boolean} isShown Whether the panel is on the page. */
  set isShown(isShown) {
    this.#isShown = isShown;
    if (isShown) {
      this.#resizes.observe(this.host);
      document.addEventListener("visibilitychange", this.#runWhileSeen);
    } else {
      this.#resizes.disconnect();
      document.removeEventListener("visibilitychange", this.#runWhileSeen);
    }
    this.#runWhileSeen();
  }

  #runWhileSeen = () => {
    if (this.#isShown && !document.hidden && this.#hass.connected) this.#viewport.start();
    else this.#viewport.stop();
    this.#redraw();
  };

  #onResize() {
    const width = this.#part("#surface").clientWidth - GUTTER;
    if (width <= 0 || width === this.#width) return;
    this.#width = width;
    this.#viewport.reload();
    this.#redraw();
  }

  /**
   * @param {Period} period
   * @returns {Promise<Trend>}
   */
  async #request({ start, end }) {
    const hass = this.#hass;
    const { device_id, entities } = this.#config;
    const channels = Object.keys(this.#viewport.trend?.channels ?? {}).length || 1;
    const most = Math.min(MAX_VALUES / channels, MAX_BUCKETS);
    // A bucket need not be shorter than a second, as no instrument is polled more often.
    const buckets = Math.ceil(Math.min(clamp(this.#width, MIN_BUCKETS, most), end - start));
    if (!this.#say) this.#useTexts(await loadTexts(hass));
    return hass.callWS({
      type: `${DOMAIN}/trend`,
      ...(entities.length ? { channels: entities } : { device_id }),
      ...{ start, end, buckets, language: hass.language, card: this.#id },
    });
  }

  /** @param {Say} say */
  #useTexts(say) {
    this.#say = say;
    for (const each of this.#root.querySelectorAll("*")) {
      if (!(each instanceof HTMLElement)) continue;
      const { text, label, description } = each.dataset;
      if (text) each.textContent = say(`trend_${text}`);
      if (label) each.title = each.ariaLabel = say(`trend_${label}`);
      if (description) each.ariaLabel = say(`trend_${description}`);
    }
    this.#redraw();
  }

  /** @param {Alarm} alarm */
  #zoomTo(alarm) {
    if (alarm.channel) this.#hidden.delete(alarm.channel);
    const period = padded(alarmPeriod(alarm, this.#viewport.now), ALARM_MARGIN);
    this.#viewport.show({ ...period, end: Math.min(period.end, this.#viewport.now) });
    this.#plots.reveal(alarm.channel);
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.#isShown) this.#draw();
    });
  }

  #draw() {
    const { trend, view, isFollowing, isLoading } = this.#viewport;
    const failure = this.#hass.connected ? this.#viewport.failure : {};
    this.#showFailure(failure);
    const [say, formats, hidden] = [this.#say, this.#formats, this.#hidden];
    if (!say) return;

    const isLive = isFollowing && !failure;
    this.#part("#follow").ariaPressed = String(isLive);
    for (const [key, span] of Object.entries(PRESETS)) {
      this.#part(`#${key}`).ariaPressed = String(isLive && Math.abs(spanOf(view) - span) < 1);
    }
    setText(this.#part("#period"), formats.period(view));
    const surface = this.#part("#surface");
    surface.ariaBusy = String(isLoading);
    surface.classList.toggle("stale", Boolean(failure));
    if (!trend) return;

    const count = Object.keys(trend.channels).length;
    this.#part("#toggle-all").hidden = count < 3;
    setText(this.#part("#toggle-all"), say(hidden.size ? "trend_show_all" : "trend_hide_all"));
    const notes = count ? trend.notes : [say("trend_no_channels")];
    this.#part("#notes").hidden = !notes.length;
    this.#part("#notes").replaceChildren(...notes.map((note) => element("p", {}, note)));

    const ticks = timeTicks(view, Math.max(this.#width / PIXELS_PER_TIME_TICK, 2), formats.zone);
    /** @type {Scene} */
    const scene = { trend, view, ticks, cursor: null, hidden, formats, say };
    this.#plots.show(scene);
    this.#history.show(scene, !(isLoading || failure));
    this.#report.show(this.#hass, scene, this.#config);
  }

  /** @param {unknown} failure */
  async #showFailure(failure) {
    const alert = this.#part("#failure");
    alert.hidden = !failure;
    if (failure) setText(alert, await explain(this.#hass, failure));
  }
}
