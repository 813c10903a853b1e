"""Run an instrument's writes and operations in tasks that no caller can cut short."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
import logging
from typing import Any, Protocol

from ..errors import ClosedError

_LOGGER = logging.getLogger(__name__)


class Spawn(Protocol):
    """Starts a task."""

    def __call__[T](self, work: Coroutine[Any, Any, T], /) -> asyncio.Task[T]:
        """Return the task that does this work."""


class Brake:
    """Stops work at the places that say it is safe."""

    def __init__(self) -> None:
        """Start released."""
        self._pulled = False
        self._scopes: set[asyncio.Timeout] = set()

    def pull(self) -> None:
        """Interrupt what may be interrupted, and fail every later check."""
        self._pulled = True
        while self._scopes:
            self._scopes.pop().reschedule(0)

    def check(self) -> None:
        """Raise if work must stop."""
        if self._pulled:
            raise ClosedError

    @asynccontextmanager
    async def interruptible(self) -> AsyncIterator[None]:
        """Mark a stretch that may end at any moment, with a `ClosedError`."""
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
    """The running work of one instrument."""

    def __init__(self, spawn: Spawn, on_done: Callable[[], None]) -> None:
        """Start idle. `on_done` runs after each piece, before its caller goes on."""
        self.brake = Brake()
        self._spawn = spawn
        self._on_done = on_done
        self._tasks: set[asyncio.Task[Any]] = set()

    async def run[T](self, work: Callable[[], Awaitable[T]]) -> T:
        """Return the work's result. If the caller is cancelled, the work goes on."""
        self.brake.check()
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
        """Wait for the work that is running now."""
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=seconds)

    async def close(self) -> None:
        """Stop all work at its next safe boundary, and wait for that."""
        self.brake.pull()
        await self.wait()


def _log_failure(task: asyncio.Task[Any]) -> None:
    error = None if task.cancelled() else task.exception()
    if error and not isinstance(error, ClosedError):
        _LOGGER.warning("An action failed after its caller had left: %s", error)
