// The round times and values at which the axes are labelled.

import { DAY, fromWall, HOUR, MINUTE, offsetAt, toWall } from "./zones.js";

/** @import { Period } from "./types.js" */

/**
 * A labelled time. `unit` is what its label names: the largest unit that begins there.
 * @typedef {{time: number, unit: "second" | "minute" | "day" | "month" | "year"}} TimeTick
 */

const MONTH = 30.4 * DAY;
const CLOCK_STEPS = [
  ...[5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
];
const DAY_STEPS = [1, 2, 4, 7, 14];
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120];

/**
 * Return the multiples of a step from `low` to `high`.
 * @param {number} low
 * @param {number} high
 * @param {number} step
 */
function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/**
 * Return the instants at which the wall clock shows a multiple of a step below a day.
 * @param {Period} period
 * @param {number} step
 * @param {string} zone
 * @returns {TimeTick[]}
 */
function clockTicks({ start, end }, step, zone) {
  const offsets = new Set([offsetAt(start, zone), offsetAt(end, zone)]);
  const times = [...offsets].flatMap((offset) =>
    multiples(start + offset, end + offset, step)
      .map((wall) => wall - offset)
      .filter((time) => offsetAt(time, zone) === offset),
  );
  /** @param {number} time */
  const dayOf = (time) => Math.floor(toWall(time, zone) / DAY);
  return (
    times
      // A clock that is set back can bring two ticks so close that their labels overlap.
      .filter((time, index) => !index || time - times[index - 1] > step * 0.7)
      .map((time) => ({
        time,
        unit: dayOf(time - 1) < dayOf(time) ? "day" : step < MINUTE ? "second" : "minute",
      }))
  );
}

/**
 * Return the starts of the chosen days of a period.
 * @param {Period} period
 * @param {string} zone
 * @param {(date: Date) => TimeTick["unit"] | false} unitOf Returns the unit of a day's label,
 *   or false to skip the day. The date's UTC fields hold the wall time.
 * @returns {TimeTick[]}
 */
function calendarTicks({ start, end }, zone, unitOf) {
  return multiples(toWall(start, zone) - DAY, toWall(end, zone), DAY)
    .flatMap((wall) => {
      const unit = unitOf(new Date(wall * 1000));
      return unit ? [{ time: fromWall(wall, zone), unit }] : [];
    })
    .filter(({ time }) => start <= time && time <= end);
}

/**
 * Return about `count` round times of a period, or fewer, by a zone's clock.
 * @param {Period} period
 * @param {number} count
 * @param {string} zone
 * @returns {TimeTick[]}
 */
export function timeTicks(period, count, zone) {
  const shortest = (period.end - period.start) / count;
  const seconds = CLOCK_STEPS.find((step) => step >= shortest);
  if (seconds) return clockTicks(period, seconds, zone);

  const days = DAY_STEPS.find((step) => step * DAY >= shortest);
  if (days) {
    return calendarTicks(period, zone, (date) => {
      const leavesRoom = new Date(date.getTime() + (days - 1) * DAY * 1000);
      const fits = leavesRoom.getUTCMonth() === date.getUTCMonth();
      return (date.getUTCDate() - 1) % days === 0 && fits && "day";
    });
  }

  const months = MONTH_STEPS.find((step) => step * MONTH >= shortest) ?? Math.max(...MONTH_STEPS);
  return calendarTicks(period, zone, (date) => {
    const month = date.getUTCFullYear() * 12 + date.getUTCMonth();
    return date.getUTCDate() === 1 && month % months === 0 && (month % 12 ? "month" : "year");
  });
}

/**
 * Return about `count` round values from `low` to `high`, and the decimals that they need.
 * @param {number[]} domain
 * @param {number} count
 */
export function valueTicks([low, high], count) {
  const shortest = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(shortest));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= shortest) ?? 10);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  // Adding 0 turns -0 into 0.
  const values = multiples(low, high, step).map((value) => Number(value.toPrecision(15)) + 0);
  return { values, decimals };
}
