"""Add up a counter's growth across resets, glitches and replaced instruments."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..data_types import HourlyStatistics

# As in Home Assistant's statistics, a smaller fall is a correction and no reset.
RESET_BELOW = 0.9


class _NegativeStart(NamedTuple):
    """A first reading below 0, which only other readings can tell from a glitch."""

    reading: float
    growth: float
    begins_period: bool


class Counter:
    """Adds up the readings of one counter in one unit."""

    def __init__(
        self,
        exchanges: Sequence[float],
        reading_before: Callable[[], float | None],
        *,
        resets: bool,
    ) -> None:
        """Take the times at which another instrument took over.

        `reading_before` gives the last reading before the period, if one is known.
        """
        self.growth = 0.0
        self.first: float | None = None
        self.last: float | None = None
        self._exchanges = exchanges
        self._reading_before = reading_before
        self._resets = resets
        self._instrument: int | None = None
        self._negative_start: _NegativeStart | None = None

    def add(self, time: float, values: Sequence[float]) -> None:
        """Add consecutive readings of one instrument. The first is at `time`."""
        count = self.last or 0.0
        if (instrument := bisect_right(self._exchanges, time)) != self._instrument:
            count, is_first = values[0], self._instrument is None
            self._instrument, self._negative_start = instrument, None
            self.first = count if is_first else self.first
            if self._resets and count < 0:
                self._negative_start = _NegativeStart(count, self.growth, is_first)
        for value in values:
            if self._negative_start and value >= 0:
                count = self._leave_negative_start(self._negative_start, count, value)
            # A counter that was at 0 or above cannot be below, so that is a glitch.
            if self._resets and value < 0 <= count:
                continue
            is_reset = self._resets and 0 <= value < RESET_BELOW * count
            self.growth += value if is_reset else value - count
            count = value
        self.last = count

    def _leave_negative_start(
        self, start: _NegativeStart, count: float, value: float
    ) -> float:
        """Decide whether a negative first reading was a glitch.

        This runs at the first reading of 0 or above, and returns the reading to count
        on from.
        """
        self._negative_start = None
        before = self._reading_before() if start.begins_period else None
        if before is None and count == start.reading:
            before = value
        if before is None or before < 0:
            return count
        self.growth = start.growth
        self.first = before if start.begins_period else self.first
        return before

    def add_hour(self, hour: HourlyStatistics) -> None:
        """Add the growth in an hour of Home Assistant's statistics."""
        self.growth += hour.growth
        self.last, self._negative_start = hour.mean, None
        self._instrument = bisect_right(self._exchanges, hour.start)
