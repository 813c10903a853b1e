"""The times of a block's polls, which all its series share."""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import repeat
from operator import sub, truediv
from typing import Any, override

from .packing import unpack_integers
from .stored import TimedBlock


class Moments(Sequence[float]):
    """A block's times in seconds. They are converted on demand, as reports need few."""

    def __init__(self, milliseconds: Sequence[int]) -> None:
        """Wrap times that are in milliseconds."""
        self._milliseconds = milliseconds

    @override
    def __len__(self) -> int:
        return len(self._milliseconds)

    @override
    def __iter__(self) -> Iterator[float]:
        return map(truediv, self._milliseconds, repeat(1000))

    @override
    def __getitem__(self, index: Any) -> Any:
        if index == slice(0, len(self._milliseconds)):
            return self
        found = self._milliseconds[index]
        return Moments(found) if isinstance(index, slice) else found / 1000

    @cached_property
    def seconds_and_steps(self) -> tuple[Sequence[float], Sequence[float]]:
        """Return all moments in seconds, and the seconds from each to the next."""
        seconds = list(self)
        steps = list(map(sub, seconds[1:], seconds, strict=False))
        return array("d", seconds), array("d", steps)


class MomentCache:
    """Keeps unpacked moments, so that a block's series need not unpack them again."""

    def __init__(self, max_moments: int = 0) -> None:
        """Keep the first `max_moments`, since each point is read from the start."""
        self._room = max_moments
        self._first: dict[TimedBlock, Moments] = {}
        self._latest = lru_cache(4)(_unpack)

    def of(self, block: TimedBlock) -> Moments:
        """Return a block's moments, or raise `DamagedError`."""
        if (moments := self._first.get(block)) is not None:
            return moments
        milliseconds = self._latest(block)
        if self._room < len(milliseconds):
            return Moments(milliseconds)
        self._room -= len(milliseconds)
        return self._first.setdefault(block, Moments(array("q", milliseconds)))


def _unpack(block: TimedBlock) -> list[int]:
    return unpack_integers(block.moments()[:-4])
