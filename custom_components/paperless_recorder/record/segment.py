"""The forms in which a point's past is read, from the record or from the history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
import math
from typing import NamedTuple

from .summary import Summary

OK = "ok"
# The reasons for a gap. An instrument's error markers are further reasons.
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
    """A point's consecutive states with one status and unit.

    Each state lasts until the next, and the last one until `until`.
    """

    times: Sequence[float]
    states: Sequence[str]
    status: str = OK
    unit: str | None = None
    until: float = 0

    @classmethod
    def gap(cls, time: float, status: str, until: float = 0) -> Segment:
        """Return a segment without a value, whose status is the reason."""
        return cls([time], [""], status, None, until)

    def numbers(self) -> list[float] | None:
        """Return the states as numbers, if all of them are finite ones."""
        try:
            values = list(map(float, self.states))
        except ValueError:
            return None
        return values if self.status == OK and math.isfinite(sum(values)) else None

    def open(self) -> Segment:
        """Return this segment, so that it can be used like a `Packed` one."""
        return self


class Numbers(NamedTuple):
    """The times and values of a series."""

    times: Sequence[float]
    values: Sequence[float]
    exact: bool
    """False if the values can be off by the rounding of a 32-bit float."""


@dataclass(slots=True)
class Packed:
    """A segment of numbers with its summary, which often spares unpacking it."""

    summary: Summary
    unit: str | None
    open: Callable[[], Segment]
    numbers: Callable[[], Numbers]
    """Gives the numbers more quickly than `open`. It can raise `DamagedError`."""
