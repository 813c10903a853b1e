"""Feed a channel's recorded values to the evaluator, and collect its excursions."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from itertools import groupby, repeat
import math
from operator import countOf

from ...alarms.alarm import Alarm
from ...alarms.evaluator import Evaluator, Excursion
from ...channels.ranges import Range
from ...const import SECONDS_PER_HOUR
from ...record.encoding import DamagedError
from ...record.segment import Packed
from ..data_types import Period
from . import verdict

# Values that are unpacked quickly are off by a 32-bit float's rounding. A conversion
# can make that large beside the value itself, as from 35.6 °F to 2 °C.
ROUNDING, LARGEST_OFFSET = 2**-22, 460
BELOW, MAYBE_BELOW, MAYBE_ABOVE, ABOVE = 0, 1, 5, 6


class Excursions:
    """One channel's excursions from its range, in one unit.

    For speed, the evaluator gets only one value of each run of values that lie in the
    same zone: below, near a limit, inside or above.
    """

    def __init__(self, period: Period) -> None:
        """Start without a range."""
        self.evaluator = Evaluator(on_end=self._collect)
        self.bands: list[tuple[Period, Range]] = []
        """The times that had a range."""
        self.judged_seconds = self.below = self.above = 0.0
        self.long_count = self.short_count = 0
        """How many excursions lasted for their delay, and how many did not."""
        self.marks: list[Period] = []
        """The long excursions' times, joined where a chart could not separate them."""
        self.alarms: dict[Excursion, Alarm] = {}
        """The journal's alarm for each listed excursion that has one."""
        self._period = period
        self._long: list[Excursion] = []
        self._short: list[Excursion] = []

    @property
    def listed(self) -> list[Excursion]:
        """Return the first of the long excursions, and the first of the short ones."""
        return sorted([*self._long, *self._short], key=lambda each: each.start)

    def add(
        self, times: Sequence[float], values: Sequence[float], until: float
    ) -> None:
        """Judge values, of which each lasts until the next and the last `until`."""
        if limits := self.evaluator.limits:
            self.judged_seconds += until - times[0]
            if not self._stays_inside(limits, min(values), max(values)):
                self._walk(times, values, _zones(limits, values), until)

    def _stays_inside(self, limits: Range, low: float, high: float) -> bool:
        return not self.evaluator.excursion and limits.holds(low) and limits.holds(high)

    def add_packed(self, packed: Packed) -> bool:
        """Judge packed values without their exact digits, if those do not matter.

        Return False if the caller must unpack the values and pass them to `add`.
        """
        each, limits = packed.summary, self.evaluator.limits
        if limits is None:
            return True
        if self._stays_inside(limits, each.low, each.high) or self._walk_packed(
            packed, limits
        ):
            self.judged_seconds += each.until - each.start
            return True
        return False

    def _walk_packed(self, packed: Packed, limits: Range) -> bool:
        each = packed.summary
        ends = _zones(limits, [each.low, each.high])
        if ends[0] == ends[1]:
            self._walk([each.start] * 2, [each.low, each.high], ends, each.until)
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
        self._walk(times, values, zones, each.until, 17 if exact else 7)
        return True

    def _walk(
        self,
        times: Sequence[float],
        values: Sequence[float],
        zones: list[int],
        until: float,
        digits: int = 17,
    ) -> None:
        """Feed the evaluator one value for each run of values in the same zone."""
        evaluator, at = self.evaluator, 0
        for zone, same in groupby(zones):
            first, at = at, at + countOf(same, zone)
            start, end = times[first], times[at] if at < len(times) else until
            value = values[first]
            if zone in (BELOW, ABOVE):
                peak = (min if zone == BELOW else max)(values[first:at])
                value = float(f"{peak:.{digits}g}")
                self.below += (end - start) * (zone == BELOW)
                self.above += (end - start) * (zone == ABOVE)
            elif not evaluator.excursion:
                continue
            evaluator.take(start, value)
            evaluator.advance(end)

    def _collect(self, excursion: Excursion) -> None:
        is_long = excursion.over_delay
        self.long_count += is_long
        self.short_count += not is_long
        if len(listed := self._long if is_long else self._short) < verdict.MAX_LISTED:
            listed.append(excursion)
        if is_long:
            start, min_distance = (
                excursion.start,
                min(self._period.seconds / 1000, SECONDS_PER_HOUR),
            )
            if self.marks and 0 <= start - self.marks[-1].end < min_distance:
                start = self.marks.pop().start
            self.marks.append(Period(start, excursion.end))

    def count_as_long(self, excursion: Excursion) -> None:
        """Count a listed excursion as longer than its delay, because its alarm was on.

        The delay then began before the period did.
        """
        if not excursion.over_delay:
            excursion.over_delay = True
            self._short.remove(excursion)
            self._long.append(excursion)
            mark = Period(excursion.start, excursion.end)
            insort(self.marks, mark, key=lambda each: each.start)
            self.long_count += 1
            self.short_count -= 1


def _zones(limits: Range, values: Sequence[float], doubt: float = 0) -> list[int]:
    """Return each value's zone, from `BELOW` to `ABOVE`.

    Around each limit, the zones are: outside, within `doubt` of the limit, and inside
    but near it.
    """
    low, high = limits.bounds
    lower = (math.nextafter(low + by, -math.inf) for by in (-doubt, doubt, limits.near))
    edges = sorted((*lower, high - limits.near, high - doubt, high + doubt))
    return list(map(bisect_left, repeat(edges), values))
