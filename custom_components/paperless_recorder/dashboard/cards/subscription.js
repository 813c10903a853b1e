// A subscription that outlasts a restart of Home Assistant.

/** @import { Connection, Message } from "./types.js" */

const RETRY_MS = 5000;

/**
 * @template Event
 * @typedef {object} Handlers
 * @property {(event: Event, isFirst: boolean) => void} onEvent
 * @property {(error?: unknown) => void} onLost Called when the connection ends, or with the
 *   error when subscribing fails.
 */

/**
 * Subscribe, and do so again until it works. The frontend's library tries only once after a
 * restart, which is before the integration is there.
 * @template Event
 * @param {Connection} connection
 * @param {Message} message
 * @param {Handlers<Event>} handlers
 * @returns {() => void} What ends the subscription.
 */
export function keepSubscribed(connection, message, { onEvent, onLost }) {
  /** @type {{unsubscribe?: () => Promise<void>, retry?: number} | undefined} */
  let current;

  // After a reconnection, an old subscription's number may be that of another one.
  function abandon() {
    clearTimeout(current?.retry);
    current = undefined;
  }

  async function subscribe() {
    abandon();
    /** @type {NonNullable<typeof current>} */
    const attempt = {};
    let isFirst = true;
    current = attempt;
    /** @param {Event} event */
    const receive = (event) => {
      if (current === attempt) onEvent(event, isFirst);
      isFirst = false;
    };
    try {
      const options = { resubscribe: false };
      attempt.unsubscribe = await connection.subscribeMessage(receive, message, options);
      if (current !== attempt) await attempt.unsubscribe();
    } catch (error) {
      if (current !== attempt) return;
      attempt.retry = setTimeout(subscribe, RETRY_MS);
      onLost(error);
    }
  }

  function disconnected() {
    abandon();
    onLost();
  }

  connection.addEventListener("ready", subscribe);
  connection.addEventListener("disconnected", disconnected);
  subscribe();
  return () => {
    connection.removeEventListener("ready", subscribe);
    connection.removeEventListener("disconnected", disconnected);
    current?.unsubscribe?.().catch(() => {});
    abandon();
  };
}
