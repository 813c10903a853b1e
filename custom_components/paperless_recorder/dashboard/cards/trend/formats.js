// Writes times and numbers as the user's profile asks.

import { timeFormat, userTimeZone } from "../time.js";
import { DAY, HOUR, isAmbiguous, MINUTE, toWall } from "./zones.js";

/** @import { Hass } from "../types.js" */
/** @import { TimeTick } from "./ticks.js" */
/** @import { Period } from "./types.js" */

/** @type {Record<string, string>} */
const NUMBER_LANGUAGES = {
  comma_decimal: "en-US",
  decimal_comma: "de",
  space_comma: "fr",
  quote_decimal: "de-CH",
  none: "en-US",
};

/** @type {Record<string, Intl.DateTimeFormatOptions>} */
const PARTS = {
  second: { hour: "numeric", minute: "2-digit", second: "2-digit" },
  minute: { hour: "numeric", minute: "2-digit" },
  day: { month: "short", day: "numeric" },
  month: { month: "short" },
  year: { year: "numeric" },
  date: { year: "numeric", month: "short", day: "numeric" },
};

export class Formats {
  /** @type {Map<string, Intl.DateTimeFormat>} */
  #times = new Map();
  /** @type {Map<string, Intl.NumberFormat>} */
  #numbers = new Map();
  #hass;

  /** @param {Pick<Hass, "locale" | "config" | "entities">} hass */
  constructor(hass) {
    this.#hass = hass;
    this.zone = userTimeZone(hass);
  }

  /**
   * @param {number} time
   * @param {Intl.DateTimeFormatOptions} parts
   */
  #time(time, parts) {
    const key = JSON.stringify(parts);
    const format = this.#times.get(key) ?? timeFormat(this.#hass, parts);
    this.#times.set(key, format);
    return format.format(time * 1000);
  }

  /**
   * @param {number} value
   * @param {Intl.NumberFormatOptions} digits
   */
  #number(value, digits) {
    const key = JSON.stringify(digits);
    let format = this.#numbers.get(key);
    if (!format) {
      const { language, number_format: choice } = this.#hass.locale;
      const style = choice === "system" ? undefined : (NUMBER_LANGUAGES[choice] ?? language);
      const useGrouping = choice !== "none";
      format = new Intl.NumberFormat(style, { ...digits, useGrouping, signDisplay: "negative" });
      this.#numbers.set(key, format);
    }
    return format.format(value);
  }

  /**
   * Return the label of a time on the axis.
   * @param {TimeTick} tick
   */
  tick({ time, unit }) {
    return this.#time(time, PARTS[unit]);
  }

  /**
   * Return a date and time. In the hour that the clock shows twice, the zone's name is added.
   * @param {number} time
   * @param {{seconds?: boolean, date?: boolean}} [parts]
   */
  moment(time, { seconds = false, date = true } = {}) {
    return this.#time(time, {
      ...(date && PARTS.date),
      ...(seconds ? PARTS.second : PARTS.minute),
      ...(isAmbiguous(time, this.zone) && { timeZoneName: "short" }),
    });
  }

  /**
   * Return a period, with seconds if it is short, and with one date if it has only one.
   * @param {Period} period
   * @param {boolean} [seconds]
   */
  period({ start, end }, seconds = end - start < 10 * MINUTE) {
    const [first, last] = [start, end].map((time) => Math.floor(toWall(time, this.zone) / DAY));
    const until = this.moment(end, { seconds, date: first !== last });
    return `${this.moment(start, { seconds })} – ${until}`;
  }

  /**
   * Return a duration in its two largest units.
   * @param {number} seconds
   */
  duration(seconds) {
    const units = Object.entries({ day: DAY, hour: HOUR, minute: MINUTE, second: 1 });
    const whole = Math.max(Math.round(seconds), 1);
    const largest = units.findIndex(([, size]) => size <= whole);
    return units
      .map(([unit, size], index) => ({
        unit,
        count: Math.floor((index ? whole % units[index - 1][1] : whole) / size),
      }))
      .slice(largest, largest + 2)
      .filter(({ count }) => count)
      .map(({ unit, count }) =>
        new Intl.NumberFormat(this.#hass.locale.language, { style: "unit", unit }).format(count),
      )
      .join(" ");
  }

  /**
   * Return a number with the given decimals, or else with all the digits of a 32-bit float.
   * @param {number} value
   * @param {number} [decimals]
   */
  number(value, decimals) {
    const fixed = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const isFixed = decimals !== undefined && decimals <= 20;
    return this.#number(value, isFixed ? fixed : { maximumSignificantDigits: 8 });
  }

  /**
   * Return a label of the value axis, which has room for few characters.
   * @param {number} value
   * @param {number} decimals
   */
  axisValue(value, decimals) {
    const text = this.number(value, decimals);
    return text.length <= 9
      ? text
      : this.#number(value, { notation: "scientific", maximumSignificantDigits: 5 });
  }

  /**
   * Return a channel's lowest and highest value, or one value if both round to the same.
   * @param {number[]} values
   * @param {{id: string, unit: string | null}} channel
   */
  values(values, { id, unit }) {
    const decimals = this.#hass.entities[id]?.display_precision;
    const texts = new Set(values.map((value) => this.number(value, decimals)));
    // An ellipsis joins the two, because a dash would be taken for a minus.
    return [[...texts].join(" … "), unit].filter(Boolean).join(" ");
  }
}
