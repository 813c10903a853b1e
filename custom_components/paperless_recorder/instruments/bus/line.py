"""Share one wire between instruments: whose turn it is, and how full it gets."""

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

# A library can report a port closed while a thread has yet to let go of it.
MAX_CLOSING_SECONDS = 10


class Priority(IntEnum):
    """The seconds by which a request is set back in the queue.

    A set-back instead of a rank means that nothing waits forever.
    """

    WRITE = -60
    POLL = 0
    BACKGROUND = 10


@dataclass(frozen=True, kw_only=True)
class Load:
    """What the polls of all instruments ask of a line."""

    line: str
    instruments: int
    round_seconds: float
    """How long it takes to poll each of them once."""
    share: float
    """The part of the line's time that they need. Above 1, they fall behind."""

    second_master: bool


@dataclass(eq=False)
class LineUser:
    """One user of a line."""

    paused: bool = False


class Line:
    """One serial line or TCP connection. It outlives reloads of its users."""

    def __init__(self, name: str, disconnect: Callable[[], Awaitable[None]]) -> None:
        """Start idle. After `disconnect`, the next request connects again."""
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
        """Log each kind of a library's error once. Its text can repeat a password."""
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
        """Add a user, who counts until the seat is discarded."""
        self.users.add(user := LineUser())
        return user

    @property
    def load(self) -> Load:
        """Return the load of the instruments that answer."""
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
        """Free the port, once the request in hand has ended."""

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
        """Note that we have closed the port."""
        self._closed_at = time.monotonic()

    @property
    def may_be_closing(self) -> bool:
        """Whether a busy port can be our own doing."""
        return time.monotonic() - self._closed_at < MAX_CLOSING_SECONDS

    def keep_quiet(self, seconds: float) -> None:
        """Let no turn begin for this long."""
        until = asyncio.get_running_loop().time() + seconds
        self._quiet_until = max(self._quiet_until, until)

    async def wait_for_quiet(self) -> None:
        """Keep the silence between two requests of one turn too."""
        if (wait := self._quiet_until - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(wait)

    async def acquire(self, priority: Priority) -> None:
        """Wait for a turn, which lasts until `release`."""
        loop = asyncio.get_running_loop()
        if self._taken or self._waiting or loop.time() < self._quiet_until:
            await self._wait(loop, priority)
        self._taken = True

    def release(self) -> None:
        """End a turn."""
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
        # The next user is chosen when the pause ends, not when it begins. So a
        # write that arrives meanwhile goes first, and the user that just left can
        # queue its next request ahead of the background.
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
    """One instrument's part in a line's load."""

    def __init__(self, line: Line, scan_interval: float) -> None:
        """Count for nothing until the first poll."""
        self.scan_interval = scan_interval
        self.seconds = 0.0
        """How long a poll without retries takes."""
        self._line = line
        self._recent: deque[float] = deque(maxlen=3)

    def record(self, measured: float, planned: float) -> None:
        """Count a poll. The quickest of several is one without retries."""
        self._recent.append(measured)
        enough = len(self._recent) == self._recent.maxlen
        self.seconds = max(min(self._recent) if enough else 0, planned)
        self._line.meters.add(self)

    def withdraw(self) -> None:
        """Count for nothing until the next poll."""
        self._line.meters.discard(self)
