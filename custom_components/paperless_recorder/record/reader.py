"""Read one instrument's past from the record. This blocks."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache, partial
from itertools import chain, compress, repeat
import math
from operator import ne, truediv
from pathlib import Path
import sqlite3
from typing import Any, NamedTuple, override

from .blocks import IN_SERIES, parse_listing, series_in
from .database import open_snapshot
from .encoding import DamagedError, is_damage
from .files import RecordFiles
from .journal import JournalEntry
from .packing import SINGLES, unpack_integers, unpack_numbers
from .pending import PendingWrites
from .retention import KeptBlock, Retention
from .schema import load_instruments
from .segment import DAMAGED, DISABLED, OK, UNAVAILABLE, Numbers, Packed, Segment
from .source import FileSource, PendingSource, Source, UnreadableSource, with_blocks
from .stored import StoredBlock, StoredInstrument, UnpackedBlock, pass_over_damage
from .summary import Summary
from .timeline import BlockPart, Span, TimedBlock, lay_out


class _Listed(NamedTuple):
    """What a block lists of one point."""

    unit: str | None
    changes: list[list[Any]]
    """Each moment at which the point showed something new, with that value."""
    first_series: int
    """How many of the block's series belong to the points before it."""


NOT_LISTED = _Listed(None, [], 0)


class _Seconds(Sequence[float]):
    """Turns milliseconds into seconds on demand, since few of them are asked for."""

    def __init__(self, milliseconds: list[int]) -> None:
        self._milliseconds = milliseconds

    @override
    def __len__(self) -> int:
        return len(self._milliseconds)

    @override
    def __iter__(self) -> Iterator[float]:
        return map(truediv, self._milliseconds, repeat(1000))

    @override
    def __getitem__(self, index: Any) -> Any:
        found = self._milliseconds[index]
        return _Seconds(found) if isinstance(index, slice) else found / 1000


def open_reader(
    path: Path | None,
    name: str,
    pending: PendingWrites,
    on_damage: Callable[[str], None] = pass_over_damage,
) -> Reader:
    """Return a view of an instrument's past that later commits do not change.

    `on_damage` hears of damage in the record's own file. Without a path, the view has
    only what is pending.
    """
    files = [*RecordFiles(path).unsalvaged(), path] if path else []
    sources: list[Source] = [PendingSource(pending)]
    stored: list[tuple[float, StoredInstrument]] = []
    former: str | None = (name, *pending.formerly)[-1]
    with ExitStack() as connections:
        for file in reversed(files):
            report = on_damage if file == path else pass_over_damage
            try:
                if not (connection := open_snapshot(file)):
                    continue
                connections.callback(connection.close)
                age, rows = load_instruments(connection)
            except (sqlite3.Error, UnicodeDecodeError) as error:
                if not is_damage(error):
                    raise
                report(str(error))
                sources.insert(0, UnreadableSource())
                continue
            if row := next((each for each in rows if each.name == former), None):
                former = row.first_name
                stored.insert(0, (age, StoredInstrument(connection, row, report)))
                sources.insert(0, FileSource(stored[0][1]))
        return Reader(sources, stored, connections.pop_all().close)


class Reader:
    """Gives an instrument's journal, and each point's past as segments."""

    def __init__(
        self,
        sources: Sequence[Source],
        stored: Sequence[tuple[float, StoredInstrument]],
        close: Callable[[], None],
    ) -> None:
        """Take the sources, oldest first, and each file's rows with its clock."""
        self.close = close
        self.has_file = True
        """Whether the record's file could be opened."""
        self._sources = sources
        self._stored = stored
        self._times = lru_cache(4)(unpack_integers)
        self._listings: dict[
            StoredBlock | UnpackedBlock, dict[str, _Listed] | None
        ] = {}
        self._wanted: Collection[str] = ()
        self._parse = lru_cache(64)(self._parse_listing)

    def entries(
        self, kind: str, start: float = 0, end: float = math.inf
    ) -> Iterator[JournalEntry]:
        """Yield the journal's entries of one kind in order, the damaged ones too."""
        for source in self._sources:
            yield from source.entries(kind, start, end)

    def journal(
        self, *kinds: str, start: float = 0, end: float = math.inf
    ) -> list[JournalEntry]:
        """Return the intact entries of these kinds, each kind in order of recording."""
        entries = (each for kind in kinds for each in self.entries(kind, start, end))
        return [each for each in entries if not each.damaged]

    def retention(self) -> Retention | None:
        """Return how long the instrument is kept, if the record knows it."""
        if not self._stored:
            return None
        blocks = [
            KeptBlock(each.start / 1000, each.until / 1000, age - each.age)
            for age, stored in self._stored
            for each in stored.block_headers()
        ]
        latest = self._stored[-1][1]
        blocks += [
            KeptBlock(each["start"] / 1000, each["until"] / 1000, 0)
            for each in latest.chunks()
        ]
        return Retention(latest.row.keep_days, blocks)

    def want(self, points: Collection[str]) -> None:
        """Name all points that will be read, so that each block is parsed once."""
        self._wanted = points
        self._listings.clear()
        self._parse.cache_clear()

    def span(self, start: float, end: float) -> Span:
        """Return what the record has of a period."""
        recorded = [source.recorded() for source in self._sources]
        return lay_out(
            with_blocks(chain.from_iterable(each.in_order for each in recorded)),
            [rule for each in recorded for rule in each.timed_rules],
            start,
            end,
        )

    def listed(self, span: Span) -> set[str]:
        """Return the wanted points that were enabled at some time of a span."""
        listings = {id(each): each for each in map(self._listing, span.blocks) if each}
        return set().union(*listings.values())

    def segments(self, span: Span, point: str) -> Iterator[Segment | Packed]:
        """Yield a point's segments, which cover the span without a hole."""
        parts = self.timeline(span, point)
        return (each for each in parts if not isinstance(each, JournalEntry))

    stretches = segments
    """The name that 1.2.0 released."""

    def timeline(
        self, span: Span, point: str
    ) -> Iterator[Segment | Packed | JournalEntry]:
        """Yield a point's segments, and its rules where they took effect."""
        held: Segment | None = None
        steady: _Listed | None = None
        for part in span.parts:
            listed = None
            found: Iterable[Segment | Packed | JournalEntry]
            if isinstance(part, BlockPart):
                listed = self._listed(part.block, point)
                start = max(part.block.start, part.since)
                if held and listed and listed == steady and held.until == start:
                    held.until = min(part.block.until, part.before)
                    continue
                found = self._of_block(part, point, listed)
            elif isinstance(part, Segment) or part.point in (point, None):
                found = [part]
            else:
                continue
            steady = None
            for each in found:
                if held:
                    yield held
                    held = None
                if isinstance(each, Segment):
                    held = each
                    steady = listed if listed and _is_steady(listed) else None
                else:
                    yield each
        if held:
            yield held

    def _listed(self, block: TimedBlock, point: str) -> _Listed | None:
        """Return what a block lists of a point, or None if the block is damaged."""
        listing = self._listing(block)
        return None if listing is None else listing.get(point, NOT_LISTED)

    def _listing(self, block: TimedBlock) -> dict[str, _Listed] | None:
        if (content := block.content) not in self._listings:
            try:
                self._listings[content] = self._parse(content.points())
            except DamagedError:
                self._listings[content] = None
        return self._listings[content]

    def _parse_listing(self, packed: bytes) -> dict[str, _Listed]:
        listing, first_series = parse_listing(packed), dict[str, int]()
        for index, (key, _) in enumerate(series_in(listing)):
            first_series.setdefault(key, index)
        units, points = listing["units"], listing["points"]
        return {
            key: _Listed(units.get(key), points[key], first_series.get(key, 0))
            for key in self._wanted
            if key in points
        }

    def _of_block(
        self, part: BlockPart, point: str, listed: _Listed | None
    ) -> Iterator[Segment | Packed]:
        block, since, before = part
        start, until = max(block.start, since), min(block.until, before)
        if listed is None or listed is NOT_LISTED:
            if start < until:
                yield Segment.gap(start, DISABLED if listed else DAMAGED, until)
            return
        unit, changes, series = listed
        if changes[0][0]:
            changes = [[0, None], *changes]
        try:
            moments = self._moments(block) if len(changes) > 1 else [block.start]
        except DamagedError:
            yield Segment.gap(start, DAMAGED, until)
            return
        times = [moments[place] for place, _ in changes]
        for (place, shown), time, ends in zip(
            changes, times, [*times[1:], block.until], strict=True
        ):
            index, series = series, series + (shown == IN_SERIES)
            if time >= before or (ends <= since and time < since):
                continue
            if shown != IN_SERIES:
                if ends > max(time, since) or ends == block.until or time > since:
                    yield _single(shown, unit, max(time, start), min(ends, until))
            elif (packed := self._packed(block, point, place, index, unit)) is None:
                yield Segment.gap(max(time, start), DAMAGED, min(ends, until))
            elif since < time and ends < before:
                yield packed
            elif segment := _clipped(packed.open(), since, before):
                yield segment

    def _moments(self, block: TimedBlock) -> _Seconds:
        return _Seconds(self._times(block.content.moments()[:-4]))

    def _packed(
        self, block: TimedBlock, point: str, first: int, index: int, unit: str | None
    ) -> Packed | None:
        """Return a series, unless its summary is damaged. It is opened later."""
        try:
            sealed, numbers = block.content.series(point, first, index)
        except DamagedError:
            return None
        summary = Summary.unpack(sealed[:-4])
        read = partial(self._numbers, block, first, numbers)
        return Packed(summary, unit, partial(_opened, read, unit, summary), read)

    def _numbers(
        self,
        block: TimedBlock,
        first: int,
        read: Callable[[], bytes],
        *,
        exact: bool = False,
    ) -> Numbers:
        values = unpack_numbers(packed := read()[:-4], exact=exact)
        times = self._moments(block)[first : first + len(values)]
        return Numbers(times, values, exact or packed[0] != SINGLES)


def _is_steady(listed: _Listed) -> bool:
    return all(place == 0 and shown != IN_SERIES for place, shown in listed.changes)


def _single(shown: Any, unit: str | None, time: float, until: float) -> Segment:
    match shown:
        case None:
            return Segment.gap(time, UNAVAILABLE, until)
        case [marker]:
            return Segment.gap(time, marker, until)
        case bool():
            shown = "on" if shown else "off"
    return Segment([time], [str(shown)], OK, unit, until)


def _opened(
    read: partial[Numbers],
    unit: str | None,
    summary: Summary,
) -> Segment:
    try:
        times, values, _ = read(exact=True)
    except DamagedError:
        return Segment.gap(summary.start, DAMAGED, summary.until)
    changed = [True, *map(ne, values[1:], values, strict=False)]
    states = list(map(str, compress(values, changed)))
    return Segment(list(compress(times, changed)), states, OK, unit, summary.until)


def _clipped(segment: Segment, since: float, before: float) -> Segment | None:
    """Return the part within a period. A value at its very end is outside."""
    first = max(bisect_right(segment.times, since) - 1, 0)
    stop = bisect_left(segment.times, before)
    if first >= stop:
        return None
    times = [max(segment.times[first], since), *segment.times[first + 1 : stop]]
    return Segment(
        times,
        segment.states[first:stop],
        segment.status,
        segment.unit,
        min(segment.until, before),
    )
