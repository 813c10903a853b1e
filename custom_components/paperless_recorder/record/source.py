"""The sources of an instrument's past: the current file, damaged files and memory."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby
import math
from typing import NamedTuple, Protocol, cast

from .blocks import group
from .journal import ALARM, RULES, JournalEntry
from .pending import PendingWrites
from .recording import Chunk, as_stored
from .stored import StoredBlock, StoredInstrument, TimedBlock, UnpackedBlock, lost_chunk


class Recorded(NamedTuple):
    """A source's blocks, chunks and rules in order, and the rules with only a time."""

    in_order: Iterable[TimedBlock | Chunk | JournalEntry]
    timed_rules: list[JournalEntry]


class Source(Protocol):
    """A file or the memory, which holds one part of an instrument's past."""

    def recorded(self) -> Recorded:
        """Return the blocks and the rules."""

    def entries(self, kind: str, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield a period's journal entries of one kind, in the order of recording."""

    def alarm_entries(self, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield the entries of each alarm that can have been on in a period."""


def with_blocks(
    recorded: Iterable[TimedBlock | Chunk | JournalEntry],
) -> Iterator[TimedBlock | JournalEntry]:
    """Yield blocks and rules in order, with chunks grouped into unpacked blocks."""
    for kind, same in groupby(recorded, type):
        if kind is not dict:
            yield from cast(Iterator[TimedBlock | JournalEntry], same)
            continue
        yield from map(UnpackedBlock, group(cast(Iterator[Chunk], same)))


class FileSource:
    """The source for an instrument's rows in one file."""

    def __init__(self, stored: StoredInstrument) -> None:
        """Read from the instrument's stored rows on demand."""
        self._stored = stored

    def recorded(self) -> Recorded:
        """Return the blocks and the rules."""
        rules = [each for kind in RULES for each in self._stored.entries(kind)]
        placed = [(h.after, rule) for h, rule in rules if h.after is not None]
        placed.sort(key=lambda each: each[0])
        timed = [rule for header, rule in rules if header.after is None]
        return Recorded(self._in_order(deque(placed)), timed)

    def _in_order(
        self, rules: deque[tuple[int, JournalEntry]]
    ) -> Iterator[TimedBlock | Chunk | JournalEntry]:
        stored = self._stored
        for header in stored.block_headers():
            while rules and rules[0][0] < header.sequence:
                yield rules.popleft()[1]
            yield StoredBlock(stored, header)
        yield from (rule for _, rule in rules)
        yield from stored.chunks()

    def entries(self, kind: str, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield a period's journal entries of one kind, in the order of recording."""
        return (entry for _, entry in self._stored.entries(kind, start, end))

    def alarm_entries(self, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield the entries of each alarm that can have been on in a period."""
        return self._stored.alarm_entries(start, end)


class PendingSource:
    """The source for an instrument's writes that are not committed yet."""

    def __init__(self, pending: PendingWrites) -> None:
        """Read from pending writes, which must not change afterwards."""
        self._pending = pending

    def recorded(self) -> Recorded:
        """Return the blocks and the rules."""
        timed = [each for each in self._pending.entries if each.kind in RULES]
        return Recorded(self._in_order(), timed)

    def _in_order(self) -> Iterator[Chunk | JournalEntry]:
        for each in self._pending.polls:
            yield each if isinstance(each, JournalEntry) else as_stored([each])[0]

    def entries(self, kind: str, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield a period's journal entries of one kind, in the order of recording."""
        return (
            each
            for each in (*self._pending.polls, *self._pending.entries)
            if isinstance(each, JournalEntry)
            and each.kind == kind
            and start <= each.time < end
        )

    def alarm_entries(self, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield the entries of all alarms that began before a period's end."""
        return self.entries(ALARM, 0, end)


class UnreadableSource:
    """The source for a file that is too damaged to be read before its salvage."""

    def recorded(self) -> Recorded:
        """Return damage from the beginning of time, with unknown rules."""
        rules = [JournalEntry(-math.inf, kind, damaged=True) for kind in RULES]
        return Recorded([lost_chunk(0, 0)], rules)

    def entries(self, kind: str, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield one damaged entry in place of all that the file may hold."""
        yield JournalEntry(max(start, 0), kind, damaged=True)

    def alarm_entries(self, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield one damaged entry in place of all alarms that the file may hold."""
        return self.entries(ALARM, start, end)
