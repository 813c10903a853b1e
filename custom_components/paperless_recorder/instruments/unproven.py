"""The points of writes that failed, and may yet take effect."""

from collections.abc import Iterable
import time

from .registers.point import Point, Rate

WATCH_TIME = 30


class Unproven:
    """Points that are worth reading again for a while."""

    def __init__(self) -> None:
        """Start without any."""
        self._until: dict[Point, float] = {}

    def add(self, points: Iterable[Point]) -> None:
        """Watch those that have an entity."""
        shown = (point for point in points if point.rate is not Rate.ON_DEMAND)
        self._until |= dict.fromkeys(shown, time.monotonic() + WATCH_TIME)

    def points(self) -> list[Point]:
        """Return those whose time is not over."""
        now = time.monotonic()
        self._until = {point: end for point, end in self._until.items() if end > now}
        return list(self._until)
