// The plant's status, in one subscription that all cards of a page share.

import { DOMAIN } from "./common.js";
import { keepSubscribed } from "./subscription.js";

/** @import { Instrument, Status, StatusEvent } from "./status-types.js" */
/** @import { Connection, Hass } from "./types.js" */
/** @typedef {(status: Status) => void} Listener */

// Home Assistant sends an event at least every 10 s.
const MAX_SILENCE_MS = 25_000;
const CHECK_MS = 1000;

/** @type {Status} */
const UNHEARD = { running: false, failing_recipients: [], time: 0, instruments: [], stale: true };

class Feed {
  /** @type {Set<Listener>} */
  listeners = new Set();
  /** @type {Status | undefined} */
  status;
  /** @type {Map<string, Instrument>} */
  #instruments = new Map();
  #heardAt = Date.now();

  /**
   * @param {Connection} connection
   * @param {string} language
   */
  constructor(connection, language) {
    const unsubscribe = keepSubscribed(
      connection,
      { type: `${DOMAIN}/subscribe_status`, language },
      {
        onEvent: (/** @type {StatusEvent} */ event, isFirst) => this.#take(event, isFirst),
        onLost: () => this.#goStale(),
      },
    );
    // One long timer would not count the time in which a phone sleeps.
    const check = setInterval(() => {
      if (Math.abs(this.silence) > MAX_SILENCE_MS) this.#goStale();
    }, CHECK_MS);
    this.stop = () => {
      clearInterval(check);
      unsubscribe();
    };
  }

  /** The milliseconds since the last event. */
  get silence() {
    return Date.now() - this.#heardAt;
  }

  /**
   * @param {StatusEvent} event
   * @param {boolean} isFirst
   */
  #take({ instruments, ...plant }, isFirst) {
    if (isFirst) this.#instruments.clear();
    for (const [id, instrument] of Object.entries(instruments)) {
      if (instrument) this.#instruments.set(id, instrument);
      else this.#instruments.delete(id);
    }
    this.#heardAt = Date.now();
    this.#publish({ ...plant, instruments: [...this.#instruments.values()], stale: false });
  }

  #goStale() {
    if (!this.status?.stale) this.#publish({ ...(this.status ?? UNHEARD), stale: true });
  }

  /** @param {Status} status */
  #publish(status) {
    this.status = status;
    for (const listener of this.listeners) listener(status);
  }
}

/** @type {Map<string, Feed>} By language. */
const feeds = new Map();

/**
 * Call a listener with the status whenever it changes or goes stale.
 * @param {Pick<Hass, "connection" | "language">} hass
 * @param {Listener} listener
 * @returns {() => void} What removes the listener.
 */
export function followStatus({ connection, language }, listener) {
  const feed = feeds.get(language) ?? new Feed(connection, language);
  feeds.set(language, feed);
  feed.listeners.add(listener);
  if (feed.status) listener(feed.status);
  return () => {
    feed.listeners.delete(listener);
    if (feed.listeners.size) return;
    feed.stop();
    feeds.delete(language);
  };
}

/**
 * Return Home Assistant's time in milliseconds, since a wall tablet's own clock can be wrong.
 * @param {Pick<Hass, "language">} hass
 */
export function serverTime({ language }) {
  const feed = feeds.get(language);
  return feed?.status?.time ? feed.status.time * 1000 + feed.silence : Date.now();
}
