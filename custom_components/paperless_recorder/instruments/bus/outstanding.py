"""Decide whether a reply belongs to the request that got it.

An RTU reply carries neither a sequence number nor an address, and the Modbus
libraries hand over whichever one arrives next. A Modbus TCP gateway has the same
problem, and puts the current header on what it takes for the answer. What remains to
go by is a reply's shape (the number of words) and the fact that replies keep their
order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
import time

from ..protocol import Words

COUNTER_LENGTH = -1
ACKNOWLEDGEMENT_LENGTH = 0

# No gateway is assumed to sit on a reply for longer than this.
MAX_REPLY_AGE_SECONDS = 300.0


@dataclass(frozen=True, slots=True)
class RequestSignature:
    """A read, as far as the ledger cares."""

    address: int
    length: int


@dataclass(slots=True)
class LatestTraffic:
    """The latest traffic on a line. A gateway can repeat it to any unit."""

    request: tuple[OutstandingReplies, RequestSignature] | None = None
    reply: tuple[int, int] | None = None
    """The shape and content of the last reply that was accepted."""
    unseen: int | None = None
    """The shape of a later reply that the gateway may have, and we have not."""


class OutstandingReplies:
    """The replies that one unit may still send."""

    def __init__(self, latest: LatestTraffic) -> None:
        """Start with a line that is in step."""
        self._sent_at: dict[int, float] = {}
        self._latest = latest
        self._known: dict[RequestSignature, int] = {}

    @property
    def has_any(self) -> bool:
        """Whether any reply is outstanding."""
        return any(self.has(length) for length in self._sent_at)

    def has(self, length: int) -> bool:
        """Whether a reply of this shape is outstanding."""
        since = self._sent_at.get(length)
        return since is not None and time.monotonic() - since < MAX_REPLY_AGE_SECONDS

    def add(self, length: int) -> None:
        """Note that a request went out, and its reply may be yet to come."""
        self._sent_at[length] = time.monotonic()

        if self._latest.request and self._latest.request[0] is not self:
            self._latest.request = None
        self._latest.unseen = length

    def clear(self) -> None:
        """Note that nothing is outstanding."""
        self._sent_at.clear()
        self._latest.unseen = None

    def distinct_length(self, lengths: Sequence[int]) -> int:
        """Return a shape that is not outstanding, or else the longest overdue."""
        if free := [length for length in lengths if length not in self._sent_at]:
            return free[0]
        return min(lengths, key=self._sent_at.__getitem__)

    def accept(self, signature: RequestSignature, words: Words) -> bool:
        """Judge a reply of the right shape, to a request whose shape was not owed.

        It can still be a second copy of the reply before it, and then the next
        one would be a reply behind too. Such a reply passes only if it tells
        nothing new.
        """
        latest, content = self._latest, hash(tuple(words))
        reply = signature.length, content
        suspect = reply == latest.reply or signature.length == latest.unseen
        if (
            suspect
            and latest.request != (self, signature)
            and self._known.get(signature) != content
        ):
            self.add(signature.length)
            return False
        self.clear()
        latest.request, latest.reply = (self, signature), reply
        latest.unseen = signature.length if suspect else None
        self._known[signature] = content
        return True

    def note_write(self, address: int, words: Words) -> None:
        """Forget what the write outdates."""
        self._known = {
            signature: content
            for signature, content in self._known.items()
            if not address - signature.length < signature.address < address + len(words)
        }
