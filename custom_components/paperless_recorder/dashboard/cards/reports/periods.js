// The periods that the form offers, and the interval that suits a period.

import { DAY_MS, toWallClock } from "../time.js";

export const PRESETS = /** @type {const} */ (["yesterday", "last_week", "last_month"]);
export const INTERVAL_MINUTES = [1, 15, 60, 1440];

// This is below both the 1,048,576 rows of a spreadsheet and a report's limit on mean values.
const MAX_VALUES = 1_000_000;
// The shortest possible scan interval, since the period may have had another one than today.
const MIN_SCAN_INTERVAL_S = 1;

/**
 * Return the midnights that begin and end each preset, as a clock in the time zone shows them.
 * @param {number} now Milliseconds since 1970.
 * @param {string} timeZone
 * @param {number} firstWeekday From 0 for Sunday to 6 for Saturday.
 * @returns {Record<(typeof PRESETS)[number], {start: string, end: string}>}
 */
export function presetPeriods(now, timeZone, firstWeekday) {
  // Days are counted in UTC, where each has 24 hours.
  const today = new Date(toWallClock(now, timeZone).slice(0, 10));
  const [day, year, month] = [today.getTime(), today.getUTCFullYear(), today.getUTCMonth()];
  const week = day - ((today.getUTCDay() - firstWeekday + 7) % 7) * DAY_MS;
  /** @param {number} time */
  const midnight = (time) => new Date(time).toISOString().slice(0, 16);
  return {
    yesterday: { start: midnight(day - DAY_MS), end: midnight(day) },
    last_week: { start: midnight(week - 7 * DAY_MS), end: midnight(week) },
    last_month: {
      start: midnight(Date.UTC(year, month - 1)),
      end: midnight(Date.UTC(year, month)),
    },
  };
}

/**
 * Return the minutes of the finest CSV row that a spreadsheet is sure to open, even if every
 * poll changed every channel. 0 stands for a row for each change.
 * @param {number} seconds The length of the period.
 * @param {number} channels
 */
export function automaticInterval(seconds, channels) {
  const shortest = (seconds * channels) / MAX_VALUES;
  if (shortest <= MIN_SCAN_INTERVAL_S) return 0;
  return (
    INTERVAL_MINUTES.find((minutes) => minutes * 60 >= shortest) ?? Math.max(...INTERVAL_MINUTES)
  );
}
