import assert from "node:assert/strict";
import { test } from "node:test";
import {
  reading,
  remarks,
} from "../../custom_components/paperless_recorder/dashboard/cards/trend/lines.js";

const VIEW = { start: 100, end: 140 };
const SCENE = {
  trend: { start: 100, step: 10, now: 1000, alarms: [] },
  view: VIEW,
  cursor: null,
  formats: { values: (values) => values.join(" to "), duration: (seconds) => `${seconds} s` },
  say: (key, values = {}) => [key, ...Object.values(values)].join(" "),
};

/** Return a channel's line that has these gaps, and no value from 110 to 120. */
function line(name, ...gaps) {
  const values = { min: [1, null, 2, 3], max: [4, null, 9, 5] };
  return { id: name, name, ...values, gaps, ranges: [], suspensions: [] };
}

test("a time that is not loaded yet does not read as one without a value", () => {
  const read = (change) => reading(line("Chiller"), { ...SCENE, ...change });
  assert.equal(read({}), "1 to 9");
  assert.equal(read({ cursor: 115 }), "trend_no_value");
  assert.equal(read({ view: { start: 50, end: 90 } }), "…");
});

test("a remark names its channels, unless it is about all of the plot's", () => {
  const stop = { start: 110, end: 120, text: "Stopped" };
  const probe = { start: 120, end: 125, text: "Probe break" };
  assert.deepEqual(remarks([line("Chiller", stop, probe), line("Dock", stop)], VIEW, SCENE), [
    { names: [], text: "trend_gap 10 s Stopped" },
    { names: ["Chiller"], text: "trend_gap 5 s Probe break" },
  ]);
});

test("a gap that reaches the end of the view may be longer", () => {
  const [remark] = remarks([line("Chiller", { start: 130, end: 140, text: "Off" })], VIEW, SCENE);
  assert.equal(remark.text, "trend_gap_at_least 10 s Off");
});
