"""The CSV file: a line for each change of each channel."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
import math
import re
from typing import TextIO

from .wording import Wording

HEADER = ("time", "time_zone", "channel", "value", "unit", "status")
# Also after a separator, in case the other language's spreadsheet opens the file.
FORMULA = re.compile(r'(?:^|[,;])[ "]*(?=[-=+@])')
# Every time zone changes its offset, if at all, at a quarter of an hour.
QUARTER = 900


@cache
def _minutes_and_seconds() -> list[str]:
    return [f"{second // 60:02}:{second % 60:02}" for second in range(3600)]


class Table:
    """Writes the separator and decimal mark that the language's spreadsheets expect."""

    def __init__(self, file: TextIO, wording: Wording) -> None:
        """Write the byte-order mark and the header."""
        self._file = file
        self._wording = wording
        self._separator = ";" if wording.decimal_mark == "," else ","
        file.write(f"\ufeff{self._separator.join(HEADER)}\r\n")

    def _cell(self, text: str | None) -> str:
        text = " ".join((text or "").split())
        text = FORMULA.sub(r"\g<0>'", text)
        if any(sign in text for sign in '",;'):
            text = '"' + text.replace('"', '""') + '"'
        return text

    def write(
        self,
        channel: str,
        times: Sequence[float],
        numbers: Sequence[str],
        unit: str | None,
        status: str,
    ) -> None:
        """Write lines that differ only in time and number."""
        separator, mark = self._separator, self._wording.decimal_mark
        if mark != ".":
            numbers = "|".join(numbers).replace(".", mark).split("|")
        name = self._cell(channel)
        tail = separator.join(("", self._cell(unit), f"{self._cell(status)}\r\n"))
        clock, at = _minutes_and_seconds(), 0
        while at < len(times):
            quarter = math.floor(times[at] / QUARTER) * QUARTER
            end = bisect_left(times, quarter + QUARTER, at)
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
