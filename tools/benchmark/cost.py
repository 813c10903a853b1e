"""Measure what some work costs, in ways that other processes do not disturb."""

import asyncio
from collections.abc import Awaitable
import time
from typing import NamedTuple

TICK_SECONDS = 0.005


class Cost(NamedTuple):
    """What some work has cost, in seconds."""

    cpu: float
    """The CPU time of all threads."""
    clock: float
    stall: float
    """The most CPU time that the process spent between two turns of the event loop."""
    clock_stall: float
    """The longest time on the clock by which a turn came late."""


async def cost_of(work: Awaitable[object]) -> Cost:
    """Do some work, while the event loop is asked for a turn every 5 ms."""
    began = turn = time.process_time(), time.monotonic()
    task, stall, clock_stall = asyncio.ensure_future(work), 0.0, 0.0
    while not task.done():
        await asyncio.wait([task], timeout=TICK_SECONDS)
        before, turn = turn, (time.process_time(), time.monotonic())
        stall = max(stall, turn[0] - before[0])
        clock_stall = max(clock_stall, turn[1] - before[1] - TICK_SECONDS)
    task.result()
    return Cost(turn[0] - began[0], turn[1] - began[1], stall, clock_stall)
