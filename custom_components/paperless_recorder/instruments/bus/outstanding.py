"""Track unanswered requests, so that a late reply is not taken for a new one.

An RTU reply carries neither a sequence number nor a register address, and the Modbus
libraries return whichever reply arrives next. A Modbus TCP gateway has the same
problem, and puts the current header on the next reply from the line. All that
identifies a reply is its length in words, and the fact that replies keep their order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
import time

from ..protocol import Words

COUNTER_LENGTH = -1
ACKNOWLEDGEMENT_LENGTH = 0

# Assumed: no gateway delays a reply for longer than this.
MAX_REPLY_AGE_SECONDS = 300.0


@dataclass(frozen=True, slots=True)
class RequestSignature:
    """A request's address, and the length in words of the reply that it expects."""

    address: int
    length: int


@dataclass(slots=True)
class LatestTraffic:
    """A line's last request and reply. A gateway can repeat the reply to any unit."""

    request: tuple[OutstandingReplies, RequestSignature] | None = None
    reply: tuple[int, int] | None = None
    """The length and content hash of the last reply that was accepted."""
    unseen: int | None = None
    """The length of a later reply that may have reached the gateway but not us."""


class OutstandingReplies:
    """The lengths of the replies that one unit may still send to earlier requests."""

    def __init__(self, latest: LatestTraffic) -> None:
        """Start with no reply outstanding."""
        self._sent_at: dict[int, float] = {}
        self._latest = latest
        self._known: dict[RequestSignature, int] = {}

    @property
    def has_any(self) -> bool:
        """Whether any reply is outstanding."""
        return any(self.has(length) for length in self._sent_at)

    def has(self, length: int) -> bool:
        """Whether a reply of this length is outstanding."""
        since = self._sent_at.get(length)
        return since is not None and time.monotonic() - since < MAX_REPLY_AGE_SECONDS

    def add(self, length: int) -> None:
        """Note that a reply of this length may still arrive for a sent request."""
        self._sent_at[length] = time.monotonic()

        if self._latest.request and self._latest.request[0] is not self:
            self._latest.request = None
        self._latest.unseen = length

    def clear(self) -> None:
        """Note that no reply is outstanding."""
        self._sent_at.clear()
        self._latest.unseen = None

    def distinct_length(self, lengths: Sequence[int]) -> int:
        """Return the first length that is not outstanding, or else the oldest one."""
        if free := [length for length in lengths if length not in self._sent_at]:
            return free[0]
        return min(lengths, key=self._sent_at.__getitem__)

    def accept(self, signature: RequestSignature, words: Words) -> bool:
        """Return whether to accept a reply whose length fits and is not outstanding.

        The reply can still be a duplicate of the previous one, and then every later
        reply would be one behind too. A possible duplicate is accepted only if the
        request is the same as the previous one, or the words are already known for it.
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
        """Forget the known replies of the reads that overlap a write."""
        self._known = {
            signature: content
            for signature, content in self._known.items()
            if not address - signature.length < signature.address < address + len(words)
        }
