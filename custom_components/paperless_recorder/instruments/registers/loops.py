"""Limits of a 4-20 mA or 2-10 V input signal, outside of which a probe has failed.

They reveal a failed probe on an instrument that sends no error marker for it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
import math

from .formats import Fault, Value


@dataclass(frozen=True, slots=True)
class SignalLimits:
    """The range of signals that a working transmitter sends, both limits included."""

    low: float = -math.inf
    high: float = math.inf

    def fault(self, signal: Value | None) -> Fault | None:
        """Return the probe fault that a signal shows, or None if there is none."""
        if not isinstance(signal, int | float):
            return None
        if signal < self.low:
            return Fault.PROBE_BREAK
        return Fault.PROBE_SHORT_CIRCUIT if signal > self.high else None


# NAMUR NE 43 for 4 to 20 mA, and its lower limit in proportion for 2 to 10 V.
LIVE_ZERO_CURRENT = SignalLimits(3.6, 21)
LIVE_ZERO_VOLTAGE = SignalLimits(1.8)
NO_LIMITS = SignalLimits()


@dataclass(frozen=True, slots=True)
class Loop:
    """A channel's input loop: the keys of its signal and of the signal's settings."""

    signal: str
    settings: tuple[str, ...]
    limits: Callable[[Mapping[str, Value]], SignalLimits]
    """Returns the signal's limits, or raises `LookupError` if a setting is missing."""
