// Which period and which values a plot shows, and where they lie on it.

import { DAY, MINUTE } from "./zones.js";

/** @import { Period, Series } from "./types.js" */

export const MIN_SPAN = MINUTE;
// The server accepts 3,660 days. A request reaches a little beyond its view, so this is less.
export const MAX_SPAN = 3650 * DAY;
// A limit is left off the scale if it is further from the values than this many times their
// spread, because showing it would flatten the lines.
const MAX_LIMIT_DISTANCE = 4;
const VALUE_MARGIN = 0.08;

/** @param {Period} period */
export const spanOf = ({ start, end }) => end - start;

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/**
 * @param {Period} one
 * @param {Period} other
 */
export const overlaps = (one, other) => one.start < other.end && other.start < one.end;

/**
 * Return the function that maps one interval onto another.
 * @param {number[]} from
 * @param {number[]} onto
 * @returns {(value: number) => number}
 */
export function linear([first, last], [ontoFirst, ontoLast]) {
  return (value) => ontoFirst + ((value - first) / (last - first)) * (ontoLast - ontoFirst);
}

/**
 * Return a period moved by a share of its length.
 * @param {Period} period
 * @param {number} share
 * @returns {Period}
 */
export function panned(period, share) {
  const seconds = spanOf(period) * share;
  return { start: period.start + seconds, end: period.end + seconds };
}

/**
 * Return a period that is `factor` times as long, with the time at `anchor` in its place.
 * @param {Period} period
 * @param {number} factor
 * @param {number} anchor From 0 at the period's start to 1 at its end.
 * @returns {Period}
 */
export function zoomed(period, factor, anchor) {
  const span = clamp(spanOf(period) * factor, MIN_SPAN, MAX_SPAN);
  const start = period.start + (spanOf(period) - span) * anchor;
  return { start, end: start + span };
}

/**
 * Return the nearest period of an allowed length that lies between 1970 and now.
 * @param {Period} period
 * @param {number} now
 * @returns {Period}
 */
export function bounded(period, now) {
  const allowed = clamp(spanOf(period), MIN_SPAN, MAX_SPAN);
  const end = clamp(period.end + (allowed - spanOf(period)) / 2, allowed, now);
  return { start: end - allowed, end };
}

/**
 * Return a period with a share of its length added on each side.
 * @param {Period} period
 * @param {number} share
 * @returns {Period}
 */
export function padded(period, share) {
  const margin = Math.max(spanOf(period), MIN_SPAN) * share;
  return { start: period.start - margin, end: period.end + margin };
}

/**
 * Return the lowest and highest value in the buckets that touch a period, or null.
 * @param {Pick<Series, "min" | "max">} series
 * @param {{start: number, step: number}} buckets
 * @param {Period} period It may be a single instant.
 * @returns {[number, number] | null}
 */
export function extremes({ min, max }, { start, step }, period) {
  const first = Math.floor((period.start - start) / step);
  const last = Math.max(first, Math.ceil((period.end - start) / step) - 1);
  let [low, high] = [Infinity, -Infinity];
  for (let index = Math.max(first, 0); index <= Math.min(last, min.length - 1); index++) {
    low = Math.min(low, min[index] ?? Infinity);
    high = Math.max(high, max[index] ?? -Infinity);
  }
  return low <= high ? [low, high] : null;
}

/**
 * Return the values at a plot's bottom and top, or null if it has no value. The scale takes
 * in every value, every limit that was passed, and the limits that are near.
 * @param {Pick<Series, "min" | "max" | "ranges">[]} lines
 * @param {{start: number, step: number}} buckets
 * @param {Period} view
 * @returns {[number, number] | null}
 */
export function valueDomain(lines, buckets, view) {
  const values = lines.flatMap((line) => extremes(line, buckets, view) ?? []);
  if (!values.length) return null;
  const [lowest, highest] = [Math.min(...values), Math.max(...values)];
  const spread = highest - lowest || Math.abs(highest) / 10 || 1;
  const reach = spread * MAX_LIMIT_DISTANCE;
  let [low, high] = [lowest, highest];
  for (const range of lines.flatMap((line) => line.ranges).filter((each) => overlaps(each, view))) {
    const lower = [range.low, range.warn_low].filter((limit) => limit !== null);
    const upper = [range.high, range.warn_high].filter((limit) => limit !== null);
    const shown = [
      ...lower.filter((limit) => limit >= lowest - reach),
      ...upper.filter((limit) => limit <= highest + reach),
    ];
    [low, high] = [Math.min(low, ...shown), Math.max(high, ...shown)];
  }
  const margin = high > low ? (high - low) * VALUE_MARGIN : spread;
  return [low - margin, high + margin];
}
