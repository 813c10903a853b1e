"""Join blocks whose listings agree on the wanted points, to read them as one run."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
import math
from typing import Any, NamedTuple

from .blocks import IN_SERIES, parse_listing, series_in
from .bulk import intact_points
from .encoding import DamagedError, as_json
from .journal import JournalEntry
from .segment import Segment
from .stored import TimedBlock
from .timeline import BlockPart, Span

# This bounds the memory that unpacking joined series takes.
MAX_JOINED_BLOCKS = 24


class Listed(NamedTuple):
    """One point's entry in a block's listing."""

    unit: str | None
    changes: list[list[Any]]
    """The index of each moment at which the point changed, with the new value."""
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


class BlockGroup(NamedTuple):
    """Consecutive blocks of a run whose series can be read as one."""

    first: int
    """The place of the first block in the run."""
    blocks: list[TimedBlock]
    is_whole: bool
    """Whether neither a rule nor an end of the period touches the blocks."""


@dataclass
class Run:
    """Consecutive blocks with the same listing, and no gap or rule between them."""

    start: float
    until: float
    listing: dict[str, Listed] | None
    """The entry of each wanted point, or None if the blocks are damaged."""
    parts: list[BlockPart]
    edges: Sequence[float]
    """The edges of a trend's buckets. It is empty for any other reading."""

    @cached_property
    def groups(self) -> list[BlockGroup]:
        """Divide the blocks, so that only whole ones in one bucket stay together."""
        groups: list[BlockGroup] = []
        bucket_end = -math.inf
        for at, (block, since, before) in enumerate(self.parts):
            if not (since < block.start and block.until < before):
                groups.append(BlockGroup(at, [block], is_whole=False))
                bucket_end = -math.inf
            elif block.until > bucket_end or at - groups[-1].first == MAX_JOINED_BLOCKS:
                groups.append(BlockGroup(at, [block], is_whole=True))
                edge = bisect_right(self.edges, block.start)
                bucket_end = self.edges[edge] if edge < len(self.edges) else -math.inf
            else:
                groups[-1].blocks.append(block)
        return groups

    def listed(self, point: str) -> Listed | None:
        """Return a point's entry in the listing, or None if the blocks are damaged."""
        return None if self.listing is None else self.listing.get(point, NOT_LISTED)


class Runs:
    """Reads and checks the listings of a span's blocks once, for all wanted points."""

    def __init__(self, wanted: Collection[str]) -> None:
        """Remember the wanted points. A span's blocks are read on first use."""
        self.edges: Sequence[float] = ()
        self._wanted = wanted
        self._listings: dict[bytes, dict[str, Listed]] = {}
        """The distinct listings. Most blocks differ only in unwanted points."""
        self._by_span: dict[Span, list[Run | Segment | JournalEntry]] = {}

    def of(self, span: Span) -> list[Run | Segment | JournalEntry]:
        """Return a span's parts, with runs in place of its blocks."""
        if span not in self._by_span:
            self._by_span[span] = self._join(span)
        return self._by_span[span]

    def _join(self, span: Span) -> list[Run | Segment | JournalEntry]:
        parts: list[Run | Segment | JournalEntry] = []
        run, parse = None, lru_cache(64)(self._parse_listing)
        points = intact_points(span.blocks)
        for part in span.parts:
            if not isinstance(part, BlockPart):
                parts.append(part)
                run = None
                continue
            block, since, before = part
            start, until = max(block.start, since), min(block.until, before)
            try:
                listing = parse(next(points))
            except DamagedError:
                listing = None
            if run and run.listing is listing and run.until == start:
                run.until = until
                run.parts.append(part)
            else:
                parts.append(run := Run(start, until, listing, [part], self.edges))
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
