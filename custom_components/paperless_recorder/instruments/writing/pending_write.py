"""Words on their way to an instrument, their requests, and those that got lost."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
import time

from ..bus.request_size import SHORTEST
from ..registers.formats import Text, Value
from ..registers.point import Point, Rate

UNPROVEN_SECONDS = 30


@dataclass(frozen=True)
class TextSplit:
    """How a text is cut into requests."""

    size: int
    terminated: bool = False
    """Whether each part ends in a terminator, which the next one overwrites."""

    @property
    def step(self) -> int:
        """Return the words by which each part gets further."""
        return self.size - self.terminated


def text_splits(words: int, first: TextSplit) -> Iterator[TextSplit]:
    """Yield the ways to send a text, for as long as the one before fails."""
    yield first
    if words > first.size and not first.terminated:
        # JUMO wants a terminator with every text, and may mean every write.
        yield TextSplit(first.size, terminated=True)
    size = min(words, first.size)
    while size > SHORTEST:
        size = max(size // 2, SHORTEST)
        yield TextSplit(size, terminated=True)


class PendingWrite:
    """The new words of one point, or of neighbours that must change together."""

    def __init__(
        self, points: Sequence[Point], encode: Callable[[], list[int]]
    ) -> None:
        """Take the points in the order of their addresses."""
        self.points = points
        self.point = points[0]
        self._encode = encode
        self.words = encode()
        self.expected: dict[Point, Value] = {}
        self.partly_sent = False
        """Whether a part may have arrived without the rest, which then must follow."""

    @property
    def is_text(self) -> bool:
        """Whether it may be cut at all."""
        return isinstance(self.point.format, Text)

    def begin(self, split: TextSplit) -> None:
        """Take the value anew, for the first request is about to go out."""
        self.words = self._encode()
        for point in self.points:
            start = point.address - self.point.address
            self.expected[point] = point.format.decode(
                self.words[start : start + point.format.size]
            )
        self.partly_sent |= len(self.words) > split.size

    def starts(self, split: TextSplit) -> range:
        """Return where each request begins."""
        return range(0, max(1, len(self.words) - split.terminated), split.step)

    def part(self, start: int, split: TextSplit) -> list[int]:
        """Return one request's words."""
        if start + split.size >= len(self.words):
            return self.words[start:]
        return self.words[start : start + split.step] + [0] * split.terminated


class UnprovenWrites:
    """The points of writes that failed, and may yet take effect."""

    def __init__(self) -> None:
        """Start without any."""
        self._until: dict[Point, float] = {}

    def add(self, points: Iterable[Point]) -> None:
        """Watch those that have an entity."""
        shown = (point for point in points if point.rate is not Rate.ON_DEMAND)
        self._until |= dict.fromkeys(shown, time.monotonic() + UNPROVEN_SECONDS)

    def points(self) -> list[Point]:
        """Return those whose time is not over."""
        now = time.monotonic()
        self._until = {point: end for point, end in self._until.items() if end > now}
        return list(self._until)
