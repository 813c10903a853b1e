// Draws one plot on a canvas.

import { alarmPeriod } from "./lines.js";
import { clamp, linear, overlaps, valueDomain } from "./scales.js";
import { valueTicks } from "./ticks.js";

/** @import { Gap, Line, Period, Scene } from "./types.js" */

/** The pixels left of a plot, for the labels of its values. */
export const GUTTER = 44;
const MARKER = 9;
const HATCH_SPACING = 9;
const GAP_STRIP = 4;
const PIXELS_PER_VALUE_TICK = 26;

/**
 * Draw a plot: its grid, ranges, suspensions, gaps, lines and alarms.
 * @param {HTMLCanvasElement} canvas
 * @param {Line[]} lines
 * @param {Scene} scene
 */
export function paint(canvas, lines, scene) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  if (context && canvas.clientWidth > GUTTER) new Painter(context, lines, scene).paint();
}

class Painter {
  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Line[]} lines
   * @param {Scene} scene
   */
  constructor(context, lines, scene) {
    this.context = context;
    this.lines = lines;
    this.scene = scene;
    this.style = getComputedStyle(context.canvas);
    this.right = context.canvas.clientWidth;
    this.bottom = context.canvas.clientHeight;
    this.domain = valueDomain(lines, scene.trend, scene.view);
    this.x = linear([scene.view.start, scene.view.end], [GUTTER, this.right]);
    this.y = linear(this.domain ?? [0, 1], [this.bottom, MARKER]);
  }

  paint() {
    const { context, lines } = this;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `11px ${this.style.fontFamily}`;
    context.textBaseline = "middle";
    context.lineJoin = "round";
    this.#grid();
    this.#clip(GUTTER, this.right - GUTTER);
    if (this.domain) this.#ranges();
    this.#suspensions();
    this.#gaps();
    for (const line of lines) this.#values(line);
    this.#alarms();
  }

  /** @param {string} name A color of the theme, such as "error" for `--error-color`. */
  #themed(name) {
    return this.style.getPropertyValue(`--${name}-color`) || "gray";
  }

  /**
   * @param {string} color
   * @param {number} [opacity]
   */
  #use(color, opacity = 1) {
    Object.assign(this.context, { fillStyle: color, strokeStyle: color, globalAlpha: opacity });
  }

  /**
   * @param {number} left
   * @param {number} width
   */
  #clip(left, width) {
    this.context.beginPath();
    this.context.rect(left, 0, width, this.bottom);
    this.context.clip();
  }

  /**
   * Return where a period lies on the plot, at least one pixel wide.
   * @param {Period} period
   */
  #place({ start, end }) {
    const [left, right] = [start, end].map((time) => clamp(this.x(time), GUTTER, this.right));
    return { left, width: Math.max(right - left, 1) };
  }

  /**
   * @template {Period} T
   * @param {T[]} periods
   */
  #inView(periods) {
    return periods.filter((each) => overlaps(each, this.scene.view));
  }

  #grid() {
    const { context, right, bottom, domain } = this;
    this.#use(this.#themed("divider"));
    for (const { time } of this.scene.ticks)
      context.fillRect(Math.round(this.x(time)), 0, 1, bottom);
    context.fillRect(GUTTER, bottom - 1, right, 1);
    if (!domain) return;
    const { values, decimals } = valueTicks(domain, Math.max(bottom / PIXELS_PER_VALUE_TICK, 5));
    for (const value of values) context.fillRect(GUTTER, Math.round(this.y(value)), right, 1);
    this.#use(this.#themed("secondary-text"));
    context.textAlign = "right";
    for (const value of values) {
      const label = this.scene.formats.axisValue(value, decimals);
      context.fillText(label, GUTTER - 6, Math.min(this.y(value), bottom - 5), GUTTER - 6);
    }
  }

  /**
   * Return the lines' ranges or suspensions in view, each in its line's color. One that
   * several lines share comes once, in gray.
   * @template {Period} T
   * @param {(line: Line) => T[]} periodsOf
   */
  #distinct(periodsOf) {
    /** @type {Map<string, {period: T, color: string}>} */
    const distinct = new Map();
    for (const line of this.lines) {
      for (const period of this.#inView(periodsOf(line))) {
        const key = JSON.stringify({ ...period, start: 0, end: 0, ...this.#place(period) });
        const color = distinct.has(key) ? this.#themed("secondary-text") : line.color;
        distinct.set(key, { period, color });
      }
    }
    return distinct.values();
  }

  #ranges() {
    const layers = Math.max(this.lines.filter((line) => line.ranges.length).length, 1);
    for (const { period: range, color } of this.#distinct((line) => line.ranges)) {
      const { left, width } = this.#place(range);
      if (range.low !== null || range.high !== null) {
        const [top, bottom] = [range.high ?? Infinity, range.low ?? -Infinity].map((limit) =>
          clamp(this.y(limit), 0, this.bottom),
        );
        this.#use(color, 0.11 / Math.sqrt(layers));
        this.context.fillRect(left, top, width, bottom - top);
      }
      this.#use(color, 0.9);
      this.#limits([range.low, range.high], range, [6, 4]);
      this.#limits([range.warn_low, range.warn_high], range, [2, 3]);
    }
  }

  /**
   * @param {(number | null)[]} limits
   * @param {Period} period
   * @param {number[]} dash
   */
  #limits(limits, period, dash) {
    const { context } = this;
    const { left, width } = this.#place(period);
    context.setLineDash(dash);
    context.beginPath();
    for (const limit of limits.filter((each) => each !== null)) {
      const y = Math.round(clamp(this.y(limit), -2, this.bottom + 2)) + 0.5;
      context.moveTo(left, y);
      context.lineTo(left + width, y);
    }
    context.stroke();
    context.setLineDash([]);
  }

  #suspensions() {
    const { context, bottom } = this;
    for (const { period: suspension, color } of this.#distinct((line) => line.suspensions)) {
      const { left, width } = this.#place(suspension);
      context.save();
      this.#clip(left, width);
      this.#use(color, 0.4);
      context.beginPath();
      for (let x = left - bottom; x < left + width; x += HATCH_SPACING) {
        context.moveTo(x, bottom);
        context.lineTo(x + bottom, 0);
      }
      context.stroke();
      context.restore();
    }
  }

  /** Shade a gap that all lines share. Any other gap gets a strip in its line's color. */
  #gaps() {
    const { context, lines, bottom } = this;
    /** @type {Map<string, {gap: Gap, of: Set<Line>}>} */
    const distinct = new Map();
    for (const line of lines) {
      for (const gap of this.#inView(line.gaps)) {
        const key = [...Object.values(this.#place(gap)).map(Math.round), gap.reason].join();
        distinct.set(key, { gap, of: (distinct.get(key)?.of ?? new Set()).add(line) });
      }
    }
    for (const { gap, of } of distinct.values()) {
      const { left, width } = this.#place(gap);
      if (of.size === lines.length) {
        this.#use(this.#themed("secondary-text"), 0.18);
        context.fillRect(left, 0, width, bottom);
        this.#use(this.#themed("secondary-text"));
        context.fillRect(left, bottom - GAP_STRIP, width, GAP_STRIP);
        this.#gapLabel(gap.text, left, width);
        continue;
      }
      for (const line of of) {
        this.#use(line.color, 0.5);
        context.fillRect(
          left,
          bottom - GAP_STRIP * (lines.indexOf(line) + 1),
          width,
          GAP_STRIP - 1,
        );
      }
    }
  }

  /**
   * Write a gap's reason into it, across or upright, if there is room.
   * @param {string} text
   * @param {number} left
   * @param {number} width
   */
  #gapLabel(text, left, width) {
    const { context, bottom } = this;
    const length = context.measureText(text).width + 8;
    if (length > width && (width < 14 || length > bottom)) return;
    context.save();
    context.translate(left + width / 2, bottom / 2);
    if (length > width) context.rotate(-Math.PI / 2);
    context.textAlign = "center";
    context.fillText(text, 0, 0);
    context.restore();
  }

  /**
   * Draw the area between each bucket's lowest and highest value, so no spike is lost.
   * @param {Line} line
   */
  #values({ min, max, color }) {
    const { context, x, y } = this;
    const { start, step, now } = this.scene.trend;
    /** @param {number} index */
    const edge = (index) => x(Math.min(start + index * step, now));
    // A wide bucket is drawn as a step, and a narrow one as a point in its middle.
    const parts = x(start + step) - x(start) > 3 ? [0, 1] : [0.5];
    const area = new Path2D();
    /** @type {number[][]} Each point's x, and the y of its highest and lowest value. */
    let points = [];
    for (let index = 0; index <= min.length; index++) {
      const [low, high] = [min[index] ?? null, max[index] ?? null];
      if (low !== null && high !== null) {
        const isEnd = (min[index - 1] ?? null) === null || (min[index + 1] ?? null) === null;
        for (const part of isEnd ? [0, 1] : parts)
          points.push([edge(index + part), y(high), y(low)]);
      } else if (points.length) {
        const run = new Path2D();
        for (const [at, top] of points) run.lineTo(at, top);
        for (const [at, , bottom] of points.reverse()) run.lineTo(at, bottom);
        run.closePath();
        area.addPath(run);
        points = [];
      }
    }
    this.#use(color, 0.45);
    context.fill(area);
    this.#use(color);
    context.lineWidth = 1.25;
    context.stroke(area);
  }

  /** Mark each alarm with a bar for its time, and a triangle where it was raised. */
  #alarms() {
    const { context } = this;
    const { trend, view } = this.scene;
    const own = trend.alarms.filter(({ channel }) => this.lines.some(({ id }) => id === channel));
    for (const level of ["warning", "alarm"]) {
      for (const alarm of own.filter((each) => each.level === level)) {
        const period = alarmPeriod(alarm, trend.now);
        if (!overlaps(period, view)) continue;
        const { left, width } = this.#place(period);
        const color = this.#themed(level === "alarm" ? "error" : "warning");
        this.#use(color, 0.08);
        context.fillRect(left, 0, width, this.bottom);
        this.#use(color);
        context.fillRect(left, 0, width, 3);
        const x = this.x(alarm.start);
        context.fill(new Path2D(`M${x - 6} 0h12l-6 ${MARKER}z`));
      }
    }
  }
}
