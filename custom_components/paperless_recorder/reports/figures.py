"""A channel's figures in one unit, added up piece by piece.

The loops over values are those of builtins, because a week has 120,000 for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise, repeat
import math
from operator import add, gt, lt, sub, truediv

from homeassistant.const import UnitOfTemperature

from .history.statistics import HOUR, Hour
from .order import Limits, Period, Source
from .trace import Trace

# The heat of activation over the gas constant, in kelvin.
ACTIVATION = 10_000
# What to add to get from absolute zero, and the degrees in a kelvin.
SCALES: dict[str | None, tuple[float, float]] = {
    UnitOfTemperature.CELSIUS: (273.15, 1),
    UnitOfTemperature.FAHRENHEIT: (459.67, 1.8),
    UnitOfTemperature.KELVIN: (0, 1),
}
# As in Home Assistant's statistics, a smaller fall is a correction and no reset.
RESET_BELOW = 0.9


@dataclass(frozen=True)
class Extreme:
    """A minimum or maximum. Statistics do not tell its time."""

    value: float
    time: float | None


class Figures:
    """What a channel did while it had one unit."""

    def __init__(
        self, source: Source, unit: str | None, period: Period, limits: Limits
    ) -> None:
        """Start without values."""
        self.source = source
        self.unit = unit
        self.limits = Limits(None, None) if source.is_counter else limits
        self.trace = Trace(period)
        self.minimum: Extreme | None = None
        self.maximum: Extreme | None = None
        self.first: float | None = None
        self.last: float | None = None
        self.hourly = False
        """Whether a part comes from statistics."""
        self._period = period
        self._seconds = self._area = self._below = self._above = 0.0
        self._growth = self._reaction = 0.0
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
        durations = list(map(sub, [*times[1:], until], times, strict=True))
        low, high = min(values), max(values)
        self._note(
            Extreme(low, times[values.index(low)]),
            Extreme(high, times[values.index(high)]),
        )
        self._seconds += until - times[0]
        self._area += math.sumprod(values, durations)
        if (limit := self.limits.low) is not None and low < limit:
            self._below += sum(compress(durations, map(lt, values, repeat(limit))))
        if (limit := self.limits.high) is not None and high > limit:
            self._above += sum(compress(durations, map(gt, values, repeat(limit))))
        if self._scale and low + self._scale[0] <= 0:
            self._scale = None
        if self._scale:
            absolute = map(add, values, repeat(self._scale[0]))
            exponents = map(truediv, repeat(-ACTIVATION * self._scale[1]), absolute)
            self._reaction += math.sumprod(map(math.exp, exponents), durations)
        if self.source.is_counter:
            self._count(values)
        if self.first is None and not self.hourly:
            self.first = values[0]
        self.last = values[-1]
        self.trace.add(times, values, until)

    def _count(self, values: Sequence[float]) -> None:
        readings = [values[0] if self.last is None else self.last, *values]
        self._growth += readings[-1] - readings[0]
        if self.source.state_class == "total_increasing":
            falls = compress(
                pairwise(readings), map(gt, readings, values, strict=False)
            )
            self._growth += sum(old for old, new in falls if new < RESET_BELOW * old)

    def add_hour(self, hour: Hour) -> None:
        """Take an hour of statistics."""
        self.hourly = True
        self._note(Extreme(hour.low, None), Extreme(hour.high, None))
        self._seconds += HOUR
        self._area += HOUR * hour.mean
        self._growth += hour.growth
        self.last = hour.mean
        self.trace.add_range(
            hour.start, hour.start + HOUR, hour.low, hour.mean, hour.high
        )

    def _note(self, low: Extreme, high: Extreme) -> None:
        if self.minimum is None or low.value < self.minimum.value:
            self.minimum = low
        if self.maximum is None or high.value > self.maximum.value:
            self.maximum = high

    @property
    def coverage(self) -> float:
        """Return the share of the period that has values."""
        return min(1.0, round(self._seconds / self._period.seconds, 9))

    @property
    def mean(self) -> float | None:
        """Return the mean, weighted by time."""
        unknown = not self._seconds or (self.hourly and self.source.is_counter)
        return None if unknown else self._area / self._seconds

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
        """Return a figure that needs every single value."""
        return figure if self._seconds and not self.hourly else None

    @property
    def consumption(self) -> float | None:
        """Return by how much a counter has grown, across its resets."""
        return self._growth if self.source.is_counter and self.minimum else None

    @property
    def kinetic_temperature(self) -> float | None:
        """Return the mean kinetic temperature, in the channel's unit."""
        if not (self._scale and self._exact(self._reaction)):
            return None
        offset, degrees = self._scale
        return -ACTIVATION * degrees / math.log(self._reaction / self._seconds) - offset
