import assert from "node:assert/strict";
import { test } from "node:test";

import {
  firstWeekday,
  fromWallClock,
  timeFormat,
  toWallClock,
  userTimeZone,
} from "../../custom_components/paperless_recorder/dashboard/cards/time.js";

process.env.TZ = "America/New_York";

function settings(locale) {
  return {
    config: { time_zone: "Europe/Berlin" },
    locale: { language: "en", time_zone: "server", first_weekday: "language", ...locale },
  };
}

test("the profile chooses the time zone", () => {
  assert.equal(userTimeZone(settings()), "Europe/Berlin");
  assert.equal(userTimeZone(settings({ time_zone: "local" })), "America/New_York");
});

test("the profile chooses 12 or 24 hours", () => {
  const shown = (locale) =>
    timeFormat(settings(locale), { timeStyle: "short" }).format(Date.parse("2026-07-01T13:05Z"));
  assert.match(shown({ time_format: "language" }), /^3:05\sPM$/);
  assert.equal(shown({ time_format: "24" }), "15:05");
  assert.equal(shown({ time_format: "language", language: "de" }), "15:05");
});

test("the week begins as the profile says, or else as the language does", () => {
  assert.equal(firstWeekday(settings({ first_weekday: "saturday" })), 6);
  assert.equal(firstWeekday(settings()), 0);
  assert.equal(firstWeekday(settings({ language: "de" })), 1);
});

for (const [zone, wallClock, utc] of [
  ["Europe/Berlin", "2026-01-15T00:00:00", "2026-01-14T23:00Z"],
  ["Europe/Berlin", "2026-03-29T03:00:00", "2026-03-29T01:00Z"],
  ["Europe/Berlin", "2026-10-25T02:30:00", "2026-10-25T00:30Z"],
  ["Europe/Berlin", "2026-10-25T03:00:00", "2026-10-25T02:00Z"],
  ["Asia/Kathmandu", "2026-06-01T00:00:00", "2026-05-31T18:15Z"],
  ["Pacific/Auckland", "2026-09-27T03:00:00", "2026-09-26T14:00Z"],
]) {
  test(`${wallClock} in ${zone} is ${utc}`, () => {
    assert.equal(fromWallClock(wallClock, zone), Date.parse(utc));
    assert.equal(toWallClock(Date.parse(utc), zone), wallClock);
  });
}

test("a day whose midnight is skipped begins at one", () => {
  const start = fromWallClock("2026-09-06T00:00", "America/Santiago");
  assert.equal(toWallClock(start, "America/Santiago"), "2026-09-06T01:00:00");
});
