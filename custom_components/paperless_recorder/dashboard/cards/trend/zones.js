// A time zone's wall clock, for arithmetic. An instant is in seconds since 1970. A wall
// time is the instant at which a clock in UTC would show the same.

import { fromWallClock, toWallClock } from "../time.js";

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;

/**
 * Return an instant as an ISO 8601 text in UTC.
 * @param {number} time
 */
export const toIso = (time) => new Date(time * 1000).toISOString();

/**
 * Return the seconds by which a zone is ahead of UTC at an instant.
 * @param {number} time
 * @param {string} zone
 */
export function offsetAt(time, zone) {
  const whole = Math.floor(time);
  return Date.parse(`${toWallClock(whole * 1000, zone)}Z`) / 1000 - whole;
}

/**
 * Return the wall time of an instant.
 * @param {number} time
 * @param {string} zone
 */
export function toWall(time, zone) {
  return time + offsetAt(time, zone);
}

/**
 * Return the instant of a wall time.
 * @param {number} wall
 * @param {string} zone
 */
export function fromWall(wall, zone) {
  return fromWallClock(toIso(wall).slice(0, -1), zone) / 1000;
}

/**
 * Whether a zone's clock shows the wall time of an instant twice.
 * @param {number} time
 * @param {string} zone
 */
export function isAmbiguous(time, zone) {
  const offset = offsetAt(time, zone);
  return [time - DAY, time + DAY].some((near) => {
    const other = offsetAt(near, zone);
    return other !== offset && offsetAt(time + offset - other, zone) === other;
  });
}
