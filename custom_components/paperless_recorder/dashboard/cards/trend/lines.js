// Groups a trend's channels into plots, and words their values, limits, gaps and alarms.

import { extremes, overlaps } from "./scales.js";

/** @import { Alarm, Line, Period, Scene, Series } from "./types.js" */

// The server rounds its times to so many seconds.
const ROUNDING = 0.001;
// The lines' colors, which show on a light and on a dark card.
// Red and amber are left to alarms and warnings.
const COLORS = [
  "#2f7ed8",
  "#1f9e6e",
  "#a661d9",
  "#b9772e",
  "#16a6bd",
  "#dd62a6",
  "#85961c",
  "#7f8799",
];

/**
 * Return the lines of each plot. Channels of one unit share a plot, as long as each has a
 * color of its own. Those without a unit need not share a scale, so each stands alone.
 * @param {Record<string, Series>} channels
 * @returns {Line[][]}
 */
export function groupIntoPlots(channels) {
  /** @type {Map<string, string[]>} */
  const byUnit = new Map();
  for (const [id, { unit }] of Object.entries(channels)) {
    const key = unit ? `unit ${unit}` : id;
    byUnit.set(key, [...(byUnit.get(key) ?? []), id]);
  }
  return [...byUnit.values()].flatMap((ids) => {
    const length = Math.ceil(ids.length / COLORS.length);
    const size = Math.ceil(ids.length / length);
    return Array.from({ length }, (_, plot) =>
      ids
        .slice(plot * size, (plot + 1) * size)
        .map((id, index) => ({ ...channels[id], id, color: COLORS[index] })),
    );
  });
}

/**
 * Return the period from when an alarm's cause began until the alarm cleared.
 * @param {Alarm} alarm
 * @param {number} now
 * @returns {Period}
 */
export function alarmPeriod({ since, end }, now) {
  return { start: since, end: Math.max(end ?? now, since) };
}

/**
 * Return the bucket that holds a time.
 * @param {number} time
 * @param {{start: number, step: number}} buckets
 * @returns {Period}
 */
export function bucketAt(time, { start, step }) {
  const first = start + Math.floor((time - start) / step) * step;
  return { start: first, end: first + step };
}

/**
 * Return a channel's lowest and highest value under the cursor, or else in the view.
 * @param {Line} line
 * @param {Scene} scene
 */
export function reading(line, { trend, view, cursor, formats, say }) {
  const period = cursor === null ? view : { start: cursor, end: cursor };
  const loadedUntil = trend.start + line.min.length * trend.step;
  // A time that has not been loaded must not pass for one without a value.
  if (period.start < trend.start || Math.min(period.end, trend.now) > loadedUntil + ROUNDING)
    return "…";
  const values = extremes(line, trend, period);
  return values ? formats.values(values, line) : say("trend_no_value");
}

/**
 * Return a sentence for each gap and suspension of a channel in a period.
 * @param {Line} line
 * @param {Period} period
 * @param {Scene} scene
 */
function interruptions({ gaps, suspensions }, period, { view, formats, say }) {
  return [
    ...gaps
      .filter((gap) => overlaps(gap, period))
      .map(({ start, end, text }) => {
        // The server cuts a gap off at the ends of the view.
        const isWhole = start > view.start + ROUNDING && end < view.end - ROUNDING;
        const key = isWhole ? "trend_gap" : "trend_gap_at_least";
        return say(key, { duration: formats.duration(end - start), reason: text });
      }),
    ...suspensions
      .filter((suspension) => overlaps(suspension, period))
      .map(({ user, text }) => {
        const who = user ? say("trend_suspended_by", { user }) : say("trend_suspended");
        return text ? `${who}: ${text}` : who;
      }),
  ];
}

/**
 * Return a sentence for each pair of limits that a channel had in a period.
 * @param {Line} line
 * @param {Period} period
 * @param {Scene} scene
 */
function limits({ ranges, unit }, period, { formats, say }) {
  /** @type {(kind: string, low: number | null, high: number | null) => string[]} */
  const sentence = (kind, low, high) => {
    if (low === null && high === null) return [];
    const side = low === null ? "_high" : high === null ? "_low" : "";
    const numbers = [low, high].filter((limit) => limit !== null).map((n) => formats.number(n));
    const text = `${numbers.join(" … ")} ${unit ?? ""}`.trim().replaceAll(" ", "\u00a0");
    return [say(`trend_${kind}${side}`, { limits: text })];
  };
  return ranges
    .filter((range) => overlaps(range, period))
    .flatMap((range) => [
      ...sentence("range", range.low, range.high),
      ...sentence("warning", range.warn_low, range.warn_high),
    ]);
}

/**
 * Return what explains a plot's lines in a period: alarms, gaps, suspensions and limits.
 * `names` has the channels that a sentence is about. It is empty if the sentence names its
 * channel, or is about all of them.
 * @param {Line[]} lines
 * @param {Period} period
 * @param {Scene} scene
 * @returns {{names: string[], text: string}[]}
 */
export function remarks(lines, period, scene) {
  const { trend, say } = scene;
  const alarms = trend.alarms
    .filter(({ channel }) => channel === null || lines.some(({ id }) => id === channel))
    .filter((alarm) => overlaps(alarmPeriod(alarm, trend.now), period))
    .map(({ level, summary }) => ({
      names: [],
      text: `${say(`trend_level_${level}`)}: ${summary}`,
    }));
  /** @type {Map<string, string[]>} */
  const sentences = new Map();
  for (const describe of [interruptions, limits]) {
    for (const line of lines) {
      for (const text of new Set(describe(line, period, scene))) {
        sentences.set(text, [...(sentences.get(text) ?? []), line.name]);
      }
    }
  }
  const others = [...sentences].map(([text, names]) => ({
    names: names.length < lines.length ? names : [],
    text,
  }));
  return [...alarms, ...others];
}
