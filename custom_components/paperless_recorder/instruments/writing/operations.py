"""Run an instrument's writes and operations in tasks that outlive their callers."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
import logging
from typing import Any, Protocol

from ..errors import ClosedError

_LOGGER = logging.getLogger(__name__)


class Spawn(Protocol):
    """A function that runs a coroutine in a new task."""

    def __call__[T](self, work: Coroutine[Any, Any, T], /) -> asyncio.Task[T]:
        """Start a task for `work`, and return the task."""


class StopSignal:
    """A request to stop, which takes effect only where the work declares it safe."""

    def __init__(self) -> None:
        """Start with no stop requested."""
        self._stop_requested = False
        self._scopes: set[asyncio.Timeout] = set()

    def request_stop(self) -> None:
        """Abort all `interruptible` blocks, and make every later `check` raise."""
        self._stop_requested = True
        while self._scopes:
            self._scopes.pop().reschedule(0)

    def check(self) -> None:
        """Raise `ClosedError` if a stop has been requested."""
        if self._stop_requested:
            raise ClosedError

    @asynccontextmanager
    async def interruptible(self) -> AsyncIterator[None]:
        """Mark a block that a stop may abort at any moment, with `ClosedError`."""
        self.check()
        scope = asyncio.timeout(None)
        try:
            async with scope:
                self._scopes.add(scope)
                yield
        except TimeoutError:
            self.check()
            raise
        finally:
            self._scopes.discard(scope)


class Operations:
    """The tasks of one instrument's running writes and operations."""

    def __init__(self, spawn: Spawn, on_done: Callable[[], None]) -> None:
        """Start idle. `on_done` runs after an operation, before its caller resumes."""
        self.stop_signal = StopSignal()
        self._spawn = spawn
        self._on_done = on_done
        self._tasks: set[asyncio.Task[Any]] = set()

    async def run[T](self, work: Callable[[], Awaitable[T]]) -> T:
        """Run `work` in a task that goes on even if the caller is cancelled."""
        self.stop_signal.check()
        task = self._spawn(self._perform(work))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            task.add_done_callback(_log_failure)
            raise
        return task.result()

    async def _perform[T](self, work: Callable[[], Awaitable[T]]) -> T:
        try:
            return await work()
        finally:
            self._on_done()

    async def wait(self, seconds: float | None = None) -> None:
        """Wait for the operations that are running now, for at most `seconds`."""
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=seconds)

    async def close(self) -> None:
        """Stop all operations at their next safe point, and wait until they end."""
        self.stop_signal.request_stop()
        await self.wait()


def _log_failure(task: asyncio.Task[Any]) -> None:
    error = None if task.cancelled() else task.exception()
    if error and not isinstance(error, ClosedError):
        _LOGGER.warning("An action failed after its caller had left: %s", error)
