"""A channel's figures in one unit, added up piece by piece.

The loops over values are those of builtins, because a week has 120,000 for each.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, repeat
import math
from operator import gt, lt

from homeassistant.const import UnitOfTemperature

from ..record.encoding import DamagedError
from ..record.stretch import Packed
from ..record.summary import (
    ACTIVATION,
    CELSIUS,
    FAHRENHEIT,
    KELVIN,
    Scale,
    durations_of,
)
from .order import HOUR, Hour, Limits, Period, Source
from .trace import Trace

SCALES: dict[str | None, Scale] = {
    UnitOfTemperature.CELSIUS: CELSIUS,
    UnitOfTemperature.FAHRENHEIT: FAHRENHEIT,
    UnitOfTemperature.KELVIN: KELVIN,
}
# As in Home Assistant's statistics, a smaller fall is a correction and no reset.
RESET_BELOW = 0.9
# Quick numbers are off by a 32-bit float's rounding. A conversion can make that large
# beside the value itself, as from 35.6 °F to 2 °C.
ROUNDING, LARGEST_OFFSET = 2**-22, FAHRENHEIT.offset


@dataclass(frozen=True)
class Extreme:
    """A minimum or maximum. Statistics do not tell its time."""

    value: float
    time: float | None


class Figures:
    """What a channel did while it had one unit."""

    def __init__(
        self,
        source: Source,
        unit: str | None,
        period: Period,
        limits: Limits,
        exchanges: Sequence[float] = (),
    ) -> None:
        """Start without values. At `exchanges`, another instrument took over."""
        self.source = source
        self.unit = unit
        self.limits = Limits(None, None) if source.is_counter else limits
        self.trace = Trace(period)
        self.unverified = Trace(period)
        """The part that comes from statistics, which hide gaps."""
        self.minimum: Extreme | None = None
        self.maximum: Extreme | None = None
        self.first: float | None = None
        self.last: float | None = None
        self.hourly = False
        """Whether a part comes from statistics."""
        self._period = period
        self._seconds = self._area = self._below = self._above = 0.0
        self._growth = self._reaction = self._covered = self._hours = 0.0
        self._covered_until = period.start
        self._exchanges = exchanges
        self._counted_on: int | None = None
        self._count: float | None = None
        # Kelvin and computed values may be differences, unless the user says otherwise.
        is_level = source.device_class == "temperature" or not (
            source.device_class == "temperature_delta"
            or source.computed
            or unit == UnitOfTemperature.KELVIN
        )
        self._scale = SCALES.get(unit) if is_level and not source.is_counter else None

    def add(
        self, times: Sequence[float], values: Sequence[float], until: float
    ) -> None:
        """Take values of which each lasts until the next, and the last `until`."""
        durations, low, high = durations_of(times, until), min(values), max(values)
        self._note(
            Extreme(low, times[values.index(low)]),
            Extreme(high, times[values.index(high)]),
        )
        self._cover(times[0], until, values[0], values[-1])
        self._area += math.sumprod(values, durations)
        self._add_outside(*self._outside(values, durations, low, high))
        if self._scale:
            self._reaction += self._scale.reaction(values, durations)
        if self.source.is_counter:
            self._add_readings(times[0], values)
        self.trace.add(times, values, until)

    def _takes(self, packed: Packed) -> bool:
        summary = packed.summary
        if self.source.is_counter and (summary.falls or summary.low < 0):
            return False
        if self._scale and not self._reaction_of(packed) >= 0:
            return False
        return self.trace.takes(summary.start, summary.until)

    def _reaction_of(self, packed: Packed) -> float:
        summary = packed.summary
        known = {
            CELSIUS: summary.reaction_if_celsius,
            FAHRENHEIT: summary.reaction_if_fahrenheit,
        }
        return known.get(self._scale or KELVIN, math.nan)

    def add_packed(self, packed: Packed) -> bool:
        """Take values by their summary if that tells enough, and return whether."""
        if not (self._takes(packed) and (outside := self._packed_outside(packed))):
            return False
        each = packed.summary
        self._note(Extreme(each.low, each.low_time), Extreme(each.high, each.high_time))
        self._cover(each.start, each.until, each.first, each.last)
        self._area += each.area
        self._add_outside(*outside)
        if self._scale:
            self._reaction += self._reaction_of(packed)
        if self.source.is_counter:
            self._add_readings(each.start, [each.first, each.last])
        self.trace.add_range(
            each.start, each.until, each.first, each.low, each.high, each.last
        )
        return True

    def _packed_outside(self, packed: Packed) -> tuple[float, float] | None:
        """Return None if a value is so near a limit that only its digits can tell."""
        each = packed.summary
        crossed = [
            limit for limit in self.limits.given if each.low <= limit <= each.high
        ]
        if not crossed or each.low == each.high:
            seconds = each.until - each.start
            return self._outside([each.low], [seconds], each.low, each.high)
        try:
            times, values = packed.numbers()
        except DamagedError:
            return None
        durations = durations_of(times, each.until)
        doubt = (max(map(abs, crossed)) + LARGEST_OFFSET) * ROUNDING
        least, most = (
            self._outside(values, durations, each.low, each.high, margin)
            for margin in (doubt, -doubt)
        )
        return least if least == most else None

    def _cover(self, start: float, until: float, first: float, last: float) -> None:
        self._seconds += until - start
        # After the clock was set back, a time comes twice.
        self._covered += max(0, until - max(start, self._covered_until))
        self._covered_until = max(until, self._covered_until)
        if self.first is None and not self.hourly:
            self.first = first
        self.last = last

    def _outside(
        self,
        values: Sequence[float],
        durations: Sequence[float],
        low: float,
        high: float,
        margin: float = 0,
    ) -> tuple[float, float]:
        """Return the seconds below and above the limits, widened by a margin."""
        below = above = 0.0
        if (limit := self.limits.low) is not None and low < limit:
            below = sum(compress(durations, map(lt, values, repeat(limit - margin))))
        if (limit := self.limits.high) is not None and high > limit:
            above = sum(compress(durations, map(gt, values, repeat(limit + margin))))
        return below, above

    def _add_outside(self, below: float, above: float) -> None:
        self._below += below
        self._above += above

    def _add_readings(self, time: float, values: Sequence[float]) -> None:
        instrument = bisect_right(self._exchanges, time)
        if self._count is None or instrument != self._counted_on:
            self._count, self._counted_on = values[0], instrument
        resets = self.source.state_class == "total_increasing"
        count = self._count
        for value in values:
            # A counter that was at 0 or above cannot be below, so that is a glitch.
            if resets and value < 0 <= count:
                continue
            self._growth += (
                value if resets and 0 <= value < RESET_BELOW * count else value - count
            )
            count = value
        self._count = count

    def add_hour(self, hour: Hour) -> None:
        """Take an hour of statistics."""
        self.hourly = True
        self._note(Extreme(hour.low, None), Extreme(hour.high, None))
        if not self.source.is_counter:  # Of a counter, they keep no mean.
            self._hours += HOUR
            self._area += HOUR * hour.mean
        self._growth += hour.growth
        self.last = self._count = hour.mean
        self._counted_on = bisect_right(self._exchanges, hour.start)
        self.unverified.add_range(
            hour.start, hour.start + HOUR, hour.mean, hour.low, hour.high, hour.mean
        )

    def _note(self, low: Extreme, high: Extreme) -> None:
        if self.minimum is None or low.value < self.minimum.value:
            self.minimum = low
        if self.maximum is None or high.value > self.maximum.value:
            self.maximum = high

    @property
    def coverage(self) -> float:
        """Return the share of the period for which values are known to have come."""
        return min(1.0, round(self._covered / self._period.seconds, 9))

    @property
    def mean(self) -> float | None:
        """Return the mean, weighted by time."""
        seconds = self._seconds + self._hours
        return self._area / seconds if seconds else None

    @property
    def seconds_below(self) -> float | None:
        """Return the time below the low limit."""
        return self._exact(self._below) if self.limits.low is not None else None

    @property
    def seconds_above(self) -> float | None:
        """Return the time above the high limit."""
        return self._exact(self._above) if self.limits.high is not None else None

    @property
    def seconds_outside(self) -> float | None:
        """Return the time outside the limits."""
        return self._exact(self._below + self._above) if self.limits.given else None

    def _exact(self, figure: float) -> float | None:
        """Return a figure that statistics add nothing to."""
        return figure if self._seconds else None

    @property
    def consumption(self) -> float | None:
        """Return by how much a counter has grown, across its resets."""
        return self._growth if self.source.is_counter and self.minimum else None

    @property
    def kinetic_temperature(self) -> float | None:
        """Return the mean kinetic temperature, in the channel's unit."""
        if not (self._scale and self._seconds and self._reaction > 0):
            return None
        offset, degrees = self._scale
        return -ACTIVATION * degrees / math.log(self._reaction / self._seconds) - offset
