// The period that the card shows, and the requests that keep its trend up to date.

import { bounded, clamp, MAX_SPAN, MIN_SPAN, panned, spanOf, zoomed } from "./scales.js";
import { MINUTE } from "./zones.js";

/** @import { Period, Trend } from "./types.js" */

// While the view moves, requests are at least this far apart.
const REQUEST_SPACING_MS = 150;
const RETRY_SECONDS = 10;
// Even a past period is refreshed this often, because its alarms can still be acknowledged.
const MAX_REFRESH_SECONDS = MINUTE;
// A view that is slow to read is refreshed only after this many times what it took.
const PAUSE_PER_SECOND_TAKEN = 4;
// A request that follows new polls reaches this far ahead, for the time that it takes.
const LEAD_SECONDS = 5;

export class Viewport {
  /** Whether the view ends now, and moves on with new polls. */
  isFollowing = true;
  /** Whether `trend` has yet to be loaded for `view`. */
  isLoading = true;
  /** @type {Trend | undefined} */
  trend;
  /** @type {unknown} Why the last request failed, if it did. */
  failure;

  #isRunning = false;
  /** The seconds by which the server's clock is ahead of the browser's. */
  #serverAhead = 0;
  /** Counts up with each request and each move, so that an outdated answer is recognized. */
  #requests = 0;
  #lastRequestMs = -Infinity;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #request;
  #onChange;

  /**
   * @param {number} seconds The length of the first view.
   * @param {(period: Period) => Promise<Trend>} request
   * @param {() => void} onChange
   */
  constructor(seconds, request, onChange) {
    this.#request = request;
    this.#onChange = onChange;
    this.view = this.#latest(seconds);
  }

  /** The time by the server's clock, since a wall panel's own can be far off. */
  get now() {
    return Date.now() / 1000 + this.#serverAhead;
  }

  /**
   * @param {number} seconds
   * @returns {Period}
   */
  #latest(seconds, now = this.now) {
    return { start: now - clamp(seconds, MIN_SPAN, MAX_SPAN), end: now };
  }

  start() {
    this.#isRunning = true;
    this.reload();
  }

  stop() {
    this.#isRunning = false;
    this.#requests++;
    clearTimeout(this.#timer);
  }

  /**
   * Show a period, or the nearest that is allowed. One that reaches the present follows it.
   * @param {Period} period
   */
  show(period) {
    const { now } = this;
    const present = this.isFollowing ? Math.min(this.view.end, now) : now;
    this.isFollowing = period.end >= present - 1e-3;
    this.view = bounded(period, now);
    if (this.isFollowing) this.view = this.#latest(spanOf(this.view));
    this.isLoading = true;
    this.reload();
    this.#onChange();
  }

  /**
   * Show the latest `seconds`, and follow new polls.
   * @param {number} seconds
   */
  follow(seconds = spanOf(this.view)) {
    const { now } = this;
    this.show({ start: now - Math.min(seconds, MAX_SPAN), end: now });
  }

  showAll() {
    this.follow(this.now - (this.trend?.oldest ?? this.view.start));
  }

  /**
   * Move the view by a share of its length. A negative share moves it into the past.
   * @param {number} share
   */
  pan(share) {
    this.show(panned(this.view, share));
  }

  /**
   * Zoom around a time, or else around the present while following, or else the middle.
   * @param {number} factor By which the view's length is multiplied.
   * @param {number | null} [time]
   */
  zoom(factor, time = null) {
    const { view } = this;
    const anchor =
      time === null ? (this.isFollowing ? 1 : 0.5) : (time - view.start) / spanOf(view);
    this.show(zoomed(view, factor, clamp(anchor, 0, 1)));
  }

  /** Ask for the view's trend soon. Answers to earlier requests are dropped. */
  reload() {
    this.#requests++;
    this.#loadIn(
      clamp(this.#lastRequestMs + REQUEST_SPACING_MS - Date.now(), 0, REQUEST_SPACING_MS),
    );
  }

  /** @param {number} milliseconds */
  #loadIn(milliseconds) {
    clearTimeout(this.#timer);
    if (this.#isRunning) this.#timer = setTimeout(() => this.#load(), milliseconds);
  }

  async #load() {
    const number = ++this.#requests;
    this.#lastRequestMs = Date.now();
    const span = spanOf(this.view);
    const { start, end } = this.isFollowing ? this.#latest(span) : this.view;
    const period = { start, end: this.isFollowing ? end + LEAD_SECONDS : end };
    try {
      const trend = await this.#request(period);
      if (number !== this.#requests) return;
      this.#accept(trend, period);
    } catch (failure) {
      if (number !== this.#requests) return;
      this.failure = failure;
      this.#loadIn(RETRY_SECONDS * 1000);
    }
    this.#onChange();
  }

  /**
   * @param {Trend} trend
   * @param {Period} period The period that was asked for.
   */
  #accept(trend, period) {
    // The server read its clock at some time between the request and the answer.
    const [sent, received] = [this.#lastRequestMs / 1000, Date.now() / 1000];
    const serverAhead = clamp(this.#serverAhead, trend.now - received, trend.now - sent);
    const wasClockOff = Math.abs(serverAhead - this.#serverAhead) > LEAD_SECONDS;
    const isOutdated = this.isFollowing && wasClockOff;
    this.#serverAhead = serverAhead;
    this.trend = trend;
    this.failure = undefined;
    this.isLoading = isOutdated;
    if (this.isFollowing) {
      const end = isOutdated ? trend.now : Math.min(trend.now, period.end);
      this.view = this.#latest(spanOf(this.view), end);
    }
    const seconds = this.isFollowing ? trend.step / 4 : MAX_REFRESH_SECONDS;
    const pause = (received - sent) * PAUSE_PER_SECOND_TAKEN;
    const wait = Math.max(Math.min(seconds, MAX_REFRESH_SECONDS), trend.scan_interval, pause);
    this.#loadIn(isOutdated ? 0 : wait * 1000);
  }
}
