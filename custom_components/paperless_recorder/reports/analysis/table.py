"""Write a report's CSV: the common parts, and the form with a row per change."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
import math
import re
from typing import TextIO, override

from ...record.segment import OK, Packed, Segment
from ..data_types import HourlyStatistics, SourceEntity
from ..wording import Wording

HEADER = ("time", "time_zone", "channel", "value", "unit", "status")
# Also after a separator, in case the other language's spreadsheet opens the file.
FORMULA = re.compile(r'(?:^|[,;])[ "]*(?=[-=+@])')
# Every time zone changes its offset, if at all, at a quarter of an hour.
QUARTER_HOUR_SECONDS = 900


@cache
def _minutes_and_seconds() -> list[str]:
    return [f"{second // 60:02}:{second % 60:02}" for second in range(3600)]


class Table(ABC):
    """A CSV with the separator and decimal mark that suit the report's language."""

    _source: SourceEntity

    def __init__(self, file: TextIO, wording: Wording) -> None:
        """Take the open file. `begin` writes the first bytes."""
        self.rows = 1
        self._file = file
        self._wording = wording
        self._separator = ";" if wording.decimal_mark == "," else ","

    def _cell(self, text: str | None) -> str:
        """Return a text as a cell that no spreadsheet takes for a formula."""
        text = " ".join((text or "").split())
        text = FORMULA.sub(r"\g<0>'", text)
        if any(sign in text for sign in '",;'):
            text = '"' + text.replace('"', '""') + '"'
        return text

    def begin(self) -> None:
        """Write the byte-order mark."""
        self._file.write("\ufeff")

    def next_channel(self, source: SourceEntity) -> None:
        """Begin a channel, to which the values that follow belong."""
        self._source = source

    @abstractmethod
    def add(self, segment: Segment, values: Sequence[float]) -> None:
        """Add a segment, whose states are given as numbers in `values`."""

    @abstractmethod
    def add_hour(self, hour: HourlyStatistics) -> None:
        """Add an hour of Home Assistant's statistics."""

    @abstractmethod
    def add_gap(self, time: float, status: str) -> None:
        """Add the start of a gap, with its reason."""

    @abstractmethod
    def takes(self, packed: Packed) -> bool:
        """Whether the summary of packed values is enough for this table."""

    @abstractmethod
    def add_packed(self, packed: Packed) -> None:
        """Add packed values by their summary, where `takes` allows that."""

    @abstractmethod
    def finish(self) -> None:
        """Write the rows that are not written yet."""


class ChangeTable(Table):
    """A CSV with a row for each change, channel after channel."""

    _last: tuple[str, str | None, float] | None = None

    @override
    def begin(self) -> None:
        super().begin()
        self._file.write(f"{self._separator.join(HEADER)}\r\n")

    @override
    def next_channel(self, source: SourceEntity) -> None:
        super().next_channel(source)
        self._last = None

    @override
    def add(self, segment: Segment, values: Sequence[float]) -> None:
        # Each block of the record begins with the value that the one before ends on.
        skip = self._last == (segment.states[0], segment.unit, segment.times[0])
        self._write(segment.times[skip:], segment.states[skip:], segment.unit, OK)
        self._last = segment.states[-1], segment.unit, segment.until

    @override
    def add_hour(self, hour: HourlyStatistics) -> None:
        figures = {
            "hourly_min": hour.low,
            "hourly_mean": hour.mean,
            "hourly_max": hour.high,
        }
        if self._source.is_counter:
            figures = {"hourly_last": hour.mean}
        for status, value in figures.items():
            self._write([hour.start], [f"{value:.12g}"], hour.unit, status)

    @override
    def add_gap(self, time: float, status: str) -> None:
        self._write([time], [""], None, status)

    @override
    def takes(self, packed: Packed) -> bool:
        return False

    @override
    def add_packed(self, packed: Packed) -> None:
        raise NotImplementedError

    @override
    def finish(self) -> None:
        """Do nothing, since each row is written when it is added."""

    def _write(
        self,
        times: Sequence[float],
        numbers: Sequence[str],
        unit: str | None,
        status: str,
    ) -> None:
        """Write lines that differ only in time and number."""
        separator, mark = self._separator, self._wording.decimal_mark
        if mark != ".":
            numbers = "|".join(numbers).replace(".", mark).split("|")
        self.rows += len(times)
        name = self._cell(self._source.name)
        tail = separator.join(("", self._cell(unit), f"{self._cell(status)}\r\n"))
        clock, at = _minutes_and_seconds(), 0
        while at < len(times):
            quarter = (
                math.floor(times[at] / QUARTER_HOUR_SECONDS) * QUARTER_HOUR_SECONDS
            )
            end = bisect_left(times, quarter + QUARTER_HOUR_SECONDS, at)
            local = self._wording.local(quarter)
            hour = quarter - 60 * local.minute
            head = f"{local:%Y-%m-%d %H}:"
            middle = separator.join(("", f"UTC{local:%:z}", name, ""))
            lines = [
                f"{head}{clock[int(time) - hour]}{middle}{number}{tail}"
                for time, number in zip(times[at:end], numbers[at:end], strict=True)
            ]
            self._file.write("".join(lines))
            at = end
