"""Join blocks that list the same of the wanted points, to read them as one."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from .blocks import IN_SERIES, parse_listing, series_in
from .encoding import DamagedError, as_json
from .journal import JournalEntry
from .segment import Segment
from .timeline import BlockPart, Span


class Listed(NamedTuple):
    """What a block lists of one point."""

    unit: str | None
    changes: list[list[Any]]
    """Each moment at which the point showed something new, with that value."""
    first_series: int
    """How many of the block's series belong to the points before it."""

    @property
    def is_steady(self) -> bool:
        """Whether the point showed one value, or none, for all of the block."""
        return all(place == 0 and shown != IN_SERIES for place, shown in self.changes)

    @property
    def is_one_series(self) -> bool:
        """Whether one series fills all of the block."""
        return self.changes == [[0, IN_SERIES]]


NOT_LISTED = Listed(None, [], 0)


@dataclass(slots=True)
class Run:
    """Blocks that follow each other without a gap or a rule, and list the same."""

    start: float
    until: float
    listing: dict[str, Listed] | None
    """None if the blocks are damaged."""
    parts: list[BlockPart]

    def listed(self, point: str) -> Listed | None:
        """Return what each block lists of a point, or None if they are damaged."""
        return None if self.listing is None else self.listing.get(point, NOT_LISTED)


class Runs:
    """Reads and checks the lists of a span's blocks once, for all wanted points."""

    def __init__(self, wanted: Collection[str]) -> None:
        """Read nothing yet."""
        self._wanted = wanted
        self._listings: dict[bytes, dict[str, Listed]] = {}
        """One of each listing, since most blocks differ only in unwanted points."""
        self._by_span: dict[Span, list[Run | Segment | JournalEntry]] = {}

    def of(self, span: Span) -> list[Run | Segment | JournalEntry]:
        """Return a span's parts, with runs in place of its blocks."""
        if span not in self._by_span:
            self._by_span[span] = self._join(span)
        return self._by_span[span]

    def _join(self, span: Span) -> list[Run | Segment | JournalEntry]:
        parts: list[Run | Segment | JournalEntry] = []
        run, parse = None, lru_cache(64)(self._parse_listing)
        for part in span.parts:
            if not isinstance(part, BlockPart):
                parts.append(part)
                run = None
                continue
            block, since, before = part
            start, until = max(block.start, since), min(block.until, before)
            try:
                listing = parse(block.points())
            except DamagedError:
                listing = None
            if run and run.listing is listing and run.until == start:
                run.until = until
                run.parts.append(part)
            else:
                parts.append(run := Run(start, until, listing, [part]))
        return parts

    def _parse_listing(self, packed: bytes) -> dict[str, Listed]:
        listing, first_series = parse_listing(packed), dict[str, int]()
        for index, (key, _) in enumerate(series_in(listing)):
            first_series.setdefault(key, index)
        units, points = listing["units"], listing["points"]
        wanted = {
            key: (units.get(key), points[key], first_series.get(key, 0))
            for key in self._wanted
            if key in points
        }
        if (text := as_json(wanted)) not in self._listings:
            self._listings[text] = {key: Listed(*each) for key, each in wanted.items()}
        return self._listings[text]
