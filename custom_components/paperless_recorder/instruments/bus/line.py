"""Share one line between instruments: queue their requests and measure the load."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
import heapq
from itertools import count
import logging
import math
import time
import traceback

from .outstanding import MAX_REPLY_AGE_SECONDS, LatestTraffic, OutstandingReplies
from .request_size import SizeLimits
from .traffic import Traffic

_LOGGER = logging.getLogger(__name__)

# A Modbus library can report a port closed while a thread still holds it open.
MAX_CLOSING_SECONDS = 10


class Priority(IntEnum):
    """A request's priority, as seconds added to its arrival time in the queue.

    Unlike a strict rank, this lets no request wait forever.
    """

    WRITE = -60
    POLL = 0
    BACKGROUND = 10


@dataclass(frozen=True, kw_only=True)
class Load:
    """How much of a line's time the polls of all its instruments take."""

    line: str
    instruments: int
    round_seconds: float
    """How long it takes to poll each instrument once."""
    share: float
    """The share of the line's time that polls need. Above 1, they fall behind."""

    second_master: bool


@dataclass(eq=False)
class LineUser:
    """A station's registration on a line, which says whether it is paused."""

    paused: bool = False


class Line:
    """The request queue and learned state of one serial line or TCP connection.

    A line outlives reloads of the config entries that use it.
    """

    def __init__(self, name: str, disconnect: Callable[[], Awaitable[None]]) -> None:
        """Start an idle line. After `disconnect`, the next request reconnects."""
        self.name = name
        self._disconnect = disconnect
        self.outstanding: defaultdict[int, OutstandingReplies] = defaultdict(
            partial(OutstandingReplies, LatestTraffic())
        )
        self.password_blocked_until: dict[int, float] = {}
        self.failures_in_a_row = 0
        self.own_port_heard = False
        self.size_limits: defaultdict[int, SizeLimits] = defaultdict(SizeLimits)
        self.traffic = Traffic()
        self.users: set[LineUser] = set()
        self.meters: set[LoadMeter] = set()
        self.carried_password = False
        self.password_sent: dict[int, float] = {}
        """When each unit was sent a password, until a later read has been answered."""
        self._logged: set[tuple[type, str]] = set()
        self._closed_at = -math.inf
        self._waiting: list[tuple[float, int, asyncio.Future[None]]] = []
        self._arrival_order = count()
        self._taken = False
        self._quiet_until = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def log_unexpected(self, error: Exception) -> None:
        """Log a Modbus library's unexpected error, once for each type and place.

        The error's text can repeat a password, so it is redacted if one was sent.
        """
        place = "".join(traceback.format_tb(error.__traceback__)[-1:])
        if (kind := (type(error), place)) not in self._logged:
            self._logged.add(kind)
            _LOGGER.error(
                "Unexpected %s from the Modbus library on %s: %s\n%s",
                type(error).__name__,
                self.name,
                "**REDACTED**" if self.carried_password else error,
                "".join(traceback.format_tb(error.__traceback__)),
            )

    def add_user(self) -> LineUser:
        """Register a user, who counts until it is discarded from `users`."""
        self.users.add(user := LineUser())
        return user

    @property
    def load(self) -> Load:
        """Return the load from the polls of the instruments that respond."""
        return Load(
            line=self.name,
            instruments=len(self.meters),
            round_seconds=sum(meter.seconds for meter in self.meters),
            share=sum(meter.seconds / meter.scan_interval for meter in self.meters),
            second_master=bool(self.users and self.traffic.contested),
        )

    @property
    def password_under_way(self) -> bool:
        """Whether a password, or the reply that repeats it, can be on the wire."""
        oldest = time.monotonic() - MAX_REPLY_AGE_SECONDS
        return any(sent > oldest for sent in list(self.password_sent.values()))

    async def disconnect_if_all_paused(self) -> None:
        """Close the port after the current request, if every user is paused."""

        def all_paused() -> bool:
            return bool(self.users) and all(each.paused for each in self.users)

        if all_paused():
            await self.acquire(Priority.WRITE)
            try:
                if all_paused():
                    await self._disconnect()
            finally:
                self.release()

    def note_closed(self) -> None:
        """Note the time at which the integration closed the port."""
        self._closed_at = time.monotonic()

    @property
    def may_be_closing(self) -> bool:
        """Whether a "port busy" error can be due to our own recent close."""
        return time.monotonic() - self._closed_at < MAX_CLOSING_SECONDS

    def keep_quiet(self, seconds: float) -> None:
        """Let no request start on the line for this many seconds."""
        until = asyncio.get_running_loop().time() + seconds
        self._quiet_until = max(self._quiet_until, until)

    async def wait_for_quiet(self) -> None:
        """Wait out the pause, which also applies between requests within one turn."""
        if (wait := self._quiet_until - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(wait)

    async def acquire(self, priority: Priority) -> None:
        """Wait for exclusive use of the line: a turn, which lasts until `release`."""
        loop = asyncio.get_running_loop()
        if self._taken or self._waiting or loop.time() < self._quiet_until:
            await self._wait(loop, priority)
        self._taken = True

    def release(self) -> None:
        """End the current turn, so that the next request in the queue can start."""
        self._taken = False
        if self._waiting:
            self._schedule(asyncio.get_running_loop())

    async def _wait(self, loop: asyncio.AbstractEventLoop, priority: Priority) -> None:
        granted = loop.create_future()
        place = (loop.time() + priority, next(self._arrival_order), granted)
        heapq.heappush(self._waiting, place)
        self._schedule(loop)
        try:
            await granted
        except asyncio.CancelledError:
            if not granted.cancelled():
                self.release()
            elif place in self._waiting:
                self._waiting.remove(place)
                heapq.heapify(self._waiting)
                self._schedule(loop)
            raise

    def _schedule(self, loop: asyncio.AbstractEventLoop) -> None:
        # The next user is chosen when the pause ends, not when it begins. So a write
        # that arrives meanwhile goes first, and the previous user can queue its next
        # request ahead of background requests.
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if self._waiting and not self._taken:
            self._timer = loop.call_at(self._quiet_until, self._grant)

    def _grant(self) -> None:
        self._timer = None
        while self._waiting and not self._taken:
            granted = heapq.heappop(self._waiting)[2]
            if not granted.cancelled():
                self._taken = True
                granted.set_result(None)


class LoadMeter:
    """Measures how much of a line's time one instrument's polls take."""

    def __init__(self, line: Line, scan_interval: float) -> None:
        """Create a meter, which adds to the line's load from the first poll on."""
        self.scan_interval = scan_interval
        self.seconds = 0.0
        """How long a poll without retries takes."""
        self._line = line
        self._recent: deque[float] = deque(maxlen=3)

    def record(self, measured: float, planned: float) -> None:
        """Record a poll's seconds. The quickest recent poll counts as retry-free."""
        self._recent.append(measured)
        enough = len(self._recent) == self._recent.maxlen
        self.seconds = max(min(self._recent) if enough else 0, planned)
        self._line.meters.add(self)

    def withdraw(self) -> None:
        """Leave the instrument out of the line's load until its next poll."""
        self._line.meters.discard(self)
