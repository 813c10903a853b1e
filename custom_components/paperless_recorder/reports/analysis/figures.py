"""A channel's figures in one unit, added up part by part.

The loops over values are those of builtins, because a week has 120,000 for each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
import math

from homeassistant.const import UnitOfTemperature

from ...channels.ranges import Range
from ...const import SECONDS_PER_HOUR
from ...record.segment import Packed
from ...record.summary import (
    ACTIVATION_KELVIN,
    CELSIUS,
    FAHRENHEIT,
    KELVIN,
    Scale,
    durations_of,
)
from ..data_types import HourlyStatistics, Period, SourceEntity
from .buckets import Buckets
from .counter import Counter
from .excursions import Excursions
from .trace import Trace

SCALES: dict[str | None, Scale] = {
    UnitOfTemperature.CELSIUS: CELSIUS,
    UnitOfTemperature.FAHRENHEIT: FAHRENHEIT,
    UnitOfTemperature.KELVIN: KELVIN,
}


@dataclass(frozen=True)
class Extreme:
    """A minimum or maximum. Its time is None if it comes from hourly statistics."""

    value: float
    time: float | None


class Figures:
    """A channel's extremes, mean, coverage and chart, while it had one unit."""

    def __init__(
        self,
        source: SourceEntity,
        unit: str | None,
        period: Period,
        excursions: Excursions,
        counter: Counter,
    ) -> None:
        """Start without values. Only a counter's values go to `counter`."""
        self.source = source
        self.unit = unit
        self.excursions = excursions
        self.days: Buckets | None = None
        self.trace = Trace(period)
        self.unverified = Trace(period, whole_hours=True)
        """The chart of the time that comes from hourly statistics, which hide gaps."""
        self.minimum: Extreme | None = None
        self.maximum: Extreme | None = None
        self.hourly = False
        """Whether any of the figures come from hourly statistics."""
        self.period_seconds = period.seconds
        """The period's length. A time that the clock showed twice counts twice."""
        self.counter = counter
        self._seconds = self._area = self._reaction = self._hours = 0.0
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
        """Add values, of which each lasts until the next and the last `until`."""
        durations, low, high = durations_of(times, until), min(values), max(values)
        self._note(low, times[values.index(low)], high, times[values.index(high)])
        self._seconds += until - times[0]
        self._area += math.sumprod(values, durations)
        self.excursions.add(times, values, until)
        if self.days is not None:
            self.days.add(times, values, until)
        if self._scale:
            self._reaction += self._scale.reaction(values, durations)
        if self.source.is_counter:
            self.counter.add(times[0], values)
        self.trace.add(times, values, until)

    def _takes(self, packed: Packed) -> bool:
        """Whether the summary of packed values is enough for every figure."""
        summary = packed.summary
        if self.source.is_counter and (summary.falls or summary.low < 0):
            return False
        if self._scale and not self._reaction_of(packed) >= 0:
            return False
        if self.days is not None and not self.days.takes(summary):
            return False
        return self.trace.takes(summary)

    def _reaction_of(self, packed: Packed) -> float:
        if self._scale is CELSIUS:
            return packed.summary.reaction_if_celsius
        if self._scale is FAHRENHEIT:
            return packed.summary.reaction_if_fahrenheit
        return math.nan

    def add_packed(self, packed: Packed) -> bool:
        """Add packed values by their summary. Return False if that is not enough."""
        if not (self._takes(packed) and self.excursions.add_packed(packed)):
            return False
        each = packed.summary
        self._note(each.low, each.low_time, each.high, each.high_time)
        self._seconds += each.until - each.start
        self._area += each.area
        if self.days is not None:
            self.days.add_summary(each)
        if self._scale:
            self._reaction += self._reaction_of(packed)
        if self.source.is_counter:
            self.counter.add(each.start, [each.first, each.last])
        self.trace.add_summary(each)
        return True

    def add_hour(self, hour: HourlyStatistics) -> None:
        """Add an hour of Home Assistant's statistics."""
        self.hourly = True
        if self.days is not None:
            self.days.add_hour(hour)
        self._note(hour.low, None, hour.high, None)
        if not self.source.is_counter:  # Statistics keep no mean of a counter.
            self._hours += SECONDS_PER_HOUR
            self._area += SECONDS_PER_HOUR * hour.mean
        self.counter.add_hour(hour)
        self.unverified.add_hour(hour)

    def _note(
        self, low: float, low_time: float | None, high: float, high_time: float | None
    ) -> None:
        if self.minimum is None or low < self.minimum.value:
            self.minimum = Extreme(low, low_time)
        if self.maximum is None or high > self.maximum.value:
            self.maximum = Extreme(high, high_time)

    @property
    def label(self) -> str:
        """Return the channel's name, with the unit in brackets."""
        return f"{self.source.name} [{self.unit}]" if self.unit else self.source.name

    @property
    def coverage(self) -> float:
        """Return the share of the period for which values are known to have come."""
        return min(1.0, round(self._seconds / self.period_seconds, 9))

    @property
    def mean(self) -> float | None:
        """Return the mean, weighted by time."""
        seconds = self._seconds + self._hours
        return self._area / seconds if seconds else None

    @property
    def seconds_below(self) -> float | None:
        """Return the seconds below the low limit, or None if there was none."""
        return self._if_judged(
            self.excursions.below, lambda limits: limits.low is not None
        )

    @property
    def seconds_above(self) -> float | None:
        """Return the seconds above the high limit, or None if there was none."""
        return self._if_judged(
            self.excursions.above, lambda limits: limits.high is not None
        )

    @property
    def seconds_outside(self) -> float | None:
        """Return the seconds outside the range, or None if there was none."""
        return self._if_judged(self.excursions.below + self.excursions.above, bool)

    def _if_judged(
        self, seconds: float, applies: Callable[[Range], bool]
    ) -> float | None:
        judged = any(applies(limits) for _, limits in self.excursions.bands)
        return round(seconds, 6) if judged and self._seconds else None

    @property
    def consumption(self) -> float | None:
        """Return by how much a counter has grown, across its resets."""
        return self.counter.growth if self.source.is_counter and self.minimum else None

    @property
    def kinetic_temperature(self) -> float | None:
        """Return the mean kinetic temperature, in the channel's unit."""
        if not (self._scale and self._seconds and self._reaction > 0):
            return None
        offset, degrees = self._scale
        return (
            -ACTIVATION_KELVIN * degrees / math.log(self._reaction / self._seconds)
            - offset
        )
