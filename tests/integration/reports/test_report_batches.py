"""Batches, from real polls."""

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from ..alarms.test_alarms import hass_config_dir, use  # noqa: F401
from ..past import holds, text_of
from .test_report_blueprints import KEEP

INPUT, SIGNAL = "analog_input_1", "digital_input_1"
VALUE, RUNNING, LOT = 0x1006, 0x10D5, 0xA600
DAY = 1440


async def with_signal(begin, **settings):
    past = await begin(**settings)
    past.put({RUNNING: False, LOT: "LOT-1"})
    await past.rig.enable(
        INPUT, SIGNAL, "batch_line_1", "external_digital_input_1", only=True
    )
    return past


async def signal_of(kind, past, begin):
    """Return an entity, and what switches it."""
    if kind == "foreign":
        entity_id = "input_boolean.running"
        past.hass.states.async_set(entity_id, "off")
    elif kind == "switch":
        entity_id = past.rig.id("external_digital_input_1")
    elif kind == "other instrument":
        spare = begin.args[0].instrument("logoscreen_600", serial="OTHER")
        every = past.rig.entry.options["scan_interval"] / 60
        past = await with_signal(
            begin, instrument=spare, serial_number="OTHER", every=every
        )
        entity_id = past.rig.id(SIGNAL)
    else:
        entity_id = past.rig.id(SIGNAL)

    async def switch(minutes, on):
        past.clock.minutes = minutes
        if kind == "foreign":
            past.hass.states.async_set(entity_id, "on" if on else "off")
        elif kind == "switch":
            await past.rig.set("external_digital_input_1", on)
        else:
            await past.poll({minutes: {RUNNING: on}})
        await past.rig.settle()

    return entity_id, switch


async def reports_on(past, signal):
    kept = async_mock_service(past.hass, "test", "keep")
    inputs = {"instrument": past.rig.device.id, "channels": [past.rig.id(INPUT)]}
    await use(
        past.hass, "automation", "report_on_batch", signal=signal, notify=KEEP, **inputs
    )
    return kept


def times(report):
    return report["start"][8:16], report["end"][8:16]


async def test_poll_that_sees_the_signal_off_is_after_the_batch(begin):
    past = await with_signal(begin)
    await past.poll(
        {
            5: {VALUE: 20},
            10: {VALUE: 75, RUNNING: True},
            20: {VALUE: 68, RUNNING: False},
        }
    )
    report = await past.report(INPUT, during=past.rig.id(SIGNAL), low=72)
    holds(*report["channels"].values(), min=75, seconds_outside=0, coverage=1)
    assert report["notes"] == []


@pytest.mark.parametrize("off", ["instrument", "Home Assistant"])
async def test_ends_that_were_not_seen(begin, plant, off):
    past = await with_signal(begin)

    async def switch_unseen(since, until, on):
        past.clock.minutes = since
        past.put({RUNNING: on})
        if off == "instrument":
            past.rig.instrument.answer = lambda _: None
            await past.poll([since])
            del past.rig.instrument.answer
            await past.poll([until])
        else:
            await plant.stop()
            past.clock.minutes = until
            await plant.start()

    await switch_unseen(10, 40, True)
    await switch_unseen(50, 80, False)
    report = await past.report(INPUT, during=past.rig.id(SIGNAL))
    assert times(report) == ("01T12:40", "01T13:20")
    assert "last known to be off at 2026-07-01 12:10:00" in report["notes"][0]
    assert "last known to be on at 2026-07-01 12:50:00" in report["notes"][1]
    holds(*report["channels"].values(), coverage=0.25)


@pytest.mark.parametrize("kind", ["own", "switch", "other instrument", "foreign"])
async def test_short_batch_names_its_own_lot(begin, kind):
    past = await with_signal(begin)
    signal, switch = await signal_of(kind, past, begin)
    kept = await reports_on(past, signal)
    for minutes, lot in ((1, "LOT-2"), (3, "LOT-3")):
        past.put({LOT: lot})
        await switch(minutes, True)
        past.put({LOT: "LOT-9"})
        await switch(minutes + 1, False)
        text = text_of(kept[-1].data["report"])
        assert lot in text
        assert text.count("LOT-") == 1
    assert len(kept) == 2


async def test_lot_that_was_not_read_is_not_named(begin):
    past = await with_signal(begin)
    signal, switch = await signal_of("foreign", past, begin)
    await switch(1, True)
    await switch(2, False)
    report = await past.report(INPUT, during=signal)
    assert "LOT-1" not in text_of(report)
    assert "were not read during this batch" in report["notes"][0]


async def test_lines_are_not_read_while_signals_are_steady(begin):
    past = await with_signal(begin)
    past.rig.instrument.requests.clear()
    await past.poll([1, 2])
    assert LOT not in {each.address for each in past.rig.instrument.requests}


@pytest.mark.parametrize(
    ("kind", "keep_days", "start_lost"),
    [
        ("own", 400, False),
        ("other instrument", 400, False),
        ("foreign", 400, True),
        ("own", 0, True),
    ],
)
async def test_batch_of_twelve_days(begin, kind, keep_days, start_lost):
    past = await with_signal(begin, every=DAY, options={"keep_days": keep_days})
    signal, switch = await signal_of(kind, past, begin)
    kept = await reports_on(past, signal)
    for minutes in range(10, 12 * DAY, DAY):
        await switch(minutes, True)
        await past.poll([minutes])
    await past.purge(12 * DAY)
    await switch(12 * DAY + 10, False)
    await switch(12 * DAY + 20, True)
    (report,) = (call.data["report"] for call in kept)
    assert times(report) == ("01T12:10", "13T12:10")
    assert ("may have begun earlier" in " ".join(report["notes"])) == start_lost
    if keep_days:
        holds(*report["channels"].values(), coverage=1)
