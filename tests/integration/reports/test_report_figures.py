"""A report's figures, against values that are worked out in the comments."""

from datetime import datetime

import pytest

from custom_components.paperless_recorder.reports.analysis.trace import Trace
from custom_components.paperless_recorder.reports.data_types import Period
from custom_components.paperless_recorder.reports.history import states
from homeassistant.components.recorder.db_schema import (
    RecorderRuns,
    Statistics,
    StatisticsMeta,
    StatisticsShortTerm,
)
from homeassistant.util import dt as dt_util

from ..past import CELSIUS, at, holds, rows_of, text_of

INPUT = "analog_input_1"


@pytest.mark.parametrize("chunk", [1, 2, 10_000])
async def test_figures_are_weighted_by_time(past, chunk, monkeypatch):
    monkeypatch.setattr(states, "CHUNK", chunk)
    past.record(INPUT, {-90: 99, -30: 10, 30: 40, 40: 0, 45: 20, 60: 77}, **CELSIUS)
    figures = await past.figures(INPUT, low=5, high=20)
    # (30 * 10 + 10 * 40 + 5 * 0 + 15 * 20) / 60. A value at a limit is inside.
    holds(figures, min=0, max=40, mean=1000 / 60, coverage=1, unit="°C")
    holds(figures, seconds_below=300, seconds_above=600, seconds_outside=900)
    assert figures["min_time"] == "2026-07-01T12:40:00+02:00"
    assert figures["max_time"] == "2026-07-01T12:30:00+02:00"


async def test_rows_of_one_moment_survive_the_paging(past, monkeypatch):
    monkeypatch.setattr(states, "CHUNK", 2)
    for value in range(1, 8):
        past.hass.states.async_set("sensor.burst", value, timestamp=at(5).timestamp())
    report = await past.report(channels=["sensor.burst"])
    assert [row["value"] for row in rows_of(report)] == ["", *"1234567"]


@pytest.mark.parametrize(
    ("unit", "values", "expected"),
    [
        # exp(-10000 / 293.15) = 1.53e-15 and exp(-10000 / 303.15) = 4.72e-15. The
        # logarithm of their mean is -33.3993, and 10000 / 33.3993 = 299.408 K.
        ("°C", (20, 30), 26.258),
        ("°F", (68, 86), 79.265),
        ("K", (20, 30), None),
        ("°C", (-300, 30), None),
    ],
)
async def test_mean_kinetic_temperature(past, unit, values, expected):
    past.record(INPUT, {0: values[0], 30: values[1]}, unit_of_measurement=unit)
    figures = await past.figures(INPUT)
    assert figures["mean_kinetic_temperature"] == pytest.approx(expected, abs=0.005)


async def test_gaps_are_not_bridged(past):
    states = {10: 10, 20: "probe_break", 30: "unavailable", 40: 30, 50: "unknown"}
    past.record(INPUT, states)
    report = await past.report(INPUT, high=5)
    holds(*report["channels"].values(), mean=20, coverage=1 / 3, seconds_outside=1200)
    assert [
        (row["time"][11:16], row["value"], row["status"]) for row in rows_of(report)
    ] == [
        ("12:00", "", "no_data"),
        ("12:10", "10", "ok"),
        ("12:20", "", "probe_break"),
        ("12:30", "", "unavailable"),
        ("12:40", "30", "ok"),
        ("12:50", "", "unknown"),
    ]
    assert "12:30:00, then no data Analog input 1 Probe break" in text_of(report)


async def test_restart_is_a_gap(past):
    past.record(INPUT, {-5: 10, 42: 40})
    await past.insert(
        RecorderRuns(start=at(-60), end=at(20)), RecorderRuns(start=at(40), end=at(99))
    )
    report = await past.report(INPUT)
    # 20 minutes of 10. The value is known again only from its next row on.
    holds(*report["channels"].values(), coverage=38 / 60, mean=(200 + 18 * 40) / 38)
    assert [row["status"] for row in rows_of(report)] == ["ok", "stopped", "ok"]
    assert "12:20:00 to 2026-07-01 12:40:00" in text_of(report)
    holds(await past.figures(INPUT, start=30), coverage=18 / 30, min=40)


@pytest.mark.parametrize(("compiled", "alive"), [(None, 12), (25, 25)])
async def test_crash_ends_at_the_last_sign_of_life(past, compiled, alive):
    past.record(INPUT, {-5: 10, 50: 10})
    past.record("analog_input_2", {12: 1})
    rows = [
        RecorderRuns(start=at(-60), end=at(50), closed_incorrect=True),
        RecorderRuns(start=at(50), end=at(99)),
        # Compiled after the restart, for a time in which nothing ran.
        StatisticsShortTerm(start_ts=at(40).timestamp(), created_ts=at(51).timestamp()),
    ]
    if compiled:
        times = {"start_ts": at(20).timestamp(), "created_ts": at(25).timestamp()}
        rows.append(StatisticsShortTerm(**times))
    await past.insert(*rows)
    holds(await past.figures(INPUT), coverage=(alive + 10) / 60)


async def test_consumption_across_resets(past):
    states = {-1: 100, 10: 110, 20: 5, 30: "unavailable", 40: 20, 45: 19.5, 50: 21}
    past.record("counter_1", states)
    # 10 before the reset, and 21 after it. The small fall is a correction.
    holds(await past.figures("counter_1", high=1), consumption=31, seconds_outside=None)


async def test_changed_unit_splits_the_channel(past):
    past.record(INPUT, {0: 20}, **CELSIUS)
    past.record(INPUT, {45: 70}, unit_of_measurement="°F")
    report = await past.report(INPUT, low=50)
    (figures,) = report["channels"].values()
    holds(figures, unit="°F", mean=70, coverage=0.25, seconds_outside=0)
    holds(*figures["earlier_units"], unit="°C", mean=20, seconds_outside=None)
    assert "The unit changed" in text_of(report)


async def test_summer_time_changes_nothing(past):
    # On 25 October, 02:00 to 03:00 comes twice, so the day has 25 hours.
    midnight = datetime(2026, 10, 25, tzinfo=dt_util.get_default_time_zone())
    first = (midnight - at(0)).total_seconds() / 60
    past.record(INPUT, {first: 0, first + 150: 25, first + 210: 0})
    report = await past.rig.call(
        "create_report",
        True,
        start="2026-10-25 00:00",
        end="2026-10-26 00:00",
        channels=past.rig.id(INPUT),
    )
    holds(*report["channels"].values(), mean=1, coverage=1)
    assert [(row["time"], row["time_zone"]) for row in rows_of(report)][1:] == [
        ("2026-10-25 02:30:00", "UTC+02:00"),
        ("2026-10-25 02:30:00", "UTC+01:00"),
    ]
    assert "2026-10-25 02:30:00 UTC+02:00" in text_of(report)


async def statistics(past, key, hours):
    meta = StatisticsMeta(
        id=900, statistic_id=past.rig.id(key), source="recorder", mean_type=1
    )
    await past.insert(meta)
    await past.insert(
        *(
            Statistics(metadata_id=900, start_ts=at(60 * hour).timestamp(), **figures)
            for hour, figures in hours.items()
        )
    )


async def test_statistics_stand_in_beyond_the_purge(past):
    hour = {"min": 1, "mean": 10, "max": 19}
    await statistics(
        past, INPUT, {-1: {**hour, "max": 99}, 0: hour, 1: hour, 2: hour, 3: hour}
    )
    # It was stopped for all of the second hour, which was filled in afterwards.
    await past.insert(
        RecorderRuns(start=at(-99), end=at(55)),
        RecorderRuns(start=at(121), end=at(999)),
    )
    past.record(INPUT, {150: 18})
    report = await past.report(INPUT, start=-30, end=240, high=15)
    # The whole hours 0 and 2, then an hour of states.
    (figures,) = report["channels"].values()
    holds(figures, min=1, max=19, mean=38 / 3, coverage=60 / 270, from_statistics=True)
    holds(figures, max_time=None, seconds_outside=3600, mean_kinetic_temperature=None)
    assert "Up to 2026-07-01 15:00:00, single values have been purged" in text_of(
        report
    )
    assert [row["status"] for row in rows_of(report)][:4] == [
        "no_data",
        "hourly_min",
        "hourly_mean",
        "hourly_max",
    ]


async def test_counter_from_statistics(past):
    hours = {-1: (90, 40), 0: (100, 50), 1: (7, 62)}
    rows = {
        hour: {"state": state, "sum": total} for hour, (state, total) in hours.items()
    }
    await statistics(past, "counter_1", rows)
    past.record("counter_1", {110: 7, 130: 10})
    holds(await past.figures("counter_1", end=180), consumption=62 - 40 + 3, mean=9.5)


async def test_steady_value_whose_row_was_purged(past, hass):
    hass.states.async_set("sensor.steady", "4", timestamp=at(10).timestamp())
    await past.insert()
    await hass.services.async_call(
        "recorder", "purge_entities", {"entity_id": "sensor.steady"}, blocking=True
    )
    await past.insert()
    for start, coverage in ((0, 50 / 60), (20, 1)):
        report = await past.report(channels=["sensor.steady"], start=start)
        holds(*report["channels"].values(), mean=4, coverage=coverage)


async def test_during_outlasts_restarts_and_outages(past):
    signal = "external_digital_input_1"
    states = {-50: "on", -40: "off", 0: "on", 10: "unavailable", 20: "on", 60: "off"}
    past.record(signal, states | {70: "unavailable", 80: "off"})
    report = await past.report(during=past.rig.id(signal))
    assert (report["start"][11:16], report["end"][11:16]) == ("12:00", "13:00")

    past.record("input_boolean.running", {0: "on"})
    report = await past.report(during="input_boolean.running")
    assert "may have begun earlier" in report["notes"][0]
    assert "has not gone off yet" in report["notes"][1]


async def test_only_new_passes_over_a_batch_that_has_not_ended(past):
    signal = "input_boolean.running"
    past.record(signal, {-10: "off", 0: "on"})
    assert await past.report(during=signal, only_new=True) == {}
    past.record(signal, {60: "off", 61: "on"})
    report = await past.report(during=signal, only_new=True)
    assert (report["start"][11:16], report["end"][11:16]) == ("12:00", "13:00")


def test_thinning_keeps_peaks_and_gaps():
    trace, values = Trace(Period(0, 100_000)), [0.0] * 40_000
    values[12_345], values[12_346] = 9, -7
    trace.add(range(40_000), values, 40_000)
    trace.add([60_000], [1], 100_000)
    first, second = trace.strokes()
    assert len(first) < 500
    assert {value for _, value in first} == {0, 9, -7}
    assert (first[-1][0], second[0][0]) == (40_000, 60_000)
    assert trace.gaps == [Period(40_000, 60_000)]
