"""A start, and `get_alarms`, with a long journal of alarms."""

import asyncio
from contextlib import closing
from datetime import UTC, datetime
import gc
from pathlib import Path
import time
from typing import Any

from custom_components.paperless_recorder.alarms.alarm import Alarm, Facts
from custom_components.paperless_recorder.alarms.alarm_list import AlarmList
from custom_components.paperless_recorder.common.presentation import NameKey
from custom_components.paperless_recorder.common.registry import instrument_id
from custom_components.paperless_recorder.const import DOMAIN, SECONDS_PER_DAY
from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.pending import PendingWrites
from simulator.profiles.logoscreen_600 import Logoscreen600

from ..made_up_record import record_in
from .bench import bench
from .contenders import UNIT
from .output import row, table
from .reports import watched

ALARMS = 100_000
SECONDS_APART = 300


def _fill(path: Path, name: str, count: int, end: float) -> None:
    """Journal alarms of a minute each, which nobody has acknowledged."""
    pending = PendingWrites()
    alarms = AlarmList({}, pending.entries.append)
    for index in range(count):
        start, numbers = end - (count - index) * SECONDS_APART, {"n": "1", "m": "1"}
        channel = NameKey(path="sensor.analog_input", numbers=numbers)
        alarm = Alarm(
            number=alarms.next_number(start),
            point="analog_input_1_alarm_1",
            start=start,
            channel="analog_input_1",
            facts=Facts(
                name=NameKey(path="binary_sensor.analog_input_alarm", numbers=numbers),
                channel=channel,
                stem=channel,
                value=8.5,
                unit="°C",
            ),
        )
        alarms.begin(alarm)
        alarms.end(alarm.point, start + 60)
    with closing(Database(path)) as database:
        database.write({name: pending}, 0)


async def _measure(name: str, count: int) -> None:
    async with bench() as setup:
        hass, end = setup.hass, time.time()
        path = record_in(hass.config.config_dir)
        await asyncio.to_thread(_fill, path, name, count, end)
        server = await setup.serve({UNIT: Logoscreen600()})
        gc.collect()  # Or else the garbage of filling would count as a stall.
        seconds, stall, _ = await watched(setup.add(server, UNIT))
        row(f"{count:,}", "A start", f"{seconds:.1f} s", f"{stall:.3f} s")
        (entry,) = hass.config_entries.async_entries(DOMAIN)

        async def get_alarms(since: float, expected: int) -> None:
            fields = {
                "device_id": entry.runtime_data.device_id,
                "start": datetime.fromtimestamp(since, UTC),
            }
            response: Any = await hass.services.async_call(
                DOMAIN, "get_alarms", fields, True, return_response=True
            )
            assert len(response["alarms"]) == expected

        periods = (
            ("a day", end - SECONDS_PER_DAY, SECONDS_PER_DAY // SECONDS_APART),
            ("all", 0, count),
        )
        for period, since, expected in periods if count else ():
            gc.collect()
            runs = [await watched(get_alarms(since, expected)) for _ in range(3)]
            row(
                f"{count:,}",
                f"`get_alarms` for {period}, three times",
                ", ".join(f"{seconds:.1f} s" for seconds, _, _ in runs),
                ", ".join(f"{stall:.3f} s" for _, stall, _ in runs),
            )


async def journal() -> None:
    """Watch the event loop. A start with an empty journal is there to compare."""
    async with bench() as setup:  # So that imports do not count.
        entry = await setup.add(await setup.serve({UNIT: Logoscreen600()}), UNIT)
    table("Alarms in the journal", "Work", "Time on the clock", "Longest stall")
    for count in (0, ALARMS):
        await _measure(instrument_id(entry), count)
