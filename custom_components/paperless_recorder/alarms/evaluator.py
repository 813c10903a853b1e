"""Turn timed values, limits and suspensions into conditions.

Live alarms feed it the polls and reports feed it the record, so the two agree. It knows
neither Home Assistant nor a clock.
"""

from collections.abc import Callable
from dataclasses import dataclass
import math
from typing import NamedTuple

from ..channels.ranges import Range
from ..instruments import Level, Side

# A value that is back inside, but near a limit, must stay inside for so long.
SETTLE_SECONDS = 120
# The record keeps times in milliseconds.
PRECISION_SECONDS = 0.002


class Condition(NamedTuple):
    """What is wrong with a point."""

    level: Level = Level.ALARM
    side: Side | None = None
    error: str | None = None
    """The error marker of a probe that has failed."""

    def is_new_after(self, before: Condition | None) -> bool:
        """Whether it calls for a new alarm. Getting better does not."""
        return (
            before is None
            or self.error != before.error
            or (before.level, self.level) == (Level.WARNING, Level.ALARM)
            or {before.side, self.side} == set(Side)
        )


@dataclass(eq=False)
class Excursion:
    """A time on one side of a range, from its first value outside to its last."""

    side: Side | None
    """Only one that 1.2.0 has stored lacks it."""
    start: float
    end: float
    peak: float
    delay_start: float
    """From when the delay counts. That is earlier if the value has changed sides."""
    over_delay: bool = False
    end_seen: bool = False
    """Whether the end was seen, or else only a gap or nothing has followed."""
    inside_since: float | None = None


class Evaluator:
    """Follows one channel against one pair of limits. Each value lasts to the next."""

    def __init__(
        self,
        excursion: Excursion | None = None,
        on_end: Callable[[Excursion], None] = lambda _: None,
    ) -> None:
        """Go on with an excursion from before a restart. `on_end` gets each one."""
        self.excursion = excursion
        self.limits: Range | None = None
        """The limits in force: none without a range, or during a suspension."""
        self._on_end = on_end
        self._is_outside = False
        self._time = -math.inf

    @property
    def is_raised(self) -> bool:
        """Whether the value has been outside for the delay, and is not back yet."""
        return self.excursion is not None and self.excursion.over_delay

    @property
    def deadline(self) -> float | None:
        """Return when `is_raised` would change if the last value went on."""
        if not (self.excursion and self.limits):
            return None
        if self.excursion.inside_since is not None:
            return self.excursion.inside_since + SETTLE_SECONDS
        if self._is_outside and not self.excursion.over_delay:
            return self.excursion.delay_start + self.limits.delay
        return None

    def set_limits(self, limits: Range | None, *, suspended: bool = False) -> None:
        """Judge the next values by these. Without any in force, an excursion ends."""
        self.limits = None if suspended else limits
        if self.limits is None and self.excursion:
            self.excursion.end_seen |= self._is_outside
            self.finish()

    def take(self, time: float, value: float) -> None:
        """Take a value that is seen from this time on."""
        if self.excursion and self._is_outside and time >= self._time:
            # It lasted until now, but only `advance` may say so: limits can be new.
            self.excursion.end = max(self.excursion.end, time)
        was_outside, self._is_outside = self._is_outside, False
        self.advance(time)
        if (limits := self.limits) is None:
            return
        if not limits.holds(value):
            self._take_outside(time, value, limits)
        elif excursion := self.excursion:
            excursion.end_seen |= was_outside
            if limits.holds(value, limits.near):
                self.finish()
            elif excursion.inside_since is None:
                excursion.inside_since = time

    def _take_outside(self, time: float, value: float, limits: Range) -> None:
        side, delay_start = Side.LOW if value < limits.bounds[0] else Side.HIGH, time
        if (before := self.excursion) and before.side not in (side, None):
            before.end_seen, delay_start = True, before.delay_start
            self.finish()
        excursion = self.excursion or Excursion(side, time, time, value, delay_start)
        peak = excursion.peak if excursion.side else value
        excursion.peak = (min if side is Side.LOW else max)(peak, value)
        excursion.side, excursion.end_seen, excursion.inside_since = side, False, None
        self.excursion, self._is_outside = excursion, True
        self.advance(time)

    def advance(self, time: float) -> None:
        """Let the last value last until this time."""
        step, self._time = time - self._time, time
        if (excursion := self.excursion) is None:
            return
        if step < 0:  # The clock was set back, which neither adds nor takes time.
            excursion.delay_start += step
            if excursion.inside_since is not None:
                excursion.inside_since += step
        is_due = time >= (self.deadline or math.inf) - PRECISION_SECONDS
        if self._is_outside:
            excursion.end = max(excursion.end, time)
            excursion.over_delay |= is_due
        elif is_due:
            self.finish()

    def begin_gap(self) -> None:
        """Take the start of a gap. It counts for the delay, but never as inside."""
        self._is_outside = False
        if self.excursion:
            self.excursion.inside_since = None

    def finish(self) -> None:
        """End the excursion in hand."""
        excursion, self.excursion, self._is_outside = self.excursion, None, False
        if excursion:
            self._on_end(excursion)
