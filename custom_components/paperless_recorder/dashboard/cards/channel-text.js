// Put a channel's range and state into words.

import { KINDS, suspensionText } from "./status-text.js";

/** @import { Words } from "./status-text.js" */
/** @import { Channel, Look, Range, Status } from "./status-types.js" */
/** @import { EntityState, Locale, Say } from "./types.js" */

/** @type {Record<string, string | string[] | undefined>} Locales for the profile's formats. */
const NUMBER_LOCALES = {
  comma_decimal: "en-US",
  decimal_comma: "de",
  space_comma: ["fr", "sv"],
  quote_decimal: "de-CH",
  none: "en-US",
  system: undefined,
};

/**
 * Write a limit as the user's profile wants it, and without rounding it to a display's decimals.
 * @param {Locale} locale
 * @param {number} value
 * @param {string | null} [unit]
 */
export function limitText({ language, number_format: choice }, value, unit) {
  const locales = choice in NUMBER_LOCALES ? NUMBER_LOCALES[choice] : language;
  const options = { maximumSignificantDigits: 12, useGrouping: choice !== "none" };
  return [value.toLocaleString(locales, options), unit].filter(Boolean).join("\u00a0");
}

/**
 * Say what a channel's alarm limits or warning limits are.
 * @param {Channel} channel
 * @param {Locale} locale
 * @param {Say} say
 * @param {"alarm" | "warning"} [level]
 */
export function rangeText({ range, unit }, locale, say, level = "alarm") {
  const [low, high] =
    level === "alarm" ? [range?.low, range?.high] : [range?.warn_low, range?.warn_high];
  if (high === undefined) {
    return low === undefined ? "" : `≥\u00a0${limitText(locale, low, unit)}`;
  }
  if (low === undefined) return `≤\u00a0${limitText(locale, high, unit)}`;
  return say("range_between", { low: limitText(locale, low), high: limitText(locale, high, unit) });
}

/**
 * @param {Look["tone"]} tone
 * @param {string} icon
 * @param {string} text
 * @returns {Look}
 */
function look(tone, icon, text) {
  return { tone, icon, text };
}

/**
 * Return how a value stands that has raised no alarm, as during its range's delay.
 * @param {number} value
 * @param {Range} range
 * @param {Say} say
 */
function valueLook(value, range, say) {
  /** @type {(low?: number, high?: number) => boolean} */
  const beyond = (low = -Infinity, high = Infinity) => value < low || value > high;
  if (beyond(range.low, range.high)) return look("warning", "mdi:timer-sand", say("state_outside"));
  if (beyond(range.warn_low, range.warn_high)) {
    return look("warning", "mdi:timer-sand", say("state_near_limit"));
  }
  return look("good", "mdi:check-circle", say("state_inside"));
}

/**
 * Return how a channel stands. It is in range only by a value that was just judged.
 * @param {Status | undefined} status
 * @param {Channel | undefined} channel
 * @param {EntityState | undefined} entity
 * @param {Words} words
 * @returns {Look | undefined} Nothing for a value that there is nothing to say about.
 */
export function channelLook(status, channel, entity, words) {
  const { say } = words;
  if (status?.stale) return look("unknown", "mdi:cloud-off-outline", say("state_stale"));
  if (!channel) return undefined;
  const { alarm, suspension, range } = channel;
  if (alarm) {
    const text = alarm.probe_failed ? "probe_failed" : `${alarm.level}_${alarm.side ?? "on"}`;
    return look(...KINDS[alarm.level], say(`state_${text}`));
  }
  if (suspension) return look(...KINDS[suspension.kind], suspensionText(suspension, words));
  const value = Number.parseFloat(entity?.state ?? "");
  const hasUnit = (entity?.attributes.unit_of_measurement ?? null) === channel.unit;
  if (Number.isNaN(value) || (range && !(channel.judged && hasUnit))) {
    return look("unknown", "mdi:eye-off-outline", say("state_unseen"));
  }
  return range ? valueLook(value, range, say) : undefined;
}
