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

from .formats import Words

COUNTER_SHAPE = -1
ACKNOWLEDGEMENT_SHAPE = 0

# No gateway is assumed to sit on a reply for longer than this.
GIVE_UP_AFTER = 300.0


@dataclass(frozen=True, slots=True)
class Question:
    """A read, as far as the ledger cares."""

    address: int
    shape: int


class Ledger:
    """The replies that one unit may still send."""

    def __init__(self) -> None:
        """Start with a line that is in step."""
        self._owed: dict[int, float] = {}
        self._last: Question | None = None
        self._last_reply: tuple[int, int] | None = None
        self._maybe_behind = False
        self._known: dict[Question, int] = {}

    @property
    def in_doubt(self) -> bool:
        """Whether any reply is outstanding."""
        return any(self.owes(shape) for shape in self._owed)

    def owes(self, shape: int) -> bool:
        """Whether a reply of this shape is outstanding."""
        since = self._owed.get(shape)
        return since is not None and time.monotonic() - since < GIVE_UP_AFTER

    def owe(self, shape: int) -> None:
        """Note that a request went out, and its reply may be yet to come."""
        self._owed[shape] = time.monotonic()

    def settle(self) -> None:
        """Note that nothing is outstanding."""
        self._owed.clear()
        self._last_reply = None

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
        content = hash(tuple(words))
        suspect = (
            self._last_reply is not None
            and self._last_reply[0] == question.shape
            and (self._last_reply[1] == content or self._maybe_behind)
        )
        if suspect and question != self._last and self._known.get(question) != content:
            self.owe(question.shape)
            return False
        self.settle()
        self._last, self._last_reply = question, (question.shape, content)
        self._maybe_behind = suspect
        self._known[question] = content
        return True

    def note_write(self, address: int, words: Words) -> None:
        """Forget what the write outdates."""
        self._known = {
            question: content
            for question, content in self._known.items()
            if not address - question.shape < question.address < address + len(words)
        }
