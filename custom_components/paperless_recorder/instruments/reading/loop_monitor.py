"""Replace a channel's value with an error marker when its input loop has failed."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from ..registers.formats import Fault, Value
from ..registers.loops import LIVE_ZERO_CURRENT, NO_LIMITS, Loop, SignalLimits
from ..registers.model import Model
from ..registers.point import Point, Values


@dataclass
class ExpectedSignals:
    """The channels that must have an input signal. Any other channel may be unused."""

    ranged: frozenset[str]
    seen: set[str]
    """The channels that have ever had a signal."""
    save_seen: Callable[[set[str]], object]

    def __contains__(self, channel: str) -> bool:
        """Whether a missing signal means that this channel's probe has failed."""
        return channel in self.ranged or channel in self.seen

    def note_seen(self, channel: str) -> None:
        """Remember permanently that a channel has had a signal."""
        if channel not in self.seen:
            self.seen.add(channel)
            self.save_seen(self.seen)


class LoopMonitor:
    """Detects probe faults from the input signal read along with each measurement."""

    def __init__(self, model: Model, values: Values, expected: ExpectedSignals) -> None:
        """Take an instrument's register map, and a live view of its values."""
        self._by_key = model.by_key
        self._values = values
        self._expected = expected
        self.loops: dict[Point, Loop] = {p: p.loop for p in model.points if p.loop}
        self._readings: dict[Point, tuple[Value, Value | None]] = {}
        """Each channel's latest measurement and signal."""
        # Limits and faults survive a failed read of the settings, since that does not
        # repair a probe.
        self._limits: dict[Point, SignalLimits] = {}
        self._failed: set[Point] = set()

    def settings_to_confirm(self, channels: Collection[Point]) -> list[Point]:
        """Return the settings to reread before a probe of these channels is failed.

        Settings are read rarely, and an input's signal type may have changed since.
        """
        keys: list[str] = []
        for channel in channels:
            loop = self.loops[channel]
            signal = self._values.get(loop.signal)
            if channel not in self._failed and self._fault(channel, signal):
                keys += loop.settings
            # No input has narrower limits than LIVE_ZERO_CURRENT.
            elif LIVE_ZERO_CURRENT.fault(signal) and self._is_used(channel, signal):
                keys += (key for key in loop.settings if key not in self._values)
        return [self._by_key[key] for key in keys]

    def would_fail(self, point: Point, value: Value) -> bool:
        """Whether a point is an input signal whose value means a new probe fault."""
        return any(
            loop.signal == point.key and self._fault(channel, value)
            for channel, loop in self.loops.items()
            if channel not in self._failed
        )

    def note(self, channel: Point, measurement: Value) -> None:
        """Store a channel's measurement and signal, once their read is complete."""
        signal = self._values.get(self.loops[channel].signal)
        self._readings[channel] = measurement, signal
        if self._is_signal(channel, signal):
            self._expected.note_seen(channel.key)

    def drop(self, point: Point) -> None:
        """Discard a channel's measurement, which may no longer be right."""
        self._readings.pop(point, None)

    def judge(self) -> Iterator[tuple[Point, Value]]:
        """Yield each channel with its measurement, or with its probe's fault."""
        for channel, (measurement, signal) in self._readings.items():
            if fault := self._fault(channel, signal):
                self._failed.add(channel)
            else:
                self._failed.discard(channel)
            yield channel, fault or measurement

    def _limits_of(self, channel: Point) -> SignalLimits:
        with suppress(LookupError):
            self._limits[channel] = self.loops[channel].limits(self._values)
        return self._limits.get(channel, NO_LIMITS)

    def _is_signal(self, channel: Point, signal: Value | None) -> bool:
        limits = self._limits_of(channel)
        least = (LIVE_ZERO_CURRENT if limits == NO_LIMITS else limits).low
        return isinstance(signal, int | float) and signal >= least

    def _is_used(self, channel: Point, signal: Value | None) -> bool:
        return channel.key in self._expected or self._is_signal(channel, signal)

    def _fault(self, channel: Point, signal: Value | None) -> Fault | None:
        fault = self._limits_of(channel).fault(signal)
        return fault if fault and self._is_used(channel, signal) else None
