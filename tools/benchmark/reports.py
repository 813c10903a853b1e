"""Reports from Home Assistant's history, on a week of six channels and on ten."""

import asyncio
from collections.abc import Awaitable, Iterator
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from heapq import nlargest
import math
import mmap
from pathlib import Path
import sqlite3
from statistics import mean
import time
from typing import override

from sqlalchemy import select

from custom_components.paperless_recorder.const import DOMAIN
from homeassistant.components.recorder import Recorder, get_instance
from homeassistant.components.recorder.db_schema import States
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import async_initialize_recorder
from homeassistant.setup import async_setup_component
from simulator.profiles import PROFILES

from .bench import Bench, bench
from .output import row, table

WEEK = 7 * 86400
CHANNELS = [f"sensor.kiln_panel_actual_value_{n}" for n in range(1, 7)]
TICK = 0.005


def _fill(path: str, start: float, end: float) -> list[int]:
    """Write the channels' rows in the order of time, and return their numbers."""
    with closing(sqlite3.connect(path)) as database, database:
        channels = [
            database.execute(
                "SELECT metadata_id, attributes_id FROM states JOIN states_meta USING"
                " (metadata_id) WHERE states_meta.entity_id = ? ORDER BY state_id DESC",
                [entity_id],
            ).fetchone()
            for entity_id in CHANNELS
        ]

        def rows() -> Iterator[tuple[object, ...]]:
            for second in range(int(start), int(end), 5):
                for number, ids in enumerate(channels):
                    value = 500 + 90 * number + 40 * math.sin(second / 9000 + number)
                    yield f"{value:.4f}", second + number / 1000, *ids

        database.executemany(
            "INSERT INTO states (state, last_updated_ts, metadata_id, attributes_id)"
            " VALUES (?, ?, ?, ?)",
            rows(),
        )
    return [metadata_id for metadata_id, _ in channels]


@dataclass
class _Fill(RecorderTask):
    """In the recorder's queue, so that it does not find its database locked."""

    path: str
    start: float
    end: float
    numbers: Future[list[int]]

    @override
    def run(self, instance: Recorder) -> None:
        self.numbers.set_result(_fill(self.path, self.start, self.end))


def _read(hass: HomeAssistant, numbers: list[int], start: float, end: float) -> int:
    """Fetch time, state and attributes' number of each row, and do nothing else."""
    columns = select(States.last_updated_ts, States.state, States.attributes_id)
    rows = columns.where(States.last_updated_ts >= start, States.last_updated_ts < end)
    with get_instance(hass).get_session() as session:
        return sum(
            len(part)
            for number in numbers
            for part in session.connection()
            .execute(
                rows.where(States.metadata_id == number).order_by(
                    States.last_updated_ts
                )
            )
            .partitions(500)  # More would set off the garbage collector.
        )


def _resident() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


async def watched(work: Awaitable[object]) -> tuple[float, float, float]:
    """Return the seconds, the loop's longest stall, and the most memory added."""
    began, before = time.monotonic(), _resident()
    task, stall, most = asyncio.ensure_future(work), 0.0, before
    while not task.done():
        tick = time.monotonic()
        await asyncio.wait([task], timeout=TICK)
        stall, most = max(stall, time.monotonic() - tick - TICK), max(most, _resident())
    task.result()
    return time.monotonic() - began, stall, most - before


@dataclass
class History:
    """Six channels' rows in Home Assistant's database, from before the record."""

    hass: HomeAssistant
    device_id: str
    numbers: list[int]
    end: float

    def read(self, weeks: int) -> asyncio.Future[int]:
        """Only fetch the last weeks' rows, and count them."""
        return get_instance(self.hass).async_add_executor_job(
            _read, self.hass, self.numbers, self.end - weeks * WEEK, self.end
        )


async def fill_history(setup: Bench, weeks: int) -> History:
    """Start the recorder, and add an mTRON with a past."""
    hass = setup.hass
    async_initialize_recorder(hass)
    await async_setup_component(hass, "recorder", {"recorder": {"auto_purge": False}})
    recorder = get_instance(hass)
    await recorder.async_recorder_ready.wait()
    entry = await setup.add(await setup.serve({255: PROFILES["mtron_t_840"]()}), 255)
    units = {f"actual_value_{n}": {"unit_of_measurement": "°C"} for n in range(1, 7)}
    hass.config_entries.async_update_entry(entry, options={"channels": units})
    await hass.async_block_till_done(wait_background_tasks=True)
    await recorder.async_block_till_done()
    end = float(int(time.time()) - 60)
    filled: Future[list[int]] = Future()
    path = hass.config.path("home-assistant_v2.db")
    recorder.queue_task(_Fill(path, end - weeks * WEEK, end, filled))
    numbers = await asyncio.wrap_future(filled)
    return History(hass, entry.runtime_data.device_id, numbers, end)


async def reports() -> None:
    """Time reports against a plain read of their rows. The first loads fpdf2."""
    table("Report", "Rows", "Reading them", "Report", "Ratio", "Stalls", "More memory")
    async with bench() as setup:
        hass = setup.hass
        history = await fill_history(setup, 10)
        end = history.end

        async def measure(weeks: int) -> tuple[float, ...]:
            start = end - weeks * WEEK
            fields = {
                "device_id": history.device_id,
                "start": datetime.fromtimestamp(start, UTC),
                "end": datetime.fromtimestamp(end, UTC),
                "low": 480,
                "high": 970,
            }
            call = hass.services.async_call(DOMAIN, "create_report", fields, True)
            made = await watched(call)
            read = history.read(weeks)
            return (await watched(read))[0], read.result(), *made

        runs = {"First": [await measure(1)], "A week": [], "Ten weeks": []}
        # They take turns, because a virtual machine's speed drifts.
        for _ in range(5):
            runs["A week"] += [await measure(1) for _ in range(3)]
            runs["Ten weeks"].append(await measure(10))
    for name, results in runs.items():
        reads, counts, seconds, stalls, memory = zip(*results, strict=True)
        row(
            name,
            f"{counts[0]:,}",
            f"{mean(reads):.2f} s",
            f"{mean(seconds):.2f} s",
            f"{mean(seconds) / mean(reads):.1f}",
            ", ".join(f"{stall:.3f}" for stall in nlargest(2, stalls)) + " s",
            f"{max(memory):.0f} MB",
        )
