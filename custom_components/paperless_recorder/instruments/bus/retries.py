"""Acquire the line for a request, and retry the request when it fails."""

import asyncio
from collections.abc import Awaitable, Callable
import math

from ..errors import (
    CannotConnectError,
    LinkError,
    NoAnswerError,
    PausedError,
    SecondMasterError,
    TroubleError,
    UnexpectedError,
)
from .line import LineUser, Priority
from .sender import Sender

MAX_ATTEMPTS = 4
# The waits after an exception such as "busy". Others can use the line meanwhile.
RETRY_WAIT_SECONDS = (0.2, 0.4, 0.8)
REOPEN_DELAY_SECONDS = 0.1


class Retries:
    """The retry policy of one unit, and the only place that repeats a request."""

    def __init__(self, sender: Sender, user: LineUser) -> None:
        """Start with the full number of attempts."""
        self._sender = sender
        self._line = sender.line
        self._user = user
        self._heard_before_giving_up: float | None = None

    @property
    def _timeouts_allowed(self) -> int:
        heard = self._sender.last_heard
        if heard == self._heard_before_giving_up:
            return 1  # A silent unit costs the line one time-out a poll.
        return 2 if heard == -math.inf else MAX_ATTEMPTS - 1

    def _check_not_paused(self) -> None:
        if self._user.paused:
            raise PausedError

    async def run[T](
        self, exchange: Callable[[], Awaitable[T]], priority: Priority
    ) -> T:
        """Run `exchange` until it succeeds, or raise its last error.

        The line is acquired for each attempt, and released in between.
        """
        attempts = timeouts = 0
        wait = 0.0
        while True:
            if wait:
                await asyncio.sleep(wait)
            self._check_not_paused()
            await self._line.acquire(priority)
            try:
                self._check_not_paused()
                return await exchange()
            except PausedError:
                raise
            except LinkError as error:
                if error.key == "serial_port_busy" and self._line.may_be_closing:
                    self._line.keep_quiet(REOPEN_DELAY_SECONDS)
                    continue
                attempts += 1
                timeouts += isinstance(error, NoAnswerError)
                if (
                    isinstance(
                        error, CannotConnectError | SecondMasterError | UnexpectedError
                    )
                    or attempts == MAX_ATTEMPTS
                    or timeouts >= self._timeouts_allowed
                ):
                    self._heard_before_giving_up = self._sender.last_heard
                    raise
                wait = RETRY_WAIT_SECONDS[attempts - 1] * isinstance(
                    error, TroubleError
                )
            finally:
                self._line.release()
