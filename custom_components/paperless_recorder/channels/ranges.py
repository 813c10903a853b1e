"""The range that the user has given a channel, and when a value has left it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
import math
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DELAY

from ..const import CONF_CHANNELS, CONF_HIGH, CONF_LOW, CONF_RANGE_UNIT
from .units import conversion

RANGE_KEYS = (CONF_LOW, CONF_HIGH, CONF_DELAY, CONF_RANGE_UNIT)
# A value that is back inside, but this near a limit, may only be dithering. That is
# a share of the range, or else of its one limit.
NEAR_IN_RANGE, NEAR_ONE_LIMIT, NEAR_AT_LEAST = 0.05, 0.02, 0.25
# After so many seconds inside, it is not.
SETTLE_TIME = 120


@dataclass(frozen=True)
class Range:
    """A value at a limit is inside."""

    low: float | None
    high: float | None
    delay: float = 0
    unit: str | None = None
    """The unit of the limits, unless it is the one that the user has named."""

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self | None:
        """Return the range in a channel's options, if they have a limit."""
        low, high = options.get(CONF_LOW), options.get(CONF_HIGH)
        if low is None and high is None:
            return None
        delay = timedelta(**options.get(CONF_DELAY) or {}).total_seconds()
        return cls(low, high, delay, options.get(CONF_RANGE_UNIT))

    @property
    def given(self) -> list[float]:
        """Return the limits that are set."""
        return [limit for limit in (self.low, self.high) if limit is not None]

    @property
    def bounds(self) -> tuple[float, float]:
        """Return both limits, of which one can be infinite."""
        return (
            -math.inf if self.low is None else self.low,
            math.inf if self.high is None else self.high,
        )

    def holds(self, value: float, margin: float = 0) -> bool:
        """Whether a value is inside, by at least this margin."""
        low, high = self.bounds
        return low + margin <= value <= high - margin

    @property
    def near(self) -> float:
        """Return from what distance on a value is clearly inside."""
        if self.low is not None and self.high is not None:
            return NEAR_IN_RANGE * (self.high - self.low)
        return max(NEAR_ONE_LIMIT * abs(self.given[0]), NEAR_AT_LEAST)

    def in_unit(
        self, named: str | None, unit: str | None, device_class: str | None
    ) -> Range | None:
        """Return it in this unit, if it can be had. `named` is the user's own."""
        own = self.unit or named
        if own == unit:
            return replace(self, unit=unit)
        if (convert := conversion(device_class, own, unit)) is None:
            return None
        low, high = (
            None if each is None else convert(each) for each in (self.low, self.high)
        )
        return Range(low, high, self.delay, unit)


def ranges_of(entry: ConfigEntry) -> dict[str, Range]:
    """Return the ranges by the keys of their channels."""
    channels = entry.options.get(CONF_CHANNELS, {})
    found = {key: Range.from_options(options) for key, options in channels.items()}
    return {key: each for key, each in found.items() if each}


@dataclass
class Excursion:
    """A time outside the range. Alarms and reports both go by this, so they agree."""

    start: float
    back: float | None = None
    """Since when the value has been inside again."""

    def is_over(self, time: float) -> bool:
        """Whether the value has stayed inside for long enough."""
        return self.back is not None and time - self.back >= SETTLE_TIME

    def goes_on(self, limits: Range, time: float, value: float) -> bool:
        """Take the next value, and return whether it may belong to this excursion."""
        if self.is_over(time):
            return False
        if not limits.holds(value):
            self.back = None
        elif self.back is None:
            self.back = time
        return not limits.holds(value, limits.near)
