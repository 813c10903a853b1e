// Times as the user's profile wants them, and wall-clock times in any time zone.

/** @import { Hass } from "./types.js" */
/** @typedef {Pick<Hass, "locale" | "config">} Settings */

export const DAY_MS = 86_400_000;

const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];

/**
 * Return the time zone in which the user wants to see times: the server's or the browser's.
 * @param {Settings} hass
 */
export function userTimeZone({ locale, config }) {
  if (locale.time_zone === "server") return config.time_zone;
  return new Intl.DateTimeFormat().resolvedOptions().timeZone ?? config.time_zone;
}

/**
 * Return a format in the user's language, time zone, and 12 or 24 hours.
 * @param {Settings} hass
 * @param {Intl.DateTimeFormatOptions} [options] By default, a short date and time.
 */
export function timeFormat(hass, options = { dateStyle: "short", timeStyle: "short" }) {
  const { language, time_format: choice } = hass.locale;
  const system = new Intl.DateTimeFormat(undefined, { hour: "numeric" }).resolvedOptions();
  /** @type {Record<string, Intl.DateTimeFormatOptions["hourCycle"]>} */
  const cycles = { 12: "h12", 24: "h23", system: system.hour12 ? "h12" : "h23" };
  return new Intl.DateTimeFormat(language, {
    hourCycle: cycles[choice],
    timeZone: userTimeZone(hass),
    ...options,
  });
}

/**
 * Return the day on which the user's week begins, from 0 for Sunday to 6 for Saturday.
 * @param {Settings} hass
 */
export function firstWeekday({ locale }) {
  if (WEEKDAYS.includes(locale.first_weekday)) return WEEKDAYS.indexOf(locale.first_weekday);
  /** @typedef {{firstDay: number}} Week */
  /** @type {Intl.Locale & {weekInfo?: Week, getWeekInfo?: () => Week}} */
  const language = new Intl.Locale(locale.language);
  // Browsers have one or the other, or neither.
  return ((language.getWeekInfo?.() ?? language.weekInfo)?.firstDay ?? 1) % 7;
}

/** @type {Map<string, Intl.DateTimeFormat>} By time zone, as a format is slow to make. */
const clocks = new Map();

/**
 * Return what a clock in a time zone shows, as in "2026-03-29T03:00:00".
 * @param {number} time Milliseconds since 1970.
 * @param {string} timeZone
 */
export function toWallClock(time, timeZone) {
  const clock =
    clocks.get(timeZone) ??
    new Intl.DateTimeFormat("sv", { dateStyle: "short", timeStyle: "medium", timeZone });
  clocks.set(timeZone, clock);
  return clock.format(time).replace(" ", "T");
}

/**
 * Return when a clock in a time zone shows a time, in milliseconds since 1970. A time that
 * occurs twice is the first, and one that summer time skips moves on by the skipped hour.
 * @param {string} wallClock As a `datetime-local` field has it: "2026-03-29T03:00".
 * @param {string} timeZone
 */
export function fromWallClock(wallClock, timeZone) {
  const shown = Date.parse(`${wallClock}Z`);
  /** @param {number} time */
  const offset = (time) => Date.parse(`${toWallClock(time, timeZone)}Z`) - time;
  const candidates = [shown - offset(shown - DAY_MS), shown - offset(shown + DAY_MS)];
  return candidates.find((time) => time + offset(time) === shown) ?? candidates[0];
}
