"""Detect a second Modbus master from the replies on a line.

Each of our requests causes one reply. A single surplus reply proves nothing, but
several mean that another master is asking. From then on, a reply of the same unit and
length may be that master's: the length is "contested".
"""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from functools import partial
import math
import time

from .gateway import Gateway
from .outstanding import MAX_REPLY_AGE_SECONDS

READ = 0x03
EXCEPTION = 0x80
# Two foreign replies within this time show a second master. That master counts as gone
# when it has missed MISSED_ROUNDS of its polls.
MAX_CONTESTED_SECONDS = 300
MISSED_ROUNDS = 2.5
MIN_CONTESTED_SECONDS = 10
# A serial server passes to a new connection what it buffered for the previous one.
UNTRUSTED_FIRST_REPLIES = 2
# How long the real reply can follow a duplicate that was accepted in its place.
COPY_GRACE_SECONDS = 1
MAX_OPEN_REQUESTS = 64
TIMED_REPLIES = 16


GATEWAY_EXCEPTIONS = (b"\x83\x0a", b"\x83\x0b")


def answers(request: bytes, reply: bytes) -> bool:
    """Whether a reply has the function and length that a request calls for."""
    if reply[0] == request[0] == READ:
        return _words(reply) == int.from_bytes(request[3:5])
    return reply[0] & ~EXCEPTION == request[0]


def _words(reply: bytes) -> int:
    return reply[1] // 2 if reply[0] == READ and len(reply) > 1 else 0


def _has_valid_length(reply: bytes) -> bool:
    """Whether a PDU is as long as an exception, request, write reply or read reply."""
    if reply[0] & EXCEPTION:
        return len(reply) == 2
    return len(reply) in (5, 2 + reply[1])


@dataclass(slots=True)
class _OpenRequest:
    request: bytes
    sent: float
    mismatched_reply: bytes | None = None
    """A reply that did not fit. It counts as damaged, unless the right one follows."""


@dataclass(slots=True)
class ReplyRun:
    """Consecutive accepted replies of one length from one unit.

    If one of them was another master's, each of ours is accepted for the next request,
    and only the last one shows up as surplus.
    """

    words: int
    replies: int = 0
    ended: float = 0
    """When the run's latest reply arrived, by the monotonic clock."""


class Traffic:
    """The requests and replies seen on the integration's own connection.

    It stays empty on the Modbus integration's connection, which exposes no frames.
    """

    def __init__(self) -> None:
        """Start with no traffic seen, and no second master."""
        self.misnumbered = False
        """Whether the last request was answered under another transaction number."""
        self.noise = False
        """Whether bytes that form no valid reply have come since the last request."""
        self.responders: set[int] = set()
        """The units that have replied, in time or not."""
        self.surplus: Counter[tuple[int, int]] = Counter()
        """Counts of replies beyond those we asked for, by unit and length."""
        self.strays: Counter[tuple[int, int]] = Counter()
        """Counts of replies that answered no request of ours, and are no duplicates."""
        self.repeats: Counter[tuple[int, int]] = Counter()
        """Counts of apparent duplicates that ended a run of several replies.

        Two equal replies in a run that is one reply behind would look the same.
        """
        self.runs: dict[int, ReplyRun] = {}
        """Each unit's latest run of replies of one length."""
        self.reply_times: defaultdict[int, deque[tuple[float, int]]] = defaultdict(
            partial(deque, maxlen=TIMED_REPLIES)
        )
        """The response time and length in words of each unit's latest replies."""
        self._open: defaultdict[int, list[_OpenRequest]] = defaultdict(list)
        self._last: tuple[int, bytes] | None = None
        self._last_was_accepted = False
        self._copy_accepted: dict[int, float] = {}
        self._foreign: dict[tuple[int, int], float] = {}
        self._last_foreign = -math.inf
        self._foreign_interval: float | None = None
        """The longest time between two foreign replies, once there were two."""
        self._answered = 0
        self.gateway = Gateway()

    @property
    def contested(self) -> set[tuple[int, int]]:
        """Return the (unit, length) pairs that another master is reading."""
        if self._foreign_interval is None:
            return set()
        hold = min(
            max(MISSED_ROUNDS * self._foreign_interval, MIN_CONTESTED_SECONDS),
            MAX_CONTESTED_SECONDS,
        )
        oldest = time.monotonic() - hold
        return {
            unit_and_length
            for unit_and_length, heard in self._foreign.items()
            if heard > oldest
        }

    def note_new_connection(self) -> None:
        """Note a reconnect, after which replies can be for the old connection."""
        self._answered = 0
        self.gateway.note_new_connection()

    def note_responder(self, unit: int, reply: bytes) -> None:
        """Note that a unit has replied, unless the reply is a gateway's exception."""
        self.noise = False
        if reply not in GATEWAY_EXCEPTIONS:
            self.responders.add(unit)

    def sent(self, unit: int, request: bytes, number: int) -> None:
        """Note a request and its transaction number, which is 0 for RTU."""
        self.misnumbered = self.noise = False
        if number:
            self.gateway.note_request(number)
            return
        self._open[unit].append(_OpenRequest(request, time.monotonic()))
        del self._open[unit][:-MAX_OPEN_REQUESTS]

    def received(self, unit: int, reply: bytes, *, after_noise: bool) -> None:
        """Match an RTU reply to an open request, or count it as surplus."""
        now, is_copy = time.monotonic(), self._last == (unit, reply)
        copies_ours = is_copy and self._last_was_accepted
        self._last, self._last_was_accepted = (unit, reply), copies_ours
        unit_and_length = unit, _words(reply)
        waiting = self._open[unit]
        waiting[:] = [
            each for each in waiting if now - each.sent < MAX_REPLY_AGE_SECONDS
        ]
        for index, each in enumerate(waiting):
            if answers(each.request, reply):
                # Replies keep their order, so none will come for an earlier request.
                del waiting[: index + 1]
                if each.mismatched_reply:
                    self._note_surplus(unit, each.mismatched_reply, now)
                self._note_accepted(unit, reply, each.sent, now)
                if copies_ours:
                    self._copy_accepted[unit] = now
                return
        if is_copy and unit_and_length not in self.contested:
            self._note_repeat(unit_and_length)
            return
        if not _has_valid_length(reply):
            return
        if after_noise:
            # Noise occasionally contains a frame with a valid checksum.
            self.surplus[unit_and_length] += 1
            self.strays[unit_and_length] += 1
        elif not waiting:
            self._note_surplus(unit, reply, now)
        # A reply that starts with the request is an adapter's echo.
        elif not reply.startswith(waiting[-1].request):
            waiting[-1].mismatched_reply = reply
            # Our request may have collided with this frame, and then no right reply
            # will follow to expose it.
            self.strays[unit_and_length] += 1

    def _note_accepted(self, unit: int, reply: bytes, sent: float, now: float) -> None:
        self._answered += 1
        self._last_was_accepted = True
        words, run = _words(reply), self.runs.get(unit)
        if run is None or run.words != words:
            run = self.runs[unit] = ReplyRun(words)
        run.replies += 1
        run.ended = now
        self.reply_times[unit].append((now - sent, words))

    def _note_repeat(self, unit_and_length: tuple[int, int]) -> None:
        unit, words = unit_and_length
        if (run := self.runs.get(unit)) and run.words == words and run.replies > 1:
            self.repeats[unit_and_length] += 1

    def _note_surplus(self, unit: int, reply: bytes, now: float) -> None:
        unit_and_length = unit, _words(reply)
        self.surplus[unit_and_length] += 1
        if now - self._copy_accepted.pop(unit, -math.inf) <= COPY_GRACE_SECONDS:
            self._note_repeat(unit_and_length)
            return
        self.strays[unit_and_length] += 1
        if self._answered >= UNTRUSTED_FIRST_REPLIES:
            gap, self._last_foreign = now - self._last_foreign, now
            self._foreign_interval = (
                max(self._foreign_interval or 0, gap)
                if gap < MAX_CONTESTED_SECONDS
                else None
            )
            self._foreign[unit_and_length] = now
