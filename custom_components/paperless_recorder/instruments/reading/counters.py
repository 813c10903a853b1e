"""Keep a momentary drop in a counter's value from being taken for a reset."""

from collections.abc import Collection
from dataclasses import dataclass

from ..registers.formats import Value


@dataclass(slots=True)
class Count:
    """A counter's last published value and its last reading."""

    shown: float
    read: float
    falling: bool = False


@dataclass(frozen=True)
class CounterDropFilter:
    """Withholds a drop in a counter's value until the next read confirms it."""

    keys: Collection[str]
    counts: dict[str, Count]

    def admits(self, key: str, value: Value) -> bool:
        """Note a counter's reading, and return whether it may be published."""
        if key not in self.keys or not isinstance(value, int | float):
            return True
        count = self.counts.setdefault(key, Count(value, value))
        doubtful = value < count.shown and not count.falling
        count.falling, count.read = value < count.read, value
        if not doubtful:
            count.shown = value
        return not doubtful
