"""A channel's input signal, which shows a failed probe where no error marker does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
import math

from .formats import Fault, Value


@dataclass(frozen=True, slots=True)
class SignalLimits:
    """The signals that a sound transmitter sends. One at a limit is sound."""

    low: float = -math.inf
    high: float = math.inf

    def fault(self, signal: Value | None) -> Fault | None:
        """Return how the probe has failed, if this signal shows that."""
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
    """The keys of a channel's input signal and of the settings that bound it."""

    signal: str
    settings: tuple[str, ...]
    limits: Callable[[Mapping[str, Value]], SignalLimits]
    """Raises `LookupError` while a setting is missing."""
