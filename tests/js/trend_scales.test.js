import assert from "node:assert/strict";
import { test } from "node:test";
import { groupIntoPlots } from "../../custom_components/paperless_recorder/dashboard/cards/trend/lines.js";
import {
  bounded,
  extremes,
  MAX_SPAN,
  panned,
  valueDomain,
  zoomed,
} from "../../custom_components/paperless_recorder/dashboard/cards/trend/scales.js";

const BUCKETS = { start: 100, step: 10 };
const VIEW = { start: 100, end: 140 };
const NO_LIMITS = { ...VIEW, low: null, high: null, warn_low: null, warn_high: null };

test("zooming keeps the time under the pointer in its place", () => {
  assert.deepEqual(zoomed({ start: 0, end: 1000 }, 0.5, 0.2), { start: 100, end: 600 });
  assert.deepEqual(panned({ start: 0, end: 1000 }, 0.25), { start: 250, end: 1250 });
});

test("zooming stops at a minute, without drifting, and at ten years", () => {
  assert.deepEqual(zoomed({ start: 0, end: 60 }, 0.5, 0.9), { start: 0, end: 60 });
  assert.deepEqual(zoomed({ start: 0, end: 60 }, 1e12, 0), { start: 0, end: MAX_SPAN });
});

test("a view lies between 1970 and now, and lasts a minute at least", () => {
  assert.deepEqual(bounded({ start: 900, end: 1100 }, 1000), { start: 800, end: 1000 });
  assert.deepEqual(bounded({ start: -50, end: 150 }, 1000), { start: 0, end: 200 });
  assert.deepEqual(bounded({ start: 500, end: 500 }, 1000), { start: 470, end: 530 });
});

test("a reading is of the buckets that it touches, and a gap has none", () => {
  const series = { min: [0, null, 3, 4], max: [2, null, 99, 5] };
  const read = (start, end = start) => extremes(series, BUCKETS, { start, end });
  assert.deepEqual(read(100, 140), [0, 99]);
  assert.deepEqual(read(100, 120), [0, 2]);
  assert.deepEqual(read(120), [3, 99]);
  assert.deepEqual([read(115), read(99), read(140)], [null, null, null]);
});

function shows(value, limits, min = [4, 4], max = [5, 5]) {
  const line = { min, max, ranges: [{ ...NO_LIMITS, ...limits }] };
  const [low, high] = valueDomain([line], BUCKETS, VIEW);
  return low < value && value < high;
}

test("the value scale takes in a spike, a steady value and zero", () => {
  assert.ok(shows(900, {}, [4, 4], [5, 900]));
  assert.ok(shows(7, {}, [7], [7]));
  assert.ok(shows(0, {}, [0], [0]));
  assert.equal(valueDomain([{ min: [null], max: [null], ranges: [] }], BUCKETS, VIEW), null);
});

test("the value scale takes in limits that are near or were passed", () => {
  assert.ok(shows(8, { high: 8 }));
  assert.ok(shows(-500, { high: -500 }));
  assert.ok(shows(500, { warn_low: 500 }));
  assert.ok(!shows(500, { high: 500 }));
  assert.ok(!shows(8, { high: 8, start: 0, end: 100 }));
});

const plotsOf = (units) =>
  groupIntoPlots(Object.fromEntries(units.map((unit, index) => [`s${index}`, { unit }])));

test("channels of one unit share a plot, and those without one do not", () => {
  const plots = plotsOf(["°C", null, "bar", "°C", null]).map((lines) => lines.map(({ id }) => id));
  assert.deepEqual(plots, [["s0", "s3"], ["s1"], ["s2"], ["s4"]]);
});

test("every channel is in one plot, in a color that no other has there", () => {
  for (let count = 1; count <= 150; count++) {
    const plots = plotsOf(Array(count).fill("°C"));
    assert.equal(new Set(plots.flat().map(({ id }) => id)).size, count);
    for (const lines of plots) {
      const colors = new Set(lines.map(({ color }) => color).filter(Boolean));
      assert.ok(lines.length && colors.size === lines.length, `${count} channels`);
    }
  }
});
