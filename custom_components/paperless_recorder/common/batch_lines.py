"""Read the batch lines when a signal changes, so that a short batch has its own."""

from collections.abc import Collection
from contextlib import suppress

from ..instruments import ALARMS, Binary, Instrument, InstrumentError, Point


class BatchLines:
    """Any signal can be the one that marks a batch."""

    def __init__(self, instrument: Instrument) -> None:
        """Start with nothing wanted."""
        self._instrument = instrument
        self._lines: list[Point] = []
        self._signals: list[str] = []
        self._states: list[object] = []
        self._read = False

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

    async def read_if_signalled(self, *, settings_follow: bool) -> None:
        """Call this after a poll."""
        before, self._states = (
            self._states,
            list(map(self._instrument.values.get, self._signals)),
        )
        if (
            self._states != before
            and len(self._states) == len(before)
            and not settings_follow
        ):
            await self.read()

    async def read(self) -> None:
        """Read them. Whatever is wrong with the instrument, the next poll reports."""
        with suppress(InstrumentError):
            await self._instrument.read(self._lines)
            self.note_read()

    def note_read(self) -> None:
        """Note that they were read."""
        self._read = bool(self._lines)

    def take_read(self) -> bool:
        """Return whether they were read since the last call."""
        read, self._read = self._read, False
        return read
