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
        """Whether this condition is a new alarm after the one `before`.

        It is if it is worse, on the other side, or another probe failure.
        """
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
    """None only for an excursion that 1.2.0 has stored."""
    start: float
    end: float
    peak: float
    delay_start: float
    """From when the delay counts. That is earlier if the value has changed sides."""
    over_delay: bool = False
    end_seen: bool = False
    """False if the last value outside was followed by a gap, or by nothing yet."""
    inside_since: float | None = None
    judged_at: float = 0
    """When the excursion was last judged, to notice a clock that is set back."""


class Evaluator:
    """Finds one channel's excursions from one pair of limits.

    Each value counts as lasting until the next one.
    """

    def __init__(
        self,
        excursion: Excursion | None = None,
        on_end: Callable[[Excursion], None] = lambda _: None,
    ) -> None:
        """Start with a stored `excursion`, if any. `on_end` gets each that ends."""
        self.excursion = excursion
        self.limits: Range | None = None
        """The limits in force: none without a range, or during a suspension."""
        self._on_end = on_end
        self._is_outside = False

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
        """Set the limits for the next values. With none in force, an excursion ends."""
        self.limits = None if suspended else limits
        if self.limits is None and self.excursion:
            self.excursion.end_seen |= self._is_outside
            self.finish()

    def take(self, time: float, value: float) -> None:
        """Judge a value that is seen from `time` on."""
        if self.excursion and self._is_outside and time >= self.excursion.judged_at:
            # This does not run out the delay, since the limits may have changed.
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
        if (excursion := self.excursion) is None:
            return
        step, excursion.judged_at = time - excursion.judged_at, time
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
        """Note that a gap begins. It counts for the delay, but never as in range."""
        self._is_outside = False
        if self.excursion:
            self.excursion.inside_since = None

    def finish(self) -> None:
        """End the present excursion, and pass it to `on_end`."""
        excursion, self.excursion, self._is_outside = self.excursion, None, False
        if excursion:
            self._on_end(excursion)
