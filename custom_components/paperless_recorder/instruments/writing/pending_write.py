"""Split a write into requests, and track failed writes that may still take effect."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
import time

from ..bus.request_size import MIN_REQUEST_WORDS
from ..registers.formats import Text, Value
from ..registers.point import Point, Rate

UNPROVEN_SECONDS = 30


@dataclass(frozen=True)
class TextSplit:
    """How a text is split into write requests of at most `size` words."""

    size: int
    terminated: bool = False
    """Whether each part ends in a terminator, which the next one overwrites."""

    @property
    def step(self) -> int:
        """Return the number of words from the start of one part to that of the next."""
        return self.size - self.terminated


def text_splits(words: int, first: TextSplit) -> Iterator[TextSplit]:
    """Yield the ways to split a text, each to be tried if the previous one fails."""
    yield first
    if words > first.size and not first.terminated:
        # JUMO demands a terminator with every text, which may mean with every request.
        yield TextSplit(first.size, terminated=True)
    size = min(words, first.size)
    while size > MIN_REQUEST_WORDS:
        size = max(size // 2, MIN_REQUEST_WORDS)
        yield TextSplit(size, terminated=True)


class PendingWrite:
    """The words to write to one point, or to adjacent points that change together."""

    def __init__(
        self, points: Sequence[Point], encode: Callable[[], list[int]]
    ) -> None:
        """Take the points in address order, and a function that encodes their words."""
        self.points = points
        self.point = points[0]
        self._encode = encode
        self.words = encode()
        self.expected: dict[Point, Value] = {}
        self.partly_sent = False
        """Whether a first part may have arrived, so that the rest must be sent too."""

    @property
    def is_text(self) -> bool:
        """Whether the value is a text, the only kind that may be split."""
        return isinstance(self.point.format, Text)

    def begin(self, split: TextSplit) -> None:
        """Encode the value afresh, just before the first request is sent."""
        self.words = self._encode()
        for point in self.points:
            start = point.address - self.point.address
            self.expected[point] = point.format.decode(
                self.words[start : start + point.format.size]
            )
        self.partly_sent |= len(self.words) > split.size

    def starts(self, split: TextSplit) -> range:
        """Return the offset in `words` at which each request begins."""
        return range(0, max(1, len(self.words) - split.terminated), split.step)

    def part(self, start: int, split: TextSplit) -> list[int]:
        """Return the words of the request that begins at offset `start`."""
        if start + split.size >= len(self.words):
            return self.words[start:]
        return self.words[start : start + split.step] + [0] * split.terminated


class UnprovenWrites:
    """The points whose write failed, but may still take effect."""

    def __init__(self) -> None:
        """Start with no points."""
        self._until: dict[Point, float] = {}

    def add(self, points: Iterable[Point]) -> None:
        """Track these points for `UNPROVEN_SECONDS`, if they have an entity."""
        shown = (point for point in points if point.rate is not Rate.ON_DEMAND)
        self._until |= dict.fromkeys(shown, time.monotonic() + UNPROVEN_SECONDS)

    def points(self) -> list[Point]:
        """Return the points that are still being tracked."""
        now = time.monotonic()
        self._until = {point: end for point, end in self._until.items() if end > now}
        return list(self._until)
