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

COUNTER_SHAPE = -1
ACKNOWLEDGEMENT_SHAPE = 0

# No gateway is assumed to sit on a reply for longer than this.
MAX_REPLY_AGE_SECONDS = 300.0


@dataclass(frozen=True, slots=True)
class Question:
    """A read, as far as the ledger cares."""

    address: int
    shape: int


@dataclass(slots=True)
class Trail:
    """The latest traffic on a line. A gateway can repeat it to any unit."""

    asker: tuple[Ledger, Question] | None = None
    reply: tuple[int, int] | None = None
    """The shape and content of the last reply that was accepted."""
    unseen: int | None = None
    """The shape of a later reply that the gateway may have, and we have not."""


class Ledger:
    """The replies that one unit may still send."""

    def __init__(self, trail: Trail) -> None:
        """Start with a line that is in step."""
        self._owed: dict[int, float] = {}
        self._trail = trail
        self._known: dict[Question, int] = {}

    @property
    def in_doubt(self) -> bool:
        """Whether any reply is outstanding."""
        return any(self.owes(shape) for shape in self._owed)

    def owes(self, shape: int) -> bool:
        """Whether a reply of this shape is outstanding."""
        since = self._owed.get(shape)
        return since is not None and time.monotonic() - since < MAX_REPLY_AGE_SECONDS

    def owe(self, shape: int) -> None:
        """Note that a request went out, and its reply may be yet to come."""
        self._owed[shape] = time.monotonic()

        if self._trail.asker and self._trail.asker[0] is not self:
            self._trail.asker = None
        self._trail.unseen = shape

    def settle(self) -> None:
        """Note that nothing is outstanding."""
        self._owed.clear()
        self._trail.unseen = None

    def unmistakable(self, shapes: Sequence[int]) -> int:
        """Return a shape that is not outstanding, or else the longest overdue."""
        if free := [shape for shape in shapes if shape not in self._owed]:
            return free[0]
        return min(shapes, key=self._owed.__getitem__)

    def accept(self, question: Question, words: Words) -> bool:
        """Judge a reply of the right shape, to a request whose shape was not owed.

        It can still be a second copy of the reply before it, and then the next
        one would be a reply behind too. Such a reply passes only if it tells
        nothing new.
        """
        trail, content = self._trail, hash(tuple(words))
        reply = question.shape, content
        suspect = reply == trail.reply or question.shape == trail.unseen
        if (
            suspect
            and trail.asker != (self, question)
            and self._known.get(question) != content
        ):
            self.owe(question.shape)
            return False
        self.settle()
        trail.asker, trail.reply = (self, question), reply
        trail.unseen = question.shape if suspect else None
        self._known[question] = content
        return True

    def note_write(self, address: int, words: Words) -> None:
        """Forget what the write outdates."""
        self._known = {
            question: content
            for question, content in self._known.items()
            if not address - question.shape < question.address < address + len(words)
        }
