"""The figures of a series of numbers, which spare a long report from unpacking it."""

from collections.abc import Sequence
from itertools import repeat
import math
from operator import add, gt, sub, truediv
import struct
from typing import NamedTuple

# For the mean kinetic temperature: activation energy over the gas constant, in kelvin.
ACTIVATION_KELVIN = 10_000
SUMMARY_LAYOUT = struct.Struct("<11dI?")


class Scale(NamedTuple):
    """A unit of temperature."""

    offset: float
    """What to add to a temperature so that it counts from absolute zero."""
    degrees: float
    """How many of the unit's degrees make a kelvin."""

    def reaction(self, values: Sequence[float], durations: Sequence[float]) -> float:
        """Return the sum behind a mean kinetic temperature. NaN below absolute zero."""
        if min(values) + self.offset <= 0:
            return math.nan
        absolute = map(add, values, repeat(self.offset))
        exponents = map(truediv, repeat(-ACTIVATION_KELVIN * self.degrees), absolute)
        return math.sumprod(map(math.exp, exponents), durations)


CELSIUS, FAHRENHEIT, KELVIN = Scale(273.15, 1), Scale(459.67, 1.8), Scale(0, 1)


def durations_of(times: Sequence[float], until: float) -> list[float]:
    """Return how long each value lasts."""
    return list(map(sub, [*times[1:], until], times, strict=True))


class Summary(NamedTuple):
    """The extremes and sums of a series, in which each value lasts until the next."""

    start: float
    until: float
    first: float
    last: float
    low: float
    low_time: float
    high: float
    high_time: float
    area: float
    """The sum of each value times its seconds."""
    # A user can name the unit later, so the sum is kept for both scales.
    reaction_if_celsius: float
    reaction_if_fahrenheit: float
    changes: int
    falls: bool

    @classmethod
    def of(
        cls, times: Sequence[float], values: Sequence[float], until: float
    ) -> Summary:
        """Return the summary of values, of which the last one lasts `until`."""
        durations, low, high = durations_of(times, until), min(values), max(values)
        return cls(
            times[0],
            until,
            values[0],
            values[-1],
            low,
            times[values.index(low)],
            high,
            times[values.index(high)],
            math.sumprod(values, durations),
            CELSIUS.reaction(values, durations),
            FAHRENHEIT.reaction(values, durations),
            len(values),
            any(map(gt, values, values[1:], strict=False)),
        )

    @classmethod
    def unpack(cls, data: bytes) -> Summary:
        """Return the summary with which some bytes begin."""
        return cls._make(SUMMARY_LAYOUT.unpack_from(data))

    @classmethod
    def for_bucket(
        cls, start: float, until: float, low: float, high: float, area: float
    ) -> Summary:
        """Return a summary with only the figures that a trend needs, and else NaN."""
        nan = math.nan
        return cls(start, until, nan, nan, low, nan, high, nan, area, nan, nan, 0, True)

    def pack(self) -> bytes:
        """Return the summary as the bytes that are stored."""
        return SUMMARY_LAYOUT.pack(*self)
