"""The verdicts, and the gaps and limits that decide them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from heapq import nlargest

from ...channels.ranges import Range
from ..request import Limits

MAX_GAP_SECONDS = 300
MIN_COVERAGE = 0.99
MAX_LISTED = 300


class Verdict(StrEnum):
    """Whether a channel was in range. The members are listed worst first."""

    OUTSIDE = auto()
    INCOMPLETE = auto()
    WITHIN = auto()


def worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """Return the worst verdict. None, for a channel without a range, is ignored."""
    given = set(verdicts)
    return next((each for each in Verdict if each in given), None)


@dataclass
class Gap:
    """A time without a value."""

    start: float
    end: float
    reason: str


@dataclass
class Gaps:
    """A channel's gaps, of which the longest are kept."""

    count: int = 0
    longest: float = 0
    """The most seconds without a value, for whatever reasons."""
    _gaps: list[Gap] = field(default_factory=list)
    _last: Gap | None = None
    _since: float = 0

    def add(self, start: float, end: float, reason: str) -> None:
        """Add a gap. It is joined to the one before if that has the same reason."""
        last = self._last
        if not (last and last.end == start):
            self._since = start
        self.longest = max(self.longest, end - self._since)
        if last and (last.end, last.reason) == (start, reason):
            last.end = end
            return
        if len(self._gaps) > 2 * MAX_LISTED:
            self._gaps = self.listed()
        self._last, self.count = Gap(start, end, reason), self.count + 1
        self._gaps.append(self._last)

    def listed(self) -> list[Gap]:
        """Return the longest gaps, oldest first."""
        longest = nlargest(MAX_LISTED, self._gaps, key=lambda gap: gap.end - gap.start)
        return sorted(longest, key=lambda gap: gap.start)


def overridden(own: Range | None, limits: Limits) -> Range | None:
    """Return a range with the action's limits in place of its own."""
    if not limits.given:
        return own
    if own is None:
        return Range(limits.low, limits.high)
    low = own.low if limits.low is None else limits.low
    both = replace(own, low=low, high=own.high if limits.high is None else limits.high)
    return (
        both
        if both.given == sorted(both.given)
        else Range(limits.low, limits.high, own.delay)
    )
