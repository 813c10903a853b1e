import assert from "node:assert/strict";
import { test } from "node:test";
import { checkConfig } from "../../custom_components/paperless_recorder/dashboard/cards/trend/config.js";
import {
  csvInterval,
  reportFields,
} from "../../custom_components/paperless_recorder/dashboard/cards/trend/report.js";
import { Viewport } from "../../custom_components/paperless_recorder/dashboard/cards/trend/viewport.js";

const NOW = 1_800_000_000;

/** Return a viewport of an hour, on a clock and a server that the test drives. */
function start(context, serverAhead = 0) {
  let [milliseconds, timer] = [NOW * 1000, null];
  context.mock.method(Date, "now", () => milliseconds);
  context.mock.method(globalThis, "clearTimeout", () => (timer = null));
  context.mock.method(globalThis, "setTimeout", (run, delay) => {
    timer = { run, due: milliseconds + delay };
  });
  const requests = [];
  const request = (period) =>
    new Promise((resolve, reject) => requests.push({ period, resolve, reject }));
  const viewport = new Viewport(3600, request, () => {});
  /** Let time pass until the viewport's next request, and return that. */
  const next = () => {
    const { run, due } = timer;
    [milliseconds, timer] = [due, null];
    run();
    return requests.at(-1);
  };
  const answer = async ({ period, resolve }, secondsTaken = 0) => {
    const now = milliseconds / 1000 + serverAhead;
    milliseconds += secondsTaken * 1000;
    resolve({ start: period.start, step: 4, now, scan_interval: 5, oldest: NOW - 86_400 });
    await new Promise(setImmediate);
  };
  viewport.start();
  return { viewport, requests, next, answer, isWaiting: () => Boolean(timer) };
}

test("the view follows new polls until it is moved, and again at the present", async (context) => {
  const { viewport, next, answer } = start(context);
  await answer(next());
  await answer(next());
  assert.deepEqual(viewport.view, { start: NOW - 3595, end: NOW + 5 });
  viewport.pan(-1);
  await answer(next());
  await answer(next());
  assert.deepEqual([viewport.isFollowing, viewport.view.end], [false, NOW - 3595]);
  viewport.pan(2);
  assert.deepEqual([viewport.isFollowing, viewport.view.end], [true, viewport.now]);
});

test("fast panning makes one request, and a stale answer is dropped", async (context) => {
  const { viewport, requests, next, answer } = start(context);
  const stale = next();
  for (let moves = 0; moves < 50; moves++) viewport.pan(-0.1);
  await answer(next());
  await answer(stale);
  assert.equal(requests.length, 2);
  assert.equal(viewport.trend.start, viewport.view.start);
});

for (const ahead of [-86_400, 86_400]) {
  test(`the server's clock counts when it is ${ahead} s ahead`, async (context) => {
    const { viewport, next, answer } = start(context, ahead);
    await answer(next());
    assert.ok(viewport.isLoading);
    await answer(next());
    assert.equal(viewport.trend.start, NOW + ahead - 3600);
    assert.deepEqual([viewport.view.end, viewport.isLoading], [NOW + ahead, false]);
  });
}

test("a failure shows until a retry works, and a stopped view asks no more", async (context) => {
  const { viewport, next, answer, isWaiting } = start(context);
  next().reject("busy");
  await new Promise(setImmediate);
  assert.equal(viewport.failure, "busy");
  await answer(next());
  assert.equal(viewport.failure, undefined);
  const last = next();
  viewport.stop();
  await answer(last);
  assert.equal(isWaiting(), false);
});

test("a report's CSV fits a spreadsheet", () => {
  assert.equal(csvInterval(86_400, 6, 5), undefined);
  assert.equal(csvInterval(31 * 86_400, 6, 5), 60);
  assert.equal(csvInterval(365 * 86_400, 54, 5), 900);
  assert.equal(csvInterval(3650 * 86_400, 150, 1), 86_400);
});

test("a report has the channels that are shown, and needs one", () => {
  const channels = { "sensor.a": { device_id: "one" }, "sensor.b": { device_id: "two" } };
  const scene = { trend: { channels, scan_interval: 5 }, view: { start: 0.5, end: 60.5 } };
  const fields = (...hidden) => reportFields({ ...scene, hidden: new Set(hidden) }, {}, "de-CH");
  assert.deepEqual(JSON.parse(JSON.stringify(fields("sensor.a"))), {
    device_id: "two",
    channels: ["sensor.b"],
    start: "1970-01-01T00:00:00.000Z",
    end: "1970-01-01T00:01:00.000Z",
    language: "de",
  });
  assert.equal(fields("sensor.a", "sensor.b"), null);
});

test("a config takes a history graph's entities, and names what is wrong", () => {
  const config = checkConfig({ entities: ["sensor.a", { entity: "sensor.b" }, "sensor.a"] });
  assert.deepEqual([config.entities, config.hours_to_show], [["sensor.a", "sensor.b"], 4]);
  assert.throws(() => checkConfig({ entities: [] }), /instrument or channels/);
  assert.throws(() => checkConfig({ entities: "sensor.a" }), /entities must be a list/);
  assert.throws(() => checkConfig({ device_id: "a", signals: [null] }), /signals must be a list/);
  for (const hours of [0, -1, "many"]) {
    assert.throws(() => checkConfig({ device_id: "a", hours_to_show: hours }), /hours_to_show/);
  }
});

test("a slow answer is not taken for a wrong clock, and is renewed less often", async (context) => {
  const { viewport, next, answer } = start(context);
  await answer(next(), 30);
  assert.deepEqual([viewport.isLoading, viewport.now], [false, NOW + 30]);
  next();
  assert.equal(viewport.now, NOW + 150);
});
