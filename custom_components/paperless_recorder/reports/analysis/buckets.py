"""A channel's mean, extremes and coverage in each bucket of a period.

The trend, the PDF's charts and days, and the CSV's table are all made of these.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import batched
import math
from operator import sub

from ...const import SECONDS_PER_DAY, SECONDS_PER_HOUR
from ...record.encoding import DamagedError
from ...record.moments import Moments
from ...record.packing import as_shortest_decimals
from ...record.quarters import QUARTER_SECONDS
from ...record.segment import Packed
from ...record.summary import Summary
from ..data_types import HourlyStatistics, Period
from ..wording import Wording

MAX_UNROUNDED_BUCKETS = 400
# Rounding its edges changes a bucket's length by less than an eighth.
MIN_STEPS_PER_ROUNDED_BUCKET = 8


def edges_of(
    period: Period, seconds: float, wording: Wording, *, round_times: bool = True
) -> list[float]:
    """Return where the buckets begin, and where the last one ends."""
    first = wording.local(period.start)
    if round_times:
        first = datetime.combine(first, datetime.min.time(), wording.zone)
    origin = first.timestamp()
    numbers = range(1, math.ceil((period.end - origin + SECONDS_PER_HOUR) / seconds))
    if seconds % SECONDS_PER_DAY:
        inner = (origin + n * seconds for n in numbers)
    else:
        # Days keep their time when summer time begins or ends.
        inner = ((first + n * timedelta(seconds=seconds)).timestamp() for n in numbers)
    return [
        period.start,
        *(t for t in inner if period.start < t < period.end - 1e-3),
        period.end,
    ]


def equal_edges(period: Period, count: int) -> list[float]:
    """Return where so many equal buckets begin, and where the last one ends.

    If they are many and long, their edges are rounded to full hours or quarters of an
    hour. The record has summaries of those, so no block needs to be unpacked.
    """
    length = period.seconds / count
    inner = [period.start + period.seconds * n / count for n in range(1, count)]
    if count > MAX_UNROUNDED_BUCKETS and length % QUARTER_SECONDS:
        for step in (SECONDS_PER_HOUR, QUARTER_SECONDS):
            if length >= MIN_STEPS_PER_ROUNDED_BUCKET * step:
                inner = [round(edge / step) * step for edge in inner]
                break
    return [period.start, *inner, period.end]


class Buckets:
    """One channel's lowest, highest and mean value in each bucket of a period."""

    def __init__(self, edges: Sequence[float]) -> None:
        """Start with empty buckets between these edges."""
        count, self.edges = len(edges) - 1, edges
        self.low, self.high = (
            array("d", [math.inf]) * count,
            array("d", [-math.inf]) * count,
        )
        self.last, self._area, self._seconds = (
            array("d", [0]) * count for _ in range(3)
        )
        self._hourly: set[int] = set()

    def __len__(self) -> int:
        """Return the number of buckets."""
        return len(self.low)

    def _index(self, time: float) -> int:
        return bisect_right(self.edges, time, 1, len(self.edges) - 1) - 1

    @property
    def is_empty(self) -> bool:
        """Whether no bucket has a value."""
        return min(self.low) == math.inf

    def has(self, index: int) -> bool:
        """Whether a bucket has a value."""
        return self.low[index] <= self.high[index]

    def mean(self, index: int) -> float:
        """Return the mean of a bucket that has a value, weighted by time."""
        seconds = self._seconds[index]
        mean = self._area[index] / seconds if seconds else self.last[index]
        return min(max(mean, self.low[index]), self.high[index])

    def coverage(self, index: int) -> float:
        """Return the share of a bucket that has values, not counting statistics."""
        length = self.edges[index + 1] - self.edges[index]
        return 0 if index in self._hourly else min(self._seconds[index] / length, 1)

    def takes(self, summary: Summary) -> bool:
        """Whether a summary's period lies within one bucket."""
        return summary.until <= self.edges[self._index(summary.start) + 1]

    def add_summary(self, each: Summary) -> None:
        """Add the summary of values that lie within one bucket."""
        self._merge(
            self._index(each.start),
            each.low,
            each.high,
            each.last,
            each.area,
            each.until - each.start,
        )

    def add_packed(self, packed: Packed) -> bool:
        """Add a series, by its summary if possible. Return whether it is intact."""
        if self.takes(summary := packed.summary):
            self.add_summary(summary)
            return True
        try:
            times, values, exact = packed.numbers()
        except DamagedError:
            return False
        self.add(times, values, summary.until, exact=exact)
        return True

    def add_hour(self, hour: HourlyStatistics) -> bool:
        """Add an hour of statistics. Return False if its bucket is too short."""
        index = self._index(hour.start)
        if fits := self.edges[index + 1] - self.edges[index] >= SECONDS_PER_HOUR:
            self._hourly.add(index)
            self._merge(
                index,
                hour.low,
                hour.high,
                hour.mean,
                hour.mean * SECONDS_PER_HOUR,
                SECONDS_PER_HOUR,
            )
        return fits

    def add(
        self,
        times: Sequence[float],
        values: Sequence[float],
        until: float,
        *,
        exact: bool = True,
    ) -> None:
        """Add values of which each lasts until the next, and the last one `until`.

        Unless they are `exact`, they are 32-bit floats that still need rounding.
        """
        if isinstance(times, Moments):
            times, steps = times.seconds_and_steps
        else:
            steps = list(map(sub, times[1:], times, strict=False))
        figures: list[float] = []
        sums = []
        for index, start, end, first, last in self._divide(times, until):
            part = values[first : last + 1]
            figures += min(part), max(part), part[-1]
            durations = [*steps[first:last], end - times[last]]
            durations[0] -= start - times[first]
            sums.append((index, math.sumprod(part, durations), end - start))
        shown = batched(
            figures if exact else as_shortest_decimals(figures), 3, strict=True
        )
        for (index, area, seconds), (low, high, final) in zip(sums, shown, strict=True):
            self._merge(index, low, high, final, area, seconds)

    def _divide(
        self, times: Sequence[float], until: float
    ) -> Iterator[tuple[int, float, float, int, int]]:
        """Yield each bucket's index, covered period, and first and last position."""
        start, index, at = times[0], self._index(times[0]), 0
        if start == self.edges[index]:
            # A value that ends at a bucket's start is no part of it.
            at = bisect_right(times, start) - 1
            if start == until:
                return
        while True:
            end = min(self.edges[index + 1], until)
            stop = len(times) if end == until else bisect_left(times, end, at + 1)
            yield index, start, end, at, stop - 1
            if end == until or index + 1 == len(self.low):
                return
            start, index, at = end, index + 1, bisect_right(times, end, at) - 1

    def _merge(
        self,
        index: int,
        low: float,
        high: float,
        last: float,
        area: float,
        seconds: float,
    ) -> None:
        self.low[index] = min(self.low[index], low)
        self.high[index] = max(self.high[index], high)
        self.last[index] = last
        self._area[index] += area
        self._seconds[index] += seconds
