import assert from "node:assert/strict";
import { test } from "node:test";

import {
  automaticInterval,
  presetPeriods,
} from "../../custom_components/paperless_recorder/dashboard/cards/reports/periods.js";
import { formatSize } from "../../custom_components/paperless_recorder/dashboard/cards/reports/row.js";

process.env.TZ = "Pacific/Honolulu";

const DAY_S = 86_400;
const [SUNDAY, MONDAY, SATURDAY] = [0, 1, 6];

for (const [preset, now, zone, weekday, start, end] of [
  // Half an hour after a day of 23 hours, and before the end of one of 25.
  ["yesterday", "2026-03-29T22:30Z", "Europe/Berlin", MONDAY, "2026-03-29", "2026-03-30"],
  ["yesterday", "2026-10-25T22:30Z", "Europe/Berlin", MONDAY, "2026-10-24", "2026-10-25"],
  ["last_week", "2026-03-29T12:00Z", "Europe/Berlin", MONDAY, "2026-03-16", "2026-03-23"],
  ["last_week", "2026-03-29T12:00Z", "Europe/Berlin", SUNDAY, "2026-03-22", "2026-03-29"],
  ["last_week", "2026-03-29T12:00Z", "Europe/Berlin", SATURDAY, "2026-03-21", "2026-03-28"],
  ["last_month", "2026-12-31T12:00Z", "Pacific/Auckland", MONDAY, "2026-12-01", "2027-01-01"],
  ["last_month", "2028-04-01T03:00Z", "America/Denver", SUNDAY, "2028-02-01", "2028-03-01"],
]) {
  test(`${preset} at ${now} in ${zone}, in weeks from day ${weekday}`, () => {
    assert.deepEqual(presetPeriods(Date.parse(now), zone, weekday)[preset], {
      start: `${start}T00:00`,
      end: `${end}T00:00`,
    });
  });
}

test("a short report keeps every change, and a longer one gets the finest table", () => {
  assert.equal(automaticInterval(DAY_S, 6), 0);
  assert.equal(automaticInterval(DAY_S, 54), 1);
  assert.equal(automaticInterval(31 * DAY_S, 6), 1);
  assert.equal(automaticInterval(31 * DAY_S, 54), 15);
});

test("a spreadsheet opens the CSV of any report, and the action accepts its interval", () => {
  for (let channels = 1; channels <= 150; channels++) {
    for (let days = 1; days <= 3660; days++) {
      const minutes = automaticInterval(days * DAY_S, channels);
      const rows = minutes ? (days * 1440) / minutes : days * DAY_S * channels;
      assert.ok(rows < 1_048_576 && (!minutes || rows * channels <= 2_000_000));
    }
  }
});

test("sizes are short, and a small file is not empty", () => {
  const sizes = [12, 48_200, 999_500, 1_250_000].map((bytes) => formatSize(bytes, "en"));
  assert.deepEqual(sizes, ["1 kB", "49 kB", "1 MB", "1.3 MB"]);
  assert.match(formatSize(1_250_000, "de"), /^1,3\sMB$/);
});
