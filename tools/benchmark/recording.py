"""What recording adds to a poll, on a clock that moves on by 5 s with each."""

from collections import deque
from collections.abc import Iterator
from contextlib import AsyncExitStack
from dataclasses import dataclass
import gc
import time
import tracemalloc
from unittest.mock import patch

from custom_components.paperless_recorder.const import DEFAULT_KEEP_DAYS
from custom_components.paperless_recorder.coordinator import RecorderConfigEntry
from custom_components.paperless_recorder.record.writer import async_get_record
from homeassistant.config_entries import ConfigEntryState
from simulator.profiles.logoscreen_600 import Logoscreen600

from .bench import Bench, allocated, bench, cpu_time, poll_all
from .contenders import UNIT
from .output import row, table

INTERVAL = 5
A_MINUTE, AN_HOUR = 60 // INTERVAL, 3600 // INTERVAL
# By the number of instruments. A hundred would take minutes for a whole hour.
POLLS = {1: 4 * AN_HOUR, 10: AN_HOUR, 100: 10 * A_MINUTE}


@dataclass
class _Plant:
    setup: Bench
    entries: list[RecorderConfigEntry]

    async def poll(self, number: int) -> None:
        """Poll all, and commit as the timer would."""
        await poll_all(self.entries)
        assert all(entry.runtime_data.last_update_success for entry in self.entries)
        if number % A_MINUTE == 0:
            async_get_record(self.setup.hass).async_commit_soon()
            await self.setup.hass.async_block_till_done()


async def _plant(setup: Bench, count: int, keep_days: int) -> _Plant:
    entries = []
    for number in range(count):
        recorder = Logoscreen600(serial=f"S{number:03}")
        recorder.moving, recorder.requests = True, deque(maxlen=0)
        server = await setup.serve({UNIT: recorder})
        entries.append(await setup.add(server, UNIT, keep_days=keep_days))
        assert entries[-1].state is ConfigEntryState.LOADED
    return _Plant(setup, entries)


def _steps(polls: int) -> Iterator[int]:
    """Count to 0 for a warm-up, then these polls. The last minute begins an hour."""
    end = (time.time() + (polls + AN_HOUR) * INTERVAL) // 3600 * 3600 + 3600 + 59
    now, real = 0.0, time.time
    with patch("time.time", lambda: now + real() % 0.04):
        for number in range(1 - 2 * A_MINUTE, polls + 1):
            now = end - (polls - number) * INTERVAL
            yield number


async def _cpu(count: int, polls: int) -> list[float]:
    """Return a poll's CPU seconds without the record, and with it."""
    async with AsyncExitStack() as stack:
        plants, clocks = [], []
        for keep_days in (0, DEFAULT_KEEP_DAYS):
            setup = await stack.enter_async_context(bench())
            plants.append(await _plant(setup, count, keep_days))
            clocks.append(await setup.simulator_clock())
        # One collection of both sides' objects would outweigh the difference.
        gc.collect()
        gc.freeze()
        stack.callback(gc.unfreeze)
        spent = [0.0, 0.0]
        for number in _steps(polls):
            # They take turns, because a virtual machine's speed drifts.
            for side in (number % 2, 1 - number % 2):
                began = cpu_time(*clocks)
                await plants[side].poll(number)
                if number > 0:
                    spent[side] += cpu_time(*clocks) - began
    return [seconds / polls / count for seconds in spent]


async def recording() -> None:
    """Poll LOGOSCREENs with their default entities, with and without the record."""
    table(
        "Number of instruments",
        "Polls of each",
        "CPU time per poll without the record",
        "With the record",
        "Increase",
    )
    for count, polls in POLLS.items():
        without, with_record = await _cpu(count, polls)
        row(
            count,
            f"{polls:,}",
            f"{without * 1000:.3f} ms",
            f"{with_record * 1000:.3f} ms",
            f"{with_record / without - 1:.0%}",
        )
    table("One instrument, recorded for", "Memory allocated since its set-up")
    async with bench() as setup:
        plant = await _plant(setup, 1, DEFAULT_KEEP_DAYS)
        tracemalloc.start()
        for number in _steps(4 * AN_HOUR):
            await plant.poll(number)
            if number > 0 and number % AN_HOUR == 0:
                row(f"{number // AN_HOUR} h", f"{allocated():.2f} MB")
        tracemalloc.stop()
