"""A channel's range: the alarm and warning limits that the user has set."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
import math
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DELAY
from homeassistant.util.signal_type import SignalTypeFormat

from ..const import (
    CONF_ACTIVE_WHILE,
    CONF_CHANNELS,
    CONF_HIGH,
    CONF_LOW,
    CONF_RANGE_UNIT,
    CONF_WARN_HIGH,
    CONF_WARN_LOW,
    DOMAIN,
)
from ..instruments import Level, Side
from .units import conversion

RANGE_KEYS = (
    CONF_LOW,
    CONF_HIGH,
    CONF_WARN_LOW,
    CONF_WARN_HIGH,
    CONF_DELAY,
    CONF_ACTIVE_WHILE,
    CONF_RANGE_UNIT,
)
RANGES_CHANGED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_ranges")
"""The signal that ranges changed without a reload. Format it with the entry's ID."""

# The deadband: a value that is back in range, but this near a limit, may only be
# fluctuating. It is a share of the range's span. With a single limit, it is a share of
# that limit, with a minimum in the channel's unit.
DEADBAND_SHARE_OF_SPAN, DEADBAND_SHARE_OF_LIMIT, MIN_DEADBAND = 0.05, 0.02, 0.25


@dataclass(frozen=True)
class Range:
    """The limits that a user has set for a channel. A value at a limit is in range."""

    low: float | None
    high: float | None
    delay: float = 0
    unit: str | None = None
    """The unit of the limits. None means the unit that the user set for the channel."""
    warn_low: float | None = None
    warn_high: float | None = None

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self | None:
        """Return the range in a channel's options, or None without an alarm limit."""
        low, high = options.get(CONF_LOW), options.get(CONF_HIGH)
        if low is None and high is None:
            return None
        delay = timedelta(**options.get(CONF_DELAY) or {}).total_seconds()
        warning = options.get(CONF_WARN_LOW), options.get(CONF_WARN_HIGH)
        return cls(low, high, delay, options.get(CONF_RANGE_UNIT), *warning)

    def as_stored(self) -> dict[str, Any]:
        """Return the range as the journal stores it, without unset warning limits."""
        return {
            name: value
            for name, value in asdict(self).items()
            if value is not None or not name.startswith("warn_")
        }

    def limit_on(self, side: Side) -> float:
        """Return the low or the high limit, which is infinite if it is not set."""
        return self.bounds[side is Side.HIGH]

    def at(self, level: Level) -> Range | None:
        """Return the alarm or the warning limits as a range, or None if unset."""
        if level is Level.ALARM:
            return Range(self.low, self.high, self.delay, self.unit)
        if self.warn_low is None and self.warn_high is None:
            return None
        return Range(self.warn_low, self.warn_high, self.delay, self.unit)

    @property
    def given(self) -> list[float]:
        """Return the low and the high limit, leaving out one that is not set."""
        return [limit for limit in (self.low, self.high) if limit is not None]

    @property
    def bounds(self) -> tuple[float, float]:
        """Return the low and the high limit. A limit that is not set is infinite."""
        return (
            -math.inf if self.low is None else self.low,
            math.inf if self.high is None else self.high,
        )

    def holds(self, value: float, margin: float = 0) -> bool:
        """Whether a value is in range, and at least `margin` away from the limits."""
        low, high = self.bounds
        return low + margin <= value <= high - margin

    @property
    def near(self) -> float:
        """Return the deadband: how far from a limit a value is clearly in range."""
        if self.low is not None and self.high is not None:
            return DEADBAND_SHARE_OF_SPAN * (self.high - self.low)
        return max(DEADBAND_SHARE_OF_LIMIT * abs(self.given[0]), MIN_DEADBAND)

    def in_unit(
        self, named: str | None, unit: str | None, device_class: str | None
    ) -> Range | None:
        """Return the range converted to `unit`, or None if it cannot be converted.

        `named` is the channel's native unit, which applies if the range has no unit.
        """
        own = self.unit or named
        if own == unit:
            return replace(self, unit=unit)
        if (convert := conversion(device_class, own, unit)) is None:
            return None
        low, high, warn_low, warn_high = (
            None if each is None else convert(each)
            for each in (self.low, self.high, self.warn_low, self.warn_high)
        )
        return Range(low, high, self.delay, unit, warn_low, warn_high)


def ranges_of(entry: ConfigEntry) -> dict[str, Range]:
    """Return an entry's ranges by channel key."""
    channels = entry.options.get(CONF_CHANNELS, {})
    found = {key: Range.from_options(options) for key, options in channels.items()}
    return {key: each for key, each in found.items() if each}


def active_while_of(entry: ConfigEntry) -> dict[str, str]:
    """Return by channel key the entity that suspends the range while it is off."""
    channels = entry.options.get(CONF_CHANNELS, {})
    return {
        key: entity_id
        for key, options in channels.items()
        if (entity_id := options.get(CONF_ACTIVE_WHILE))
    }
