"""The record's size, and a report on a year of it and its salvage."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime
import gc
import math
from pathlib import Path
import random
from statistics import median
import struct
from tempfile import TemporaryDirectory
import time
import tracemalloc
from typing import Any

from custom_components.paperless_recorder.common.registry import instrument_id
from custom_components.paperless_recorder.const import DOMAIN, SECONDS_PER_DAY
from custom_components.paperless_recorder.instruments import Fault
from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.recording import RecordedValue
from custom_components.paperless_recorder.record.writer import async_get_record
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from simulator.profiles.logoscreen_600 import Logoscreen600

from ..made_up_record import Story, fill, fill_with_one_day, record_in
from .bench import Bench, bench, cpu_time
from .contenders import UNIT
from .output import row, table
from .reports import fill_history, watched

CHANNELS = [f"analog_input_{n}" for n in range(1, 7)]
VALUES_A_DAY = len(CHANNELS) * SECONDS_PER_DAY // 5
YEAR = 365
LOW, HIGH = 2, 8


def _single(value: float) -> float:
    """Return the shortest decimal of a 32-bit float, as an entity shows it."""
    bits = struct.pack("f", value)
    (exact,) = struct.unpack("f", bits)
    decimals = (float(f"{exact:.{digits}g}") for digits in range(6, 10))
    return next(each for each in decimals if struct.pack("f", each) == bits)


KINDS: dict[str, Callable[[float], float]] = {
    "Noisy 32-bit floats": _single,
    "One decimal": lambda value: round(value, 1),
}


def cold_rooms(
    name: str, others: Mapping[str, RecordedValue], form: Callable[[float], float]
) -> Story:
    """Return six rooms that cycle around 5 °C, and warm up by 6 K once a day."""
    chance = random.Random(1)

    def poll(time: float) -> Mapping[str, RecordedValue]:
        shown = dict(others)
        for number, key in enumerate(CHANNELS):
            hours = time % SECONDS_PER_DAY / 3600 - 6 - 2 * number
            level = 5 + math.sin(math.tau * hours * 1.5) + 6 * math.exp(-(hours**2))
            shown[key] = form(level + chance.uniform(-0.045, 0.045))
        return shown

    return Story(name, poll)


async def default_points() -> tuple[str, dict[str, RecordedValue]]:
    """Return a LOGOSCREEN's name in the record, and what its default entities show."""
    async with bench() as setup:
        entry = await setup.add(await setup.serve({UNIT: Logoscreen600()}), UNIT)
        return instrument_id(entry), {
            key: [value.value] if isinstance(value, Fault) else value
            for key, value in entry.runtime_data.shown.values.items()
        }


def midnight() -> int:
    """Return when the present day began, in UTC."""
    return int(time.time()) // SECONDS_PER_DAY * SECONDS_PER_DAY


async def size() -> None:
    """Divide the closed file's size by the number of the six channels' values."""
    name, others = await default_points()
    table(
        f"Six channels at 5 s, among {len({*others, *CHANNELS})} points",
        "Period",
        "Values",
        "Size of the file",
        "Bytes per value",
    )
    end = midnight()
    for kind, form in KINDS.items():
        story = cold_rooms(name, others, form)
        with TemporaryDirectory() as folder:
            week, whole = Path(folder, "week.db"), Path(folder, "year.db")
            fill(week, story, end - 7 * SECONDS_PER_DAY, end)
            fill_with_one_day(whole, story, end - YEAR * SECONDS_PER_DAY, YEAR)
            for period, path, days in (("A week", week, 7), ("A year", whole, YEAR)):
                taken, values = Database(path).size(), days * VALUES_A_DAY
                cells = f"{values:,}", f"{taken / 1e6:.1f} MB", f"{taken / values:.2f}"
                row(kind, period, *cells)


async def _plain_read() -> float:
    """Return the CPU seconds for a year's rows of the history, scaled from a week."""
    async with bench() as setup:
        history, clock = await fill_history(setup, 1), await setup.simulator_clock()
        seconds = []
        for _ in range(3):
            began = cpu_time(clock)
            rows = await history.read(1)
            seconds.append((cpu_time(clock) - began) * YEAR * VALUES_A_DAY / rows)
    return median(seconds)


async def _year_on_record(setup: Bench, story: Story) -> Callable[[], Awaitable[None]]:
    """Add a LOGOSCREEN with a year behind it, and return what reports on that."""
    hass, end = setup.hass, midnight()
    start, path = end - YEAR * SECONDS_PER_DAY, record_in(hass.config.config_dir)
    await asyncio.to_thread(fill_with_one_day, path, story, start, YEAR)
    entry = await setup.add(
        await setup.serve({UNIT: Logoscreen600()}),
        UNIT,
        channels={key: {"unit_of_measurement": "°C"} for key in CHANNELS},
    )
    await setup.enable(entry, {*story.poll(start)})
    find = er.async_get(hass).async_get_entity_id
    fields = {
        "device_id": entry.runtime_data.device_id,
        "channels": [find("sensor", DOMAIN, f"{story.name}_{key}") for key in CHANNELS],
        "start": datetime.fromtimestamp(start, UTC),
        "end": datetime.fromtimestamp(end, UTC),
        "low": LOW,
        "high": HIGH,
    }

    async def report() -> None:
        made: Any = await hass.services.async_call(
            DOMAIN, "create_report", fields, True, return_response=True
        )
        assert made["pdf"]
        assert len(made["channels"]) == len(CHANNELS)
        for figures in made["channels"].values():
            assert figures["coverage"] == 1, figures
            assert figures["seconds_outside"] > YEAR * 3600, figures

    return report


async def year() -> None:
    """Time reports on a year. The first of all loads fpdf2."""
    name, others = await default_points()
    plain = await _plain_read()
    table(
        "Report on a year",
        "CPU time",
        "Time on the clock",
        f"Share of the {plain:.0f} s to only read the rows",
        "Longest stall",
        "Growth of the process",
        "Most memory allocated",
    )
    for kind, form in KINDS.items():
        async with bench() as setup:
            report = await _year_on_record(setup, cold_rooms(name, others, form))
            clock, runs = await setup.simulator_clock(), []
            gc.collect()  # Or else the set-up's garbage would count as a stall.
            for _ in range(3):
                began = cpu_time(clock)
                runs.append((*await watched(report()), cpu_time(clock) - began))
            tracemalloc.start()
            await report()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        seconds, stalls, growth, cpu = zip(*runs, strict=True)
        row(
            kind,
            f"{median(cpu):.1f} s",
            f"{median(seconds):.1f} s",
            f"{median(cpu) / plain:.1%}",
            f"{max(stalls):.3f} s",
            f"{max(growth):.0f} MB",
            f"{peak / 1e6:.0f} MB",
        )


async def salvage() -> None:
    """Overwrite the file's header, which hides all of a year from SQLite."""
    name, others = await default_points()
    table(
        "Salvage of a year",
        "Time on the clock",
        "Longest stall",
        "Growth of the process",
    )
    for kind, form in KINDS.items():
        async with bench() as setup:
            hass = setup.hass
            report = await _year_on_record(setup, cold_rooms(name, others, form))
            await hass.async_block_till_done(wait_background_tasks=True)
            await async_get_record(hass).async_hold()
            await asyncio.to_thread(
                _overwrite_header, record_in(hass.config.config_dir)
            )
            gc.collect()
            async_get_record(hass).async_release()
            seconds, stall, growth = await watched(
                hass.async_block_till_done(wait_background_tasks=True)
            )
            assert ir.async_get(hass).async_get_issue(DOMAIN, "record_damaged")
            await report()
        row(kind, f"{seconds:.1f} s", f"{stall:.3f} s", f"{growth:.0f} MB")


def _overwrite_header(path: Path) -> None:
    with path.open("r+b") as file:
        file.write(bytes(4096))
