import assert from "node:assert/strict";
import { test } from "node:test";
import { Formats } from "../../custom_components/paperless_recorder/dashboard/cards/trend/formats.js";
import {
  timeTicks,
  valueTicks,
} from "../../custom_components/paperless_recorder/dashboard/cards/trend/ticks.js";
import {
  isAmbiguous,
  offsetAt,
} from "../../custom_components/paperless_recorder/dashboard/cards/trend/zones.js";

// The browser's zone, for this file's process.
process.env.TZ = "America/New_York";

const at = (text) => Date.parse(text) / 1000;
const period = (start, end) => ({ start: at(start), end: at(end) });
const plain = (text) => text.replace(/\s/g, " ");

function formatsOf(zone, locale = {}, entities = {}) {
  const usual = { language: "en-GB", time_zone: "server", number_format: "language" };
  return new Formats({ locale: { ...usual, ...locale }, config: { time_zone: zone }, entities });
}

function labels(zone, start, end, count) {
  const formats = formatsOf(zone);
  const ticks = timeTicks(period(start, end), count, zone);
  return ticks.map((tick) => formats.tick(tick).replace(/^0(?=\d:)/, "")).join(", ");
}

test("the hour that summer time skips has no tick", () => {
  const shown = labels("Europe/Berlin", "2026-03-28T23:00Z", "2026-03-29T03:00Z", 4);
  assert.equal(shown, "29 Mar, 1:00, 3:00, 4:00, 5:00");
});

test("the hour that comes twice has two ticks", () => {
  const shown = labels("Europe/Berlin", "2026-10-24T22:00Z", "2026-10-25T02:00Z", 4);
  assert.equal(shown, "25 Oct, 1:00, 2:00, 2:00, 3:00");
});

test("longer steps stay on round hours across a change", () => {
  const spring = labels("Europe/Berlin", "2026-03-28T17:00Z", "2026-03-29T16:00Z", 4);
  assert.equal(spring, "18:00, 29 Mar, 6:00, 12:00, 18:00");
  const autumn = labels("Europe/Berlin", "2026-10-24T22:00Z", "2026-10-25T05:00Z", 4);
  assert.equal(autumn, "25 Oct, 2:00, 4:00, 6:00");
});

test("days begin at midnight, so one has 23 hours and one 25", () => {
  const hours = (start, end) =>
    timeTicks(period(start, end), 4, "Europe/Berlin")
      .map(({ time }, index, all) => (time - all[index - 1]?.time) / 3600)
      .slice(1);
  assert.deepEqual(hours("2026-03-27T12:00Z", "2026-03-31T12:00Z"), [24, 23, 24]);
  assert.deepEqual(hours("2026-10-23T12:00Z", "2026-10-27T12:00Z"), [24, 25, 24]);
});

test("a day whose midnight is skipped begins at one", () => {
  const ticks = timeTicks(period("2026-09-05T12:00Z", "2026-09-08T12:00Z"), 3, "America/Santiago");
  assert.deepEqual(ticks[0], { time: at("2026-09-06T04:00Z"), unit: "day" });
});

test("ticks are round in zones that are off by half or three quarters of an hour", () => {
  const hours = ["2026-06-01T00:00Z", "2026-06-01T03:00Z", 3];
  assert.equal(labels("Asia/Kolkata", ...hours), "6:00, 7:00, 8:00");
  assert.equal(labels("Asia/Kathmandu", ...hours), "6:00, 7:00, 8:00");
  assert.equal(labels("America/St_Johns", ...hours), "22:00, 23:00, 1 Jun");
  assert.equal(offsetAt(at(hours[0]) + 0.5, "America/St_Johns"), -9000);
});

test("a change by half an hour keeps ticks on the hour", () => {
  const shown = labels("Australia/Lord_Howe", "2026-10-03T14:00Z", "2026-10-03T17:00Z", 3);
  assert.equal(shown, "1:00, 3:00, 4:00");
});

test("a minute, a month and a year get their own labels", () => {
  const minute = labels("UTC", "2026-06-01T10:00Z", "2026-06-01T10:01Z", 2);
  assert.equal(minute, "10:00:00, 10:00:30, 10:01:00");
  const month = labels("UTC", "2026-01-10T00:00Z", "2026-02-10T00:00Z", 5);
  assert.equal(month, "15 Jan, 22 Jan, 1 Feb, 8 Feb");
  assert.equal(labels("UTC", "2025-06-15T00:00Z", "2026-06-15T00:00Z", 5), "Jul, Oct, 2026, Apr");
});

test("every zoom level has a few ticks, in order and within the view", () => {
  const end = at("2026-10-25T01:30Z");
  for (let span = 60; span < 3650 * 86_400; span *= 1.4) {
    const times = timeTicks({ start: end - span, end }, 8, "Europe/Berlin").map(({ time }) => time);
    assert.ok(times.length >= 2 && times.length <= 9, `${times.length} in ${span} s`);
    assert.ok(
      times.every((time, index) => time >= (times[index - 1] ?? end - span) && time <= end),
    );
  }
});

test("times are in the zone that the profile chooses", () => {
  const time = at("2026-06-01T16:00Z");
  assert.match(formatsOf("Asia/Kolkata").moment(time), /21:30$/);
  assert.match(formatsOf("Asia/Kolkata", { time_zone: "local" }).moment(time), /12:00$/);
  assert.match(plain(formatsOf("UTC", { time_format: "12" }).moment(time)), /4:00 pm$/);
});

test("only a time that the clock shows twice names its zone", () => {
  const times = ["24T23:59", "25T00:00", "25T01:59", "25T02:00"].map((t) => at(`2026-10-${t}Z`));
  const ambiguous = times.map((time) => isAmbiguous(time, "Europe/Berlin"));
  assert.deepEqual(ambiguous, [false, true, true, false]);
  assert.equal(isAmbiguous(at("2026-03-29T01:00Z"), "Europe/Berlin"), false);
  const german = formatsOf("Europe/Berlin", { language: "de" });
  const hour = german.period(period("2026-10-25T00:30Z", "2026-10-25T01:30Z"));
  assert.match(hour, /^25\. Okt\. 2026, 0?2:30 MESZ – 0?2:30 MEZ$/);
});

test("values follow the profile and the entity's decimals", () => {
  const entities = { "sensor.a": { display_precision: 1 } };
  const [rounded, raw] = ["sensor.a", "sensor.b"].map((id) => ({ id, unit: "°C" }));
  const formats = formatsOf("UTC", { number_format: "decimal_comma" }, entities);
  assert.equal(formats.values([-0.01, 1200], rounded), "0,0 … 1.200,0 °C");
  assert.equal(formats.values([4.01, 4.02], rounded), "4,0 °C");
  assert.equal(formats.values([58.272, 58.272], raw), "58,272 °C");
  assert.equal(formats.duration(3.5 * 3600 + 20), "3 hrs 30 mins");
});

test("value ticks are round, and free of rounding errors", () => {
  assert.deepEqual(valueTicks([-0.12, 0.33], 5), { values: [-0.1, 0, 0.1, 0.2, 0.3], decimals: 1 });
  assert.deepEqual(valueTicks([-25, 1250], 4), { values: [0, 500, 1000], decimals: 0 });
  assert.deepEqual(valueTicks([7.21, 7.29], 2), { values: [7.25], decimals: 2 });
});
