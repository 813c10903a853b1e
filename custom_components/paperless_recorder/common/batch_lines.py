"""Read the batch lines when a signal changes, so that a short batch has its own."""

from collections.abc import Collection

from ..instruments import ALARMS, Binary, Instrument, InstrumentError, Point


class BatchLines:
    """Any signal can be the one that marks a batch."""

    def __init__(self, instrument: Instrument) -> None:
        """Start with nothing wanted."""
        self._instrument = instrument
        self._lines: list[Point] = []
        self._signals: list[str] = []
        self._states: dict[str, object] = {}
        self._read = self._failed = False

    def want(self, points: Collection[Point]) -> None:
        """Take the points that have entities."""
        lines = {
            line for batch in self._instrument.model.batches for line in batch.lines
        }
        self._lines = [point for point in points if point in lines]
        signals = (
            p for p in points if isinstance(p.format, Binary) and p.kind not in ALARMS
        )
        self._signals = sorted({point.key for point in signals}) if self._lines else []

    def take_signalled(self) -> bool:
        """Return whether a signal has changed since the last call."""
        before, values = self._states, self._instrument.values
        self._states = {key: values.get(key) for key in self._signals}
        return any(
            before.get(key, state) != state for key, state in self._states.items()
        )

    async def read_if_due(self, *, settings_follow: bool) -> None:
        """Call this after a poll."""
        if (self.take_signalled() or self._failed) and not settings_follow:
            await self.read()

    async def read(self) -> None:
        """Read them, or else after the next poll, which reports what is wrong."""
        try:
            await self._instrument.read(self._lines)
        except InstrumentError:
            # Only once, so that a lasting fault does not slow every poll.
            self._failed = not self._failed
        else:
            self.note_read()

    def note_read(self) -> None:
        """Note that they were read."""
        self._read, self._failed = bool(self._lines), False

    def take_read(self) -> bool:
        """Return whether they were read since the last call."""
        read, self._read = self._read, False
        return read
