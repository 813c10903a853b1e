"""Lay blocks, gaps and rules out over a period, in the order of their recording.

The wall clock only labels that order. After it was set back, a time comes twice, and
each pass through it keeps its own gaps and rules.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import count, pairwise
import math
import time
from typing import NamedTuple

from ..const import SECONDS_PER_DAY
from .journal import JournalEntry
from .segment import DAMAGED, NO_DATA, PAUSED, STOPPED, UNAVAILABLE, Segment
from .stored import TimedBlock


class BlockPart(NamedTuple):
    """The part of a block from `since` up to `before`. Both can lie outside it."""

    block: TimedBlock
    since: float
    before: float


class _Gap(NamedTuple):
    start: float
    until: float
    reason: str
    is_jump: bool
    """Whether the clock probably jumped. That is no gap where other polls cover it."""


@dataclass(eq=False)
class Span:
    """A period's blocks and gaps, each after the rules that held for it."""

    start: float
    end: float
    parts: list[BlockPart | Segment | JournalEntry] = field(default_factory=list)
    """The parts in order. A rule's `time` is when it took effect."""

    @cached_property
    def gaps(self) -> list[Segment]:
        """Return the times without polls."""
        return [part for part in self.parts if isinstance(part, Segment)]

    @property
    def blocks(self) -> list[TimedBlock]:
        """Return the blocks. A block is repeated for each rule that divides it."""
        return [part.block for part in self.parts if isinstance(part, BlockPart)]

    @property
    def set_back(self) -> list[tuple[float, float]]:
        """Return the times before and after each step back of the clock."""
        return [
            (a.until, b.start)
            for a, b in pairwise(self.blocks)
            if b.start < a.until and a is not b
        ]


def lay_out(
    recorded: Iterable[TimedBlock | JournalEntry],
    timed_rules: Iterable[JournalEntry],
    start: float,
    end: float,
) -> Span:
    """Return a period's span. `timed_rules` have a time, but no place in the order."""
    timeline = _Timeline(start, end, timed_rules)
    for each in recorded:
        if isinstance(each, JournalEntry):
            timeline.rules_after_block.append(each)
        else:
            timeline.add_gap(each.start)
            timeline.add_block(each)
    timeline.add_gap(max(end, time.time()))
    return Span(start, end, list(_without_covered_jumps(timeline.parts)))


class _Timeline:
    """Is fed all of an instrument's blocks and rules, and keeps those of one period."""

    def __init__(
        self, start: float, end: float, timed_rules: Iterable[JournalEntry]
    ) -> None:
        self.parts: list[BlockPart | _Gap | JournalEntry] = []
        self.rules_after_block: list[JournalEntry] = []
        self._start, self._end = start, end
        self._last_end, self._reason = -math.inf, NO_DATA
        self._latest = -math.inf
        """The latest time that the clock has shown."""
        self._numbers = count()
        self._due: list[tuple[float, int, JournalEntry]] = []
        self._in_force: dict[object, JournalEntry] = {}
        """The rules that have taken effect since the period's last part."""
        for rule in timed_rules:
            heappush(self._due, (rule.time, next(self._numbers), rule))

    def add_gap(self, until: float) -> None:
        """Add the gap between the last block and `until`, if there is one."""
        if until == self._last_end and not self.rules_after_block:
            return
        since, earliest = self._last_end, dict[str, float]()
        for rule in self.rules_after_block:
            at = min(max(rule.time, earliest.get(rule.kind, since)), until)
            earliest[rule.kind] = at
            heappush(self._due, (at, next(self._numbers), replace(rule, time=at)))
        self.rules_after_block.clear()
        if since < until:
            # Across a restart, only the length distinguishes a clock jump from a stop.
            is_jump = self._reason != DAMAGED and (
                until - since > SECONDS_PER_DAY
                or (
                    since < self._latest <= until
                    and self._reason not in (PAUSED, UNAVAILABLE)
                )
            )
            for low, high in self._between_rules(since, until):
                if (low := max(low, since)) < (high := min(high, until)):
                    self._keep(_Gap(low, high, self._reason, is_jump))

    def add_block(self, block: TimedBlock) -> None:
        """Add the next block, divided at the rules that take effect within it."""
        start, until = block.start, block.until
        whole = ((self._start, self._end),)
        for low, high in self._between_rules(start, until) if self._due else whole:
            if start < high and low < high and (until > low or start >= low):
                self._keep(BlockPart(block, low, high))
        self._last_end, self._reason = until, block.ended or STOPPED
        self._latest = max(self._latest, until)

    def _between_rules(
        self, start: float, until: float
    ) -> Iterator[tuple[float, float]]:
        """Divide the period at each rule that is due between `start` and `until`."""
        low, due = self._start, self._due
        while due and (due[0][0] <= start or due[0][0] < until):
            at, _, rule = heappop(due)
            if at > start:
                yield low, min(at, self._end)
                low = max(low, at)
            key = rule.subject, rule.damaged
            self._in_force.pop(key, None)
            self._in_force[key] = rule
        yield low, self._end

    def _keep(self, part: BlockPart | _Gap) -> None:
        if self._in_force:
            self.parts += self._in_force.values()
            self._in_force.clear()
        self.parts.append(part)


def _without_covered_jumps(
    parts: list[BlockPart | _Gap | JournalEntry],
) -> Iterator[BlockPart | Segment | JournalEntry]:
    """Yield the parts, with each clock jump cut to the times that nothing covers."""
    covered: list[tuple[float, float]] = []
    for part in parts:
        if isinstance(part, BlockPart):
            covered.append((part.block.start, part.block.until))
        elif isinstance(part, _Gap) and not part.is_jump:
            covered.append((part.start, part.until))
    for part in parts:
        if not isinstance(part, _Gap):
            yield part
        elif not part.is_jump:
            yield Segment.gap(part.start, part.reason, part.until)
        else:
            at = part.start
            for start, until in sorted([*covered, (part.until, math.inf)]):
                if at < (end := min(start, part.until)):
                    yield Segment.gap(at, part.reason, end)
                at = max(at, until)
            covered.append((part.start, part.until))
