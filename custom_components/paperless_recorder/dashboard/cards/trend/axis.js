// The time axis that the plots share, with the alarms' marks and the cursor's time.

import { element, part } from "../common.js";
import { alarmPeriod, bucketAt } from "./lines.js";
import { clamp, linear, overlaps } from "./scales.js";
import { MINUTE } from "./zones.js";

/** @import { Period, Scene } from "./types.js" */

// A label that is nearer than this to the axis's right end would reach out of the card.
const LABEL_MARGIN_PIXELS = 14;

/**
 * Return where a period lies in the view, in percent.
 * @param {Period} period
 * @param {Period} view
 */
export function placeIn({ start, end }, view) {
  const percent = linear([view.start, view.end], [0, 100]);
  const [left, right] = [start, end].map((time) => clamp(percent(time), 0, 100));
  return { left: `${left}%`, width: `${right - left}%` };
}

/**
 * Label the time axis, and mark the alarms on it.
 * @param {HTMLElement} axis
 * @param {Scene} scene
 */
export function showAxis(axis, { view, ticks, trend, formats }) {
  const x = linear([view.start, view.end], [0, axis.clientWidth]);
  const hasTimes = ticks.some(({ unit }) => unit === "minute" || unit === "second");
  const labels = ticks
    .filter(({ time }) => x(time) < x(view.end) - LABEL_MARGIN_PIXELS)
    .map((tick) => {
      const isDate = tick.unit === (hasTimes ? "day" : "year");
      const label = element("span", { className: isDate ? "date" : "" }, formats.tick(tick));
      label.style.left = `${x(tick.time)}px`;
      return label;
    });
  const marks = trend.alarms
    .filter((alarm) => overlaps(alarmPeriod(alarm, trend.now), view))
    .map((alarm) => {
      const mark = element("i", { className: alarm.level });
      Object.assign(mark.style, placeIn(alarmPeriod(alarm, trend.now), view));
      return mark;
    });
  part(axis, "div").replaceChildren(...labels, ...marks);
}

/**
 * Show the cursor's time, which is a period where a bucket is longer than a minute.
 * @param {HTMLElement} axis
 * @param {Scene} scene
 */
export function showCursorTime(axis, { cursor, view, trend, formats }) {
  const output = part(axis, "output");
  output.hidden = cursor === null;
  if (cursor === null) return;
  output.textContent =
    trend.step > MINUTE
      ? formats.period(bucketAt(cursor, trend), false)
      : formats.moment(cursor, { seconds: true });
  const [room, width] = [axis.clientWidth, output.offsetWidth];
  const x = linear([view.start, view.end], [0, room])(cursor);
  output.style.left = `${clamp(x - width / 2, 0, room - width)}px`;
}
