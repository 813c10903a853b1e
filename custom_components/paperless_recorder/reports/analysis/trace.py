"""A channel's buckets as the lines and gaps of a chart."""

from collections.abc import Iterator
from itertools import groupby
import math

from ...const import SECONDS_PER_HOUR
from ..data_types import Period
from .buckets import Buckets, equal_edges

COLUMNS = 400


class Trace(Buckets):
    """A chart's data, with a bucket for each column that a page can show."""

    def __init__(self, period: Period, *, whole_hours: bool = False) -> None:
        """Create empty columns. In a long period they span whole hours.

        Such columns can be filled from the record's summaries, without unpacking
        values.
        """
        edges = equal_edges(period, COLUMNS)
        if whole_hours or period.seconds > COLUMNS * SECONDS_PER_HOUR:
            step = (
                math.ceil(period.seconds / COLUMNS / SECONDS_PER_HOUR)
                * SECONDS_PER_HOUR
            )
            first = math.floor(period.start / step + 1) * step
            edges = [
                period.start,
                *range(first, math.ceil(period.end), step),
                period.end,
            ]
        super().__init__(edges)

    @property
    def gaps(self) -> list[Period]:
        """Return the times of the columns that lack a value for any of their time."""
        runs = groupby(range(len(self)), lambda at: self.coverage(at) < 1 - 1e-4)
        indexes = (list(same) for is_gap, same in runs if is_gap)
        return [Period(self.edges[e[0]], self.edges[e[-1] + 1]) for e in indexes]

    def strokes(self) -> Iterator[list[tuple[float, float]]]:
        """Yield the points of each unbroken line, through every column's extremes."""
        for has_values, same in groupby(range(len(self)), self.has):
            points: list[tuple[float, float]] = []
            for at in same if has_values else ():
                first, last = self.low[at], self.high[at]
                if points and points[-1][1] > (first + last) / 2:
                    first, last = last, first
                points += [(self.edges[at], first), (self.edges[at + 1], last)]
            if points:
                yield points
