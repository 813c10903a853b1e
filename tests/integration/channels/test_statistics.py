"""Setting a channel's unit never scales or stops its statistics."""

from datetime import timedelta
from functools import partial
import logging

from freezegun import freeze_time
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
)

from homeassistant.components.recorder import get_instance, statistics
from homeassistant.util import dt as dt_util

from ..instruments.test_frames import entry

PERIOD = timedelta(minutes=5)


class Periods:
    """Steps through the recorder's five-minute periods, a minute at a time."""

    def __init__(self, hass, freezer):
        self.hass, self.freezer = hass, freezer
        self.first = self.start = dt_util.utcnow().replace(
            minute=0, second=0, microsecond=0
        ) + timedelta(hours=1)
        freezer.move_to(self.start + timedelta(minutes=1))

    async def finish(self, count=1):
        """Compile periods one right after the other, as after a restart."""
        self.freezer.move_to(self.start + count * PERIOD + timedelta(minutes=1))
        await async_wait_recording_done(self.hass)
        for _ in range(count):
            do_adhoc_statistics(self.hass, start=self.start)
            self.start += PERIOD
        await async_wait_recording_done(self.hass)

    async def stored(self, entity_id, kinds=("min", "mean", "max")):
        """Return the statistics' unit, and each period's figures in that unit."""
        run = get_instance(self.hass).async_add_executor_job
        assert await run(statistics.validate_statistics, self.hass) == {}
        known = await run(partial(statistics.get_metadata, self.hass))
        metadata = known[entity_id][1]
        unit = metadata["unit_of_measurement"]
        rows = await run(
            statistics.statistics_during_period,
            self.hass,
            self.first,
            None,
            {entity_id},
            "5minute",
            {metadata["unit_class"]: unit},
            set(kinds),
        )
        return unit, [
            [round(row[kind], 6) for kind in kinds] for row in rows[entity_id]
        ]


@pytest.fixture
def periods(recorder_mock, hass, caplog):
    with freeze_time(tick=True, real_asyncio=True) as freezer:
        yield Periods(hass, freezer)
    assert not [
        record
        for record in caplog.get_records("call")
        if record.levelno >= logging.WARNING
        and "homeassistant.components" in record.name
    ]


async def name_unit(rig, key, unit, device_class=None):
    chosen = {"unit_of_measurement": unit, "device_class": device_class}
    await rig.options(
        {"next_step_id": "channels"},
        {"channels": [key]},
        {name: value for name, value in chosen.items() if value},
    )


@pytest.mark.parametrize("begun", [True, False])
async def test_any_unit_keeps_the_numbers(periods, plant, begun):
    recorder = plant.instrument("logoscreen_600")
    recorder.put_float(0x1006, 45)
    rig = await plant.add(instrument=recorder)
    if begun:
        await periods.finish()
    count = int(begun)
    for unit, device_class in (
        ("%", None),
        ("ppm", None),
        (None, None),
        ("°C", "temperature"),
        ("°F", "temperature"),
        ("bar", "pressure"),
        ("NTU", None),
    ):
        await name_unit(rig, "analog_input_1", unit, device_class)
        await periods.finish(2)
        count += 2
        assert await periods.stored(rig.id("analog_input_1")) == (
            unit,
            [[45, 45, 45]] * count,
        )


async def test_counter_keeps_its_sum(periods, plant):
    rig = await plant.add()
    for step, unit in enumerate((None, "L", "m³"), 1):
        rig.instrument.put_float(0x1026, 1520 + step)
        await rig.poll()
        await name_unit(rig, "counter_1", unit)
        await periods.finish()
    assert await periods.stored(rig.id("counter_1"), ("state", "sum")) == (
        "m³",
        [[1521, 1], [1522, 2], [1523, 3]],
    )


async def test_unit_of_a_frames_entry(periods, plant):
    rig = await plant.add()
    await rig.subentry("frame", {"entries": [entry("0x9000")]})
    await periods.finish()
    form = {"entries": [entry("0x9000", unit="%")]}
    await rig.subentry("frame", form, *rig.entry.subentries)
    await periods.finish(2)
    assert await periods.stored(rig.id("writing_frame_1_9000"), ["max"]) == (
        "%",
        [[650]] * 3,
    )


async def test_instruments_first_unit_is_a_name_and_its_next_a_conversion(
    periods, plant
):
    display = plant.instrument("fischer_touch")
    display.put_text(40, "")
    display.put_float(0, 4500)
    rig = await plant.add("fischer_touch", instrument=display)
    for unit, value in (("Pa", 4500), ("kPa", 4.5)):
        await periods.finish()
        display.put_text(40, unit)
        display.put_float(0, value)
        await rig.poll()
    await periods.finish()
    assert await periods.stored(rig.id("channel_1"), ["max"]) == ("Pa", [[4500]] * 3)
