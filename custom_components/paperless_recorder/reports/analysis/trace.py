"""A trend, thinned to what a page can show, with its peaks and its gaps."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...record.summary import Summary
from ..order import Period

COLUMNS = 400


@dataclass(slots=True)
class _Column:
    start: float
    until: float
    first: float
    low: float
    high: float
    last: float


class Trace:
    """Keeps the first, lowest, highest and last value of each column."""

    def __init__(self, period: Period) -> None:
        """Start empty."""
        self._period = period
        self._width = period.seconds / COLUMNS
        self._columns: dict[int, _Column] = {}
        self._gaps: list[Period] = []
        self._until = period.start

    def add(
        self, times: Sequence[float], values: Sequence[float], until: float
    ) -> None:
        """Take values of which each lasts until the next, and the last `until`."""
        at = 0
        while at < len(times):
            edge = self._period.start + (self._index(times[at]) + 1) * self._width
            end = bisect_left(times, edge, at + 1)
            part = values[at:end]
            lasts = times[end] if end < len(times) else until
            self._merge(
                _Column(times[at], lasts, part[0], min(part), max(part), part[-1])
            )
            at = end

    def takes(self, start: float, until: float) -> bool:
        """Whether a time is too short for the page to show more than its range."""
        return until - start <= self._width

    def add_range(
        self, start: float, until: float, low: float, mean: float, high: float
    ) -> None:
        """Take a time of which only these are known."""
        self._merge(_Column(start, until, mean, low, high, mean))

    def add_summary(self, each: Summary) -> None:
        """Take values that the page could not tell apart."""
        self._merge(
            _Column(each.start, each.until, each.first, each.low, each.high, each.last)
        )

    def _index(self, time: float) -> int:
        return int((time - self._period.start) / self._width)

    def _merge(self, new: _Column) -> None:
        if new.start > self._until:
            start = self._until
            if self._gaps and self._index(self._gaps[-1].end) == self._index(start):
                start = self._gaps.pop().start
            self._gaps.append(Period(start, new.start))
        self._until = max(self._until, new.until)
        column = self._columns.setdefault(self._index(new.start), new)
        column.low, column.high = min(column.low, new.low), max(column.high, new.high)
        if new.until >= column.until:
            column.last, column.until = new.last, new.until

    @property
    def gaps(self) -> list[Period]:
        """Return the times without a value. Those within one column are joined."""
        end = self._period.end
        return [*self._gaps, *[Period(self._until, end)] * (self._until < end)]

    def strokes(self) -> Iterator[list[tuple[float, float]]]:
        """Yield the points of each unbroken line, in steps."""
        points: list[tuple[float, float]] = []
        for _, column in sorted(self._columns.items()):
            if points and points[-1][0] < column.start:
                yield points
                points = []
            levels = dict.fromkeys((column.first, column.low, column.high))
            points += [(column.start, level) for level in levels]
            if points[-1][1] != column.last:
                points.append((column.start, column.last))
            points.append((column.until, column.last))
        if points:
            yield points
