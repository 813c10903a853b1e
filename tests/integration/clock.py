"""A clock that stands still while there is work, and skips every wait."""

import asyncio
from contextlib import contextmanager
import math
import select
import selectors
import time
from time import monotonic as real_monotonic
from unittest.mock import patch

# So that a loop which never waits still gets on.
TICK = 1e-5
EVENTS = {selectors.EVENT_READ: select.POLLIN, selectors.EVENT_WRITE: select.POLLOUT}


def _any_ready(selector):
    """Ask each file. Unlike epoll, that makes a pseudo-terminal pass its bytes on."""
    files = select.poll()
    for key in selector.get_map().values():
        files.register(key.fd, sum(EVENTS[e] for e in EVENTS if key.events & e))
    return bool(files.poll(0))


@contextmanager
def skipping_waits(start=None):
    """Run with the real time-outs and intervals, at the processor's speed.

    A loaded machine causes no time-out. Every peer must run in this event loop.
    """
    loop, jobs = asyncio.get_running_loop(), set()
    # Home Assistant polls on whole seconds, so a run repeats only from one.
    now = start or float(math.ceil(time.monotonic()))
    selector, run_in_executor = loop._selector, loop.run_in_executor  # noqa: SLF001
    wait = selector.select

    def start_job(*arguments):
        jobs.add(job := run_in_executor(*arguments))
        job.add_done_callback(jobs.discard)
        return job

    def skip(timeout):
        nonlocal now
        now += TICK
        if timeout is None or (timeout and jobs):
            return wait(None)
        if timeout and not _any_ready(selector):
            now += timeout
        return wait(0)

    with (
        patch.object(time, "monotonic", lambda: now),
        patch.object(loop, "time", lambda: now),
        patch.object(loop, "run_in_executor", start_job),
        patch.object(selector, "select", skip),
    ):
        yield


async def without_waits(work, monkeypatch):
    """Skip the waits of one step. The clock then runs on from where that has ended."""
    loop = asyncio.get_running_loop()
    if "select" in vars(loop._selector):  # noqa: SLF001
        await work  # The whole test skips its waits.
        return
    with skipping_waits(time.monotonic()):
        await work
        lead = time.monotonic() - real_monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: real_monotonic() + lead)
    monkeypatch.setattr(loop, "time", time.monotonic)
