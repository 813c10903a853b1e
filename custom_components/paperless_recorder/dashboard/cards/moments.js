// Times in the texts of the status and of a channel.

import { serverTime } from "./status-feed.js";
import { timeFormat, toWallClock, userTimeZone } from "./time.js";

/** @import { Words } from "./status-text.js" */
/** @import { Hass, Say } from "./types.js" */

/**
 * Return the texts together with a format that gives a time its date, unless that is today.
 * @param {Hass} hass
 * @param {Say} say
 * @returns {Words}
 */
export function wordsOf(hass, say) {
  /** @param {number} time */
  const day = (time) => toWallClock(time, userTimeZone(hass)).slice(0, 10);
  /** @param {number} seconds */
  const moment = (seconds) => {
    const isToday = day(seconds * 1000) === day(serverTime(hass));
    return timeFormat(hass, isToday ? { timeStyle: "short" } : undefined).format(seconds * 1000);
  };
  return { say, moment };
}
