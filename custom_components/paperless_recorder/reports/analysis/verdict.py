"""Judge a channel against its range as it stood at the time."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from heapq import nlargest
from itertools import groupby, repeat
import math
from operator import countOf

from ...alarms.waiting import Alarm
from ...channels.ranges import Excursion, Range
from ...record.encoding import DamagedError
from ...record.segment import Packed
from ..order import HOUR, Limits, Period

LONGEST_GAP = 300
LEAST_COVERAGE = 0.99
MOST_LISTED = 300
# Times are kept in milliseconds.
PRECISION = 0.002
# Quick numbers are off by a 32-bit float's rounding. A conversion can make that large
# beside the value itself, as from 35.6 °F to 2 °C.
ROUNDING, LARGEST_OFFSET = 2**-22, 460
BELOW, MAYBE_BELOW, MAYBE_ABOVE, ABOVE = 0, 1, 5, 6


class Verdict(StrEnum):
    """Whether it was in range, the worst first."""

    OUTSIDE = auto()
    INCOMPLETE = auto()
    WITHIN = auto()


def worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """Return the verdict on all. What has no range does not count."""
    given = set(verdicts)
    return next((each for each in Verdict if each in given), None)


@dataclass
class Outside:
    """An excursion, from its first value outside until the value was back."""

    start: float
    end: float
    peak: float
    limits: Range
    counts: bool = False
    """Whether it lasted for the delay."""
    alarm: Alarm | None = None
    end_seen: bool = False
    """Whether a value inside has followed, and not a gap or the period's end."""

    def beyond(self, value: float) -> float:
        """Return how far a value is outside."""
        low, high = self.limits.bounds
        return max(low - value, value - high)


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
        """Take the next."""
        last = self._last
        if not (last and last.end == start):
            self._since = start
        self.longest = max(self.longest, end - self._since)
        if last and (last.end, last.reason) == (start, reason):
            last.end = end
            return
        if len(self._gaps) > 2 * MOST_LISTED:
            self._gaps = self.listed()
        self._last, self.count = Gap(start, end, reason), self.count + 1
        self._gaps.append(self._last)

    def listed(self) -> list[Gap]:
        """Return them in order."""
        longest = nlargest(MOST_LISTED, self._gaps, key=lambda gap: gap.end - gap.start)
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


class Judge:
    """Goes through a channel's values in one unit, by the rules of its alarm."""

    def __init__(self, period: Period) -> None:
        """Start without a range."""
        self.limits: Range | None = None
        """The range that holds for the values that come next."""
        self.bands: list[tuple[Period, Range]] = []
        """The times that had a range."""
        self.judged_seconds = 0.0
        self._period = period
        self.below = self.above = 0.0
        self.long_count = self.short_count = 0
        self.counted: list[Outside] = []
        """The first of the excursions that lasted for their delay."""
        self.marks: list[Period] = []
        """The times of all of them. Those that a page cannot tell apart are joined."""
        self._short: list[Outside] = []
        self._open: tuple[Excursion, Outside] | None = None

    @property
    def excursions(self) -> list[Outside]:
        """Return the first of those that count, and the first of the others."""
        return sorted([*self.counted, *self._short], key=lambda each: each.start)

    def add(
        self, times: Sequence[float], values: Sequence[float], until: float
    ) -> None:
        """Take values of which each lasts until the next, and the last `until`."""
        self.judged_seconds += (until - times[0]) * bool(self.limits)
        if (limits := self.limits) is None:
            self.close()
        elif self._open or not (
            limits.holds(min(values)) and limits.holds(max(values))
        ):
            self._walk(limits, times, values, _zones(limits, values), until)

    def add_packed(self, packed: Packed) -> bool:
        """Take values without their exact digits if those do not matter, and say so."""
        if taken := self._add_packed(packed):
            seconds = packed.summary.until - packed.summary.start
            self.judged_seconds += seconds * bool(self.limits)
        return taken

    def _add_packed(self, packed: Packed) -> bool:
        each, limits = packed.summary, self.limits
        if limits is None or (
            not self._open and limits.holds(each.low) and limits.holds(each.high)
        ):
            self.close()
            return True
        ends = _zones(limits, [each.low, each.high])
        if ends[0] == ends[1]:
            self._walk(
                limits, [each.start] * 2, [each.low, each.high], ends, each.until
            )
            return True
        try:
            times, values, exact = packed.numbers()
        except DamagedError:
            return False
        doubt = (
            0 if exact else (max(map(abs, limits.given)) + LARGEST_OFFSET) * ROUNDING
        )
        zones = _zones(limits, values, doubt)
        if not exact and not {MAYBE_BELOW, MAYBE_ABOVE}.isdisjoint(zones):
            return False
        self._walk(limits, times, values, zones, each.until, 17 if exact else 7)
        return True

    def _walk(
        self,
        limits: Range,
        times: Sequence[float],
        values: Sequence[float],
        zones: list[int],
        until: float,
        digits: int = 17,
    ) -> None:
        at = 0
        for zone, same in groupby(zones):
            first, at = at, at + countOf(same, zone)
            start, end = times[first], times[at] if at < len(times) else until
            if self._open and start == self._open[1].end:
                self._open[1].end_seen = zone not in (BELOW, ABOVE)
            if self._open and not self._open[0].goes_on(limits, start, values[first]):
                self.close()
            if zone not in (BELOW, ABOVE):
                continue
            peak = float(
                f"{(min if zone == BELOW else max)(values[first:at]):.{digits}g}"
            )
            self.below += (end - start) * (zone == BELOW)
            self.above += (end - start) * (zone == ABOVE)
            self._open = self._open or (
                Excursion(start),
                Outside(start, end, peak, limits),
            )
            outside = self._open[1]
            outside.end, outside.limits = max(end, outside.end), limits
            outside.end_seen = False
            outside.peak = max(outside.peak, peak, key=outside.beyond)
            outside.counts |= end - outside.start >= limits.delay - PRECISION

    def lose_sight(self, time: float) -> None:
        """Take the start of a gap, which does not count as a time inside."""
        if self._open and self._open[0].is_over(time):
            self.close()
        elif self._open:
            self._open[0].back = None

    def close(self) -> None:
        """End the excursion in hand."""
        if not self._open:
            return
        # Where the range was taken away, the excursion has ended with it.
        self._open[1].end_seen |= self.limits is None
        outside, self._open = self._open[1], None
        self.long_count += outside.counts
        self.short_count += not outside.counts
        if len(listed := self.counted if outside.counts else self._short) < MOST_LISTED:
            listed.append(outside)
        if outside.counts:
            start, apart = outside.start, min(self._period.seconds / 1000, HOUR)
            if self.marks and 0 <= start - self.marks[-1].end < apart:
                start = self.marks.pop().start
            self.marks.append(Period(start, outside.end))

    def count_first(self) -> None:
        """Count the first excursion, whose alarm shows that it began earlier."""
        if self._short and (first := self._short[0]).start == self._period.start:
            first.counts = True
            self.counted.insert(0, self._short.pop(0))
            self.marks.insert(0, Period(first.start, first.end))
            self.long_count += 1
            self.short_count -= 1


def _zones(limits: Range, values: Sequence[float], doubt: float = 0) -> list[int]:
    """Return where each value lies. Around each limit: outside, in doubt, near it."""
    low, high = limits.bounds
    lower = (math.nextafter(low + by, -math.inf) for by in (-doubt, doubt, limits.near))
    edges = sorted((*lower, high - limits.near, high - doubt, high + doubt))
    return list(map(bisect_left, repeat(edges), values))
