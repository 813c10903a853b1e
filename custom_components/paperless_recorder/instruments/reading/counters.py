"""Keep a counter's passing fall from being taken for a reset."""

from collections.abc import Collection
from dataclasses import dataclass

from ..registers.formats import Value


@dataclass(slots=True)
class Count:
    """What a counter last showed, and what it last read."""

    shown: float
    read: float
    falling: bool = False


@dataclass(frozen=True)
class CounterDropFilter:
    """Holds a fall back until the next read bears it out."""

    keys: Collection[str]
    counts: dict[str, Count]

    def admits(self, key: str, value: Value) -> bool:
        """Note a reading, and return whether it may be shown."""
        if key not in self.keys or not isinstance(value, int | float):
            return True
        count = self.counts.setdefault(key, Count(value, value))
        doubtful = value < count.shown and not count.falling
        count.falling, count.read = value < count.read, value
        if not doubtful:
            count.shown = value
        return not doubtful
