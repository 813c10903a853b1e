"""The narrow interface through which the past is read, whatever its source."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
import math
from typing import NamedTuple

from .summary import Summary

OK = "ok"
# Why a time has no value, beside the instrument's own error markers.
DAMAGED = "damaged"
DISABLED = "disabled"
NO_DATA = "no_data"
NO_POLL = "no_poll"
NOT_WRITTEN = "not_written"
PAUSED = "paused"
RELOADED = "reloaded"
STOPPED = "stopped"
UNAVAILABLE = "unavailable"
UNKNOWN = "unknown"
GAPS = frozenset(
    {
        DAMAGED,
        DISABLED,
        NO_DATA,
        NO_POLL,
        NOT_WRITTEN,
        PAUSED,
        RELOADED,
        STOPPED,
        UNAVAILABLE,
        UNKNOWN,
    }
)


@dataclass(slots=True)
class Segment:
    """States with the same status and unit. Each lasts until the next."""

    times: Sequence[float]
    states: Sequence[str]
    status: str = OK
    unit: str | None = None
    until: float = 0

    @classmethod
    def gap(cls, time: float, status: str, until: float = 0) -> Segment:
        """Return a time without a value."""
        return cls([time], [""], status, None, until)

    def numbers(self) -> list[float] | None:
        """Return the states as numbers, if all of them are finite ones."""
        try:
            values = list(map(float, self.states))
        except ValueError:
            return None
        return values if self.status == OK and math.isfinite(sum(values)) else None

    def open(self) -> Segment:
        """Return itself, since nothing is packed."""
        return self


class Numbers(NamedTuple):
    """The values at each poll."""

    times: Sequence[float]
    values: Sequence[float]
    exact: bool
    """If not, they can be off by a 32-bit float's rounding."""


@dataclass(slots=True)
class Packed:
    """A segment of numbers, which for many questions need not be opened."""

    summary: Summary
    unit: str | None
    open: Callable[[], Segment]
    numbers: Callable[[], Numbers]
    """Gives them quickly."""
