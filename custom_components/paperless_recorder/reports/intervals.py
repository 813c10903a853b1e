"""A channel's mean and extremes in each interval of a period, and their table."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
import math
from typing import TextIO, override

from ..record.stretch import Packed, Stretch
from ..record.summary import Summary, durations_of
from .order import HOUR, Hour, Period, Source
from .table import Table
from .wording import Wording

DAY = 24 * HOUR
# Intervals times channels.
MOST_CELLS = 1_000_000


def edges_of(
    period: Period, seconds: float, wording: Wording, *, round_times: bool = True
) -> list[float]:
    """Return where the intervals begin, and where the last one ends."""
    first = wording.local(period.start)
    if round_times:
        first = datetime.combine(first, datetime.min.time(), wording.zone)
    origin = first.timestamp()
    numbers = range(1, math.ceil((period.end - origin + HOUR) / seconds))
    if seconds % DAY:
        inner = (origin + n * seconds for n in numbers)
    else:
        # Days keep their time when summer time begins or ends.
        inner = ((first + n * timedelta(seconds=seconds)).timestamp() for n in numbers)
    return [
        period.start,
        *(t for t in inner if period.start < t < period.end - 1e-3),
        period.end,
    ]


class Intervals:
    """One channel's figures between some edges."""

    def __init__(self, edges: Sequence[float]) -> None:
        """Start without values."""
        count, self._edges = len(edges) - 1, edges
        self.low, self.high = (
            array("d", [math.inf]) * count,
            array("d", [-math.inf]) * count,
        )
        self.last, self._area, self._seconds = (
            array("d", [0]) * count for _ in range(3)
        )
        self._hourly: set[int] = set()

    def _index(self, time: float) -> int:
        return min(max(bisect_right(self._edges, time), 1), len(self._edges) - 1) - 1

    def has(self, index: int) -> bool:
        """Whether an interval has a value."""
        return self.low[index] <= self.high[index]

    def mean(self, index: int) -> float:
        """Return the mean of an interval that has a value, weighted by time."""
        seconds = self._seconds[index]
        mean = self._area[index] / seconds if seconds else self.last[index]
        return min(max(mean, self.low[index]), self.high[index])

    def coverage(self, index: int) -> float:
        """Return the share of an interval that has values, not counting statistics."""
        length = self._edges[index + 1] - self._edges[index]
        return 0 if index in self._hourly else self._seconds[index] / length

    def takes(self, summary: Summary) -> bool:
        """Whether it lies inside one interval."""
        index = self._index(summary.start)
        start, end = self._edges[index : index + 2]
        return start < summary.start and summary.until <= end

    def add_summary(self, each: Summary) -> None:
        """Take values that lie in one interval."""
        self._merge(
            self._index(each.start),
            each.low,
            each.high,
            each.last,
            each.area,
            each.until - each.start,
        )

    def add_hour(self, hour: Hour) -> None:
        """Take an hour of statistics, which says nothing of shorter intervals."""
        index = self._index(hour.start)
        if self._edges[index + 1] - self._edges[index] >= HOUR:
            self._hourly.add(index)
            self._merge(index, hour.low, hour.high, hour.mean, hour.mean * HOUR, HOUR)

    def add(
        self, times: Sequence[float], values: Sequence[float], until: float
    ) -> None:
        """Take values of which each lasts until the next, and the last `until`."""
        start, index, at = times[0], self._index(times[0]), 0
        if start == self._edges[index]:
            # A value that ends at an interval's start is no part of it.
            at = bisect_right(times, start) - 1
            if start == until:
                return
        while True:
            end = min(self._edges[index + 1], until)
            stop = len(times) if end == until else bisect_left(times, end, at + 1)
            part = values[at:stop]
            area = math.sumprod(part, durations_of([start, *times[at + 1 : stop]], end))
            self._merge(index, min(part), max(part), part[-1], area, end - start)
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
        self.low[index], self.high[index] = (
            min(self.low[index], low),
            max(self.high[index], high),
        )
        self.last[index] = last
        self._area[index] += area
        self._seconds[index] += seconds


class IntervalTable(Table):
    """A line for each interval, and a column for each channel. Extremes follow."""

    def __init__(self, file: TextIO, wording: Wording, edges: Sequence[float]) -> None:
        """Take where the intervals begin, and where the last one ends."""
        super().__init__(file, wording)
        self._edges = edges
        self._columns: dict[tuple[Source, str | None], Intervals] = {}
        self._sources: list[Source] = []

    @staticmethod
    def fitting(period: Period, channels: int) -> float:
        """Return the shortest round interval whose table is not too large."""
        least = period.seconds * channels / MOST_CELLS
        return next((each for each in (HOUR, 6 * HOUR) if each >= least), DAY)

    def _column(self, unit: str | None) -> Intervals:
        if (key := (self._source, unit)) not in self._columns:
            self._columns[key] = Intervals(self._edges)
        return self._columns[key]

    @override
    def next_channel(self, source: Source) -> None:
        self._keep_empty_channel()
        super().next_channel(source)
        self._sources.append(source)

    def _keep_empty_channel(self) -> None:
        if self._sources and all(source != self._source for source, _ in self._columns):
            self._column(self._source.unit)

    @override
    def add(self, stretch: Stretch, values: Sequence[float]) -> None:
        self._column(stretch.unit).add(stretch.times, values, stretch.until)

    @override
    def add_hour(self, hour: Hour) -> None:
        self._column(hour.unit).add_hour(hour)

    @override
    def add_gap(self, time: float, status: str) -> None:
        """Leave the cells empty."""

    @override
    def takes(self, packed: Packed) -> bool:
        return self._column(packed.unit).takes(packed.summary)

    @override
    def add_packed(self, packed: Packed) -> None:
        self._column(packed.unit).add_summary(packed.summary)

    @override
    def finish(self) -> None:
        self._keep_empty_channel()
        say, columns = self._wording, self._columns.items()
        names = {
            key: f"{key[0].name} [{key[1]}]" if key[1] else key[0].name
            for key, _ in columns
        }
        ranged = [(key, each) for key, each in columns if not key[0].is_counter]
        extremes = (
            f"{say(end)}: {names[key]}"
            for key, _ in ranged
            for end in ("minimum", "maximum")
        )
        self._line(
            ["time", "time_zone", *map(self._cell, (*names.values(), *extremes))]
        )
        for index, start in enumerate(self._edges[:-1]):
            numbers = [
                ""
                if not each.has(index)
                else f"{each.last[index]:.15g}"
                if source.is_counter
                else f"{each.mean(index):.9g}"
                for (source, _), each in columns
            ]
            for _, each in ranged:
                ends = (each.low[index], each.high[index])
                numbers += [f"{end:.12g}" if each.has(index) else "" for end in ends]
            local = say.local(start)
            cells = self._separator.join(numbers).replace(".", say.decimal_mark)
            self._line([f"{local:%Y-%m-%d %H:%M:%S}", f"UTC{local:%:z}", cells])

    def _line(self, cells: Sequence[str]) -> None:
        self._file.write(f"{self._separator.join(cells)}\r\n")
