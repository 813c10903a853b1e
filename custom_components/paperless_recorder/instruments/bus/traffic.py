"""Tell from the replies on a line whether another master uses it.

Each of our requests earns one reply. One beyond those proves nothing, but several were
asked for by someone else, and from then on a reply of their lengths can be theirs.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
import math
import time

from .gateway import Gateway
from .outstanding import GIVE_UP_AFTER

READ = 0x03
EXCEPTION = 0x80
# Two foreign replies within so many seconds are a master. It is taken to be gone when
# it has missed some of its rounds.
REMEMBERED_FOR = 300
MISSED_ROUNDS = 2.5
SHORTEST_HOLD = 10
# A serial server hands a new connection what it held for the last one.
ANSWERS_TO_SETTLE = 2
# For how long the real reply can follow a copy that was taken for it.
COPY_GRACE = 1
MOST_OPEN = 64


GATEWAY_EXCEPTIONS = (b"\x83\x0a", b"\x83\x0b")


def answers(request: bytes, reply: bytes) -> bool:
    """Whether a reply has the function and length that a request calls for."""
    if reply[0] == request[0] == READ:
        return _words(reply) == int.from_bytes(request[3:5])
    return reply[0] & ~EXCEPTION == request[0]


def _words(reply: bytes) -> int:
    return reply[1] // 2 if reply[0] == READ and len(reply) > 1 else 0


def _is_whole(reply: bytes) -> bool:
    """Whether it is as long as an exception, a request, an acknowledgement or data."""
    if reply[0] & EXCEPTION:
        return len(reply) == 2
    return len(reply) in (5, 2 + reply[1])


@dataclass(slots=True)
class _Open:
    request: bytes
    sent: float
    intruder: bytes | None = None
    """A reply that did not fit. It was only damaged, unless the right one follows."""


class Traffic:
    """What a connection of our own sees. The Modbus integration's tells nothing."""

    def __init__(self) -> None:
        """Start alone on the line."""
        self.misnumbered = False
        """Whether the last request was answered under another transaction number."""
        self.noise = False
        """Whether bytes have come since the last request that make no reply."""
        self.speakers: set[int] = set()
        """The units that have replied, in time or not."""
        self.surplus: Counter[tuple[int, int]] = Counter()
        """The replies beyond ours, by unit and length, whether explained or not."""
        self.strays: Counter[tuple[int, int]] = Counter()
        """Those of them that no copy explains."""
        self._open: defaultdict[int, list[_Open]] = defaultdict(list)
        self._last: tuple[int, bytes] | None = None
        self._copy_taken: dict[int, float] = {}
        self._foreign: dict[tuple[int, int], float] = {}
        self._last_foreign = -math.inf
        self._rhythm: float | None = None
        """The longest time between two foreign replies, once there were two."""
        self._answered = 0
        self.gateway = Gateway()

    @property
    def contested(self) -> set[tuple[int, int]]:
        """Return the units and lengths of another master's replies."""
        if self._rhythm is None:
            return set()
        hold = min(max(MISSED_ROUNDS * self._rhythm, SHORTEST_HOLD), REMEMBERED_FOR)
        oldest = time.monotonic() - hold
        return {shape for shape, heard in self._foreign.items() if heard > oldest}

    def note_new_connection(self) -> None:
        """Note that what comes next can be meant for the connection before."""
        self._answered = 0
        self.gateway.note_new_connection()

    def note_speaker(self, unit: int, reply: bytes) -> None:
        """Note whose reply this is, unless a gateway made it up."""
        self.noise = False
        if reply not in GATEWAY_EXCEPTIONS:
            self.speakers.add(unit)

    def sent(self, unit: int, request: bytes, number: int) -> None:
        """Note a request, and its transaction number. RTU has none."""
        self.misnumbered = self.noise = False
        if number:
            self.gateway.note_request(number)
            return
        self._open[unit].append(_Open(request, time.monotonic()))
        del self._open[unit][:-MOST_OPEN]

    def received(self, unit: int, reply: bytes, *, after_noise: bool) -> None:
        """Note an RTU reply."""
        now, is_copy = time.monotonic(), self._last == (unit, reply)
        self._last = unit, reply
        waiting = self._open[unit]
        waiting[:] = [each for each in waiting if now - each.sent < GIVE_UP_AFTER]
        for index, each in enumerate(waiting):
            if answers(each.request, reply):
                # Replies keep their order, so none will come for an earlier request.
                del waiting[: index + 1]
                if each.intruder:
                    self._note_surplus(unit, each.intruder, now)
                self._answered += 1
                if is_copy:
                    self._copy_taken[unit] = now
                return
        if is_copy and (unit, _words(reply)) not in self.contested:
            return
        if not _is_whole(reply):
            return
        if after_noise:
            # Damaged bytes now and then hold a frame with a right checksum.
            self.surplus[unit, _words(reply)] += 1
        elif not waiting:
            self._note_surplus(unit, reply, now)
        elif not reply.startswith(waiting[-1].request):  # Else an adapter's echo.
            waiting[-1].intruder = reply

    def _note_surplus(self, unit: int, reply: bytes, now: float) -> None:
        shape = unit, _words(reply)
        self.surplus[shape] += 1
        if now - self._copy_taken.pop(unit, -math.inf) <= COPY_GRACE:
            return
        self.strays[shape] += 1
        if self._answered >= ANSWERS_TO_SETTLE:
            gap, self._last_foreign = now - self._last_foreign, now
            self._rhythm = max(self._rhythm or 0, gap) if gap < REMEMBERED_FOR else None
            self._foreign[shape] = now
