"""A report from real polls says the same, however much later it is made."""

from random import Random

import pytest

from custom_components.paperless_recorder.reports.analysis import findings
from homeassistant.helpers import entity_registry as er

from ..lifecycle.test_replacement import fix, swap
from ..past import holds, rows_of, text_of
from .test_report_figures import statistics

INPUT, COUNTER = "analog_input_1", "counter_1"
VALUE, COUNT, ALARM = 0x1006, 0x1026, 0x1070
DAY = 1440


def channel(**options):
    return {"channels": {INPUT: options}}


def temperature(unit="°C"):
    return channel(unit_of_measurement=unit, device_class="temperature")


async def display_in(past, unit):
    er.async_get(past.hass).async_update_entity_options(
        past.rig.id(INPUT), "sensor", {"unit_of_measurement": unit}
    )
    await past.rig.settle()


def content(report):
    return report["channels"], report["notes"], rows_of(report)


async def test_stop_stays_a_gap_after_a_purge(begin, plant):
    past = await begin()
    await past.poll([10, 20, 30])
    await plant.stop()
    past.clock.minutes = 390
    await plant.start()
    await past.poll([400, 410, 420])
    report = await past.report(end=420)
    holds(report["channels"][past.rig.id(INPUT)], coverage=1 / 7)
    assert "12:30:00 to 2026-07-01 18:30:00" in report["notes"][-1]
    await past.purge(11 * DAY)
    assert content(await past.report(end=420)) == content(report)
    await plant.stop()
    assert content(await past.report(end=420)) == content(report)


async def test_time_that_jumps_forward_is_a_gap(begin):
    past = await begin()
    await past.poll([10, 50, 60])
    report = await past.report(INPUT)
    holds(*report["channels"].values(), coverage=0.5)
    assert [row["status"] for row in rows_of(report)] == ["ok", "no_poll", "ok"]
    assert "12:20:00 to 2026-07-01 12:50:00" in report["notes"][0]


async def test_sound_plant_has_no_notes(begin):
    past = await begin()
    await past.poll(range(10, 131, 10))
    report = await past.report(end=130)
    assert report["notes"] == []
    assert {each["coverage"] for each in report["channels"].values()} == {1}


async def test_restarts_do_not_hide_a_power_cut(begin, plant):
    past = await begin()
    await past.rig.enable(INPUT, only=True)
    for minutes in (*[0.1] * 3, *[2] * 8, 600):
        await past.poll([past.clock.minutes + 5])
        await plant.stop()
        past.clock.minutes += minutes
        await plant.start()
    named, counted = (await past.report(INPUT, end=past.clock.minutes))["notes"]
    assert named.endswith("2026-07-01 13:16:18 to 2026-07-01 23:16:18.")
    assert named.count(" to ") == 8
    assert "restart: 4, with 0:02:18" in counted


async def test_clock_that_is_set_back_loses_nothing(begin):
    past = await begin()
    polls = {10: 1, 20: 99, 30: 3, 15: 4, 25: 5, 35: 6, 45: 7}
    await past.poll({minutes: {VALUE: value} for minutes, value in polls.items()})
    report = await past.report(INPUT, start=10, end=45)
    holds(*report["channels"].values(), min=1, max=99, coverage=1)
    assert [float(row["value"]) for row in rows_of(report)] == [1, 99, 3, 4, 5, 6]
    assert "The clock was set back" in report["notes"][0]


async def test_changes_after_eleven_quiet_days(begin):
    past = await begin(every=DAY)
    await past.rig.enable("limit_value_1", "analog_input_1_alarm_2")
    await past.poll({1: {COUNT: 1000, ALARM: True}, 2: {}})
    await past.poll(range(DAY, 11 * DAY + 1, DAY))
    await past.purge(start := 11 * DAY + 5)
    past.clock.minutes = start + 5
    await past.rig.set("limit_value_1", 70)
    await past.poll(
        {start + 10: {COUNT: 1050, ALARM: False}, start + 20: {COUNT: 1100}}
    )
    past.clock.minutes = start + 30
    report = await past.report(COUNTER, start=start, end=start + 30)
    holds(*report["channels"].values(), consumption=100)
    assert "12:10:00 Limit value 1 68.0 70.0" in text_of(report)
    assert "before the start 2026-07-12 12:15:00 Analog input 1 alarm" in text_of(
        report
    )


async def test_period_that_spans_the_beginning_of_the_record(begin):
    past = await begin(options=temperature())
    await statistics(
        past, INPUT, {h: {"min": 1, "mean": 4, "max": 9} for h in (-4, -3)}
    )
    past.record(INPUT, {-120: 6})
    await past.poll({0: {VALUE: 8}} | {n: {} for n in range(10, 61, 10)})
    report = await past.report(INPUT, start=-240, high=7)
    (figures,) = report["channels"].values()
    # Two hours of statistics, two of states without a unit, and one of ours.
    holds(figures, unit="°C", min=1, mean=28 / 5, coverage=3 / 5, seconds_above=3600)
    assert figures["earlier_units"] == []
    assert 6 < figures["mean_kinetic_temperature"] < 8
    assert "hourly statistics, which are unverified" in text_of(report)


async def test_value_is_judged_as_it_was_shown(begin):
    past = await begin(options=channel(decimals=1))
    await past.poll({10: {VALUE: 5.04}, 20: {VALUE: 5.26}, 30: {}})
    figures = await past.figures(INPUT, start=10, end=30, high=5)
    holds(figures, min=5, max=5.3, seconds_above=600)


async def test_figures_are_in_the_unit_that_is_shown_now(begin, plant):
    past = await begin()
    await past.poll({10: {VALUE: 20}, 20: {VALUE: 5}, 30: {}})
    await past.rig.options(
        {"next_step_id": "channels"},
        {"channels": [INPUT]},
        {"unit_of_measurement": "°C", "device_class": "temperature"},
    )
    fields = {"start": 10, "end": 30, "high": 41}
    holds(await past.figures(INPUT, **fields), unit="°C", max=20, seconds_above=0)
    await display_in(past, "°F")
    figures = await past.figures(INPUT, **fields)
    holds(figures, unit="°F", min=41, max=68, seconds_above=600)
    await plant.stop()
    assert await past.figures(INPUT, **fields) == figures


async def test_instrument_that_changes_its_own_unit(begin):
    past, key = await begin("fischer_touch"), "channel_1"

    async def measure(minutes, value, name):
        past.clock.minutes = minutes
        past.put({0: value, 40: name})
        await past.rig.update(key)
        assert past.rig.attributes(key)["unit_of_measurement"] == name

    await measure(10, 200, "Pa")
    await measure(20, 3, "hPa")
    await past.poll([30])
    fields = {"start": 10, "end": 30, "high": 2.5}
    figures = await past.figures(key, **fields)
    holds(figures, unit="hPa", min=2, max=3, seconds_above=600, earlier_units=[])
    await measure(40, 50, "%")
    report = await past.report(key, **fields)
    holds(*report["channels"].values(), unit="hPa", max=3)
    assert "cannot be converted" in report["notes"][-1]


@pytest.mark.parametrize(
    ("readings", "consumption"),
    [
        ((5000, 5000, -3, 5001), 1),
        ((5000, 5000, -3, -3, 5001), 1),
        # The period starts on a glitch, so it counts from the reading before it.
        ((-3, -3, 4992, 4994), 4),
        ((-3, -3, -7, -7, 4992), 2),
        ((-100, -100, -101, -102), -2),
        ((5000, 5000, 5010, 2, 2, 7), 17),
    ],
)
async def test_consumption(begin, plant, readings, consumption):
    instrument = plant.instrument("logoscreen_600")
    instrument.put_float(COUNT, 4990)
    past = await begin(instrument=instrument)
    await past.poll({n: {COUNT: value} for n, value in enumerate(readings, 1)})
    await past.poll([10])
    holds(await past.figures(COUNTER, start=2, end=10), consumption=consumption)


async def test_step_of_a_spare_is_no_consumption(
    recorder_mock, hass, hass_client, begin, plant
):
    past = await begin()
    await past.poll({5: {COUNT: 1000}, 10: {}, 20: {COUNT: 1002}})
    past.clock.minutes = 30
    past.rig.instrument = plant.instrument("logoscreen_600", serial="NEW")
    past.put({COUNT: 250_000})
    await swap(past.rig, past.rig.instrument)
    past.clock.minutes = 40
    await fix(hass, hass_client)
    await past.poll({50: {COUNT: 250_005}, 60: {}})
    report = await past.report(COUNTER, start=10)
    holds(*report["channels"].values(), consumption=7)
    assert "0184652201016230001 was replaced by NEW" in report["notes"][-1]
    assert "Serial number NEW" in text_of(report)
    before = await past.report(COUNTER, start=10, end=30)
    assert "Serial number 0184652201016230001" in text_of(before)
    assert before["notes"] == []


@pytest.mark.parametrize(
    ("recorded", "shown", "levels", "limits"),
    [
        ("°C", "°C", (1.9, 2.1, 4.123456, 5.1, 5.1000004, 9), (2.1, 5.1)),
        ("°C", "°F", (-18.3, -17.5, 4.123456, 5.1, 9), (0.5, 41.18)),
        ("°F", "°C", (30.12345, 32, 33.3, 35.6, 50), (0, 2)),
        ("°F", "°C", (30.12345, 33.3, 50), (0, 2)),
        ("°C", "K", (1.9, 4.123456, 9), (276, 280)),
    ],
)
async def test_summaries_give_the_figures_of_single_values(
    begin, monkeypatch, recorded, shown, levels, limits
):
    past, chance = await begin(every=3, options=temperature(recorded)), Random(1)
    await past.poll(
        {
            3 * n: {VALUE: chance.choice(levels), COUNT: 2000 * (n < 50) + n}
            for n in range(1, 85)
        }
    )
    await display_in(past, shown)
    past.clock.minutes = 20 * DAY
    fields = {"end": 20 * DAY, "low": limits[0], "high": limits[1]}
    single = await past.report(INPUT, COUNTER, **fields)
    monkeypatch.setattr(findings, "MAX_CHANGE_ROWS", 50)
    summed = await past.report(INPUT, COUNTER, **fields)
    assert single["channels"][past.rig.id(INPUT)]["seconds_outside"]
    for entity_id, figures in single["channels"].items():
        own = summed["channels"][entity_id]
        assert own["excursions"] == [
            each | {"peak": pytest.approx(each["peak"], abs=1e-5)}
            for each in figures.pop("excursions")
        ]
        holds(own, **figures)


async def test_table_of_hours_stands_in_for_too_many_values(begin, monkeypatch):
    past = await begin()
    polls = {n: {VALUE: n, COUNT: 2000 + n} for n in (*range(0, 60, 10), 120, 130)}
    await past.poll(polls)
    await past.poll([180])
    monkeypatch.setattr(findings, "MAX_CHANGE_ROWS", 5)
    report = await past.report(INPUT, COUNTER, end=180)
    assert [list(row.values()) for row in rows_of(report)] == [
        ["2026-07-01 12:00:00", "UTC+02:00", "25", "2050", "0", "50"],
        ["2026-07-01 13:00:00", "UTC+02:00", "", "", "", ""],
        ["2026-07-01 14:00:00", "UTC+02:00", "125", "2130", "120", "130"],
    ]
    assert "one row for each interval of 1:00:00" in report["notes"][-1]


async def test_packed_values_are_in_the_named_unit(begin):
    options = {"channels": {"analog_input_1": {"unit_of_measurement": "°C"}}}
    past = await begin(options=options)
    await past.poll({n: {0x1006: n + 0.5} for n in range(1, 130, 5)})
    figures = await past.figures("analog_input_1", end=130)
    assert (figures["unit"], figures["earlier_units"]) == ("°C", [])
    assert figures["coverage"] == 1
