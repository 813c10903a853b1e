"""Write a report's CSV with a row for each interval."""

from collections.abc import Sequence
from typing import TextIO, override

from ...const import SECONDS_PER_DAY, SECONDS_PER_HOUR
from ...record.segment import Packed, Segment
from ..data_types import HourlyStatistics, Period, SourceEntity
from ..wording import Wording
from .buckets import Buckets
from .table import Table

# A cell is one channel in one interval.
MAX_AUTOMATIC_CELLS = 1_000_000


class IntervalTable(Table):
    """A CSV with a row for each interval.

    A column for each channel's mean comes first, and then those for the extremes.
    """

    def __init__(self, file: TextIO, wording: Wording, edges: Sequence[float]) -> None:
        """Take where the intervals begin, and where the last one ends."""
        super().__init__(file, wording)
        self._edges = edges
        self._columns: dict[tuple[SourceEntity, str | None], Buckets] = {}
        self._by_unit: dict[str | None, Buckets] = {}
        """The columns of the channel that is being added."""

    @staticmethod
    def fitting(period: Period, channels: int) -> float:
        """Return the shortest round interval whose table is not too large."""
        least = period.seconds * channels / MAX_AUTOMATIC_CELLS
        return next(
            (
                each
                for each in (SECONDS_PER_HOUR, 6 * SECONDS_PER_HOUR)
                if each >= least
            ),
            SECONDS_PER_DAY,
        )

    def _column(self, unit: str | None) -> Buckets:
        if unit not in self._by_unit:
            column = self._by_unit[unit] = Buckets(self._edges)
            self._columns[self._source, unit] = column
        return self._by_unit[unit]

    @override
    def next_channel(self, source: SourceEntity) -> None:
        super().next_channel(source)
        self._by_unit = {}
        self._column(source.unit)

    @override
    def add(self, segment: Segment, values: Sequence[float]) -> None:
        self._column(segment.unit).add(segment.times, values, segment.until)

    @override
    def add_hour(self, hour: HourlyStatistics) -> None:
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
        say = self._wording
        filled = {key[0] for key, each in self._columns.items() if not each.is_empty}
        # A channel without any value keeps its column.
        columns = [
            (key, each)
            for key, each in self._columns.items()
            if not (each.is_empty and key[0] in filled)
        ]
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
