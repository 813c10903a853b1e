"""Read the batch texts when a digital signal changes.

A batch that is shorter than the interval between reads of the settings would otherwise
be recorded with another batch's texts.
"""

from collections.abc import Collection

from ..instruments import ALARMS, Binary, Instrument, InstrumentError, Point


class BatchLines:
    """Reads the lines of batch text whenever a digital signal changes.

    All signals but alarms are watched, because any of them may mark a batch.
    """

    def __init__(self, instrument: Instrument) -> None:
        """Initialize with no lines to read and no signals to watch."""
        self._instrument = instrument
        self._lines: list[Point] = []
        self._signals: list[str] = []
        self._states: dict[str, object] = {}
        self._read = self._failed = False

    def want(self, points: Collection[Point]) -> None:
        """Pick the lines to read and the signals to watch from the enabled points."""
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
        """Read the batch lines if a signal has changed or the last read failed.

        Call this after a poll. If `settings_follow`, the read of the settings includes
        the lines.
        """
        if (self.take_signalled() or self._failed) and not settings_follow:
            await self.read()

    async def read(self) -> None:
        """Read the batch lines, and on failure retry after the next poll.

        The error is not raised, because the next poll reports it.
        """
        try:
            await self._instrument.read(self._lines)
        except InstrumentError:
            # Retry only once, so that a lasting fault does not slow every poll.
            self._failed = not self._failed
        else:
            self.note_read()

    def note_read(self) -> None:
        """Note that the batch lines were read."""
        self._read, self._failed = bool(self._lines), False

    def take_read(self) -> bool:
        """Return whether the batch lines were read since the last call."""
        read, self._read = self._read, False
        return read
