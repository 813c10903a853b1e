"""Read one instrument's past from the record. This is blocking I/O."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, compress
import math
from operator import ne
from pathlib import Path
import sqlite3
from typing import Any

from .blocks import IN_SERIES
from .bulk import intact_summaries
from .database import open_snapshot
from .encoding import DamagedError, is_damage
from .files import RecordFiles
from .journal import JournalEntry
from .moments import MomentCache
from .packing import SINGLES, unpack_numbers
from .pending import PendingWrites
from .quarters import QUARTER_SECONDS, has_quarters, outline
from .retention import KeptBlock, Retention
from .runs import NOT_LISTED, Listed, Run, Runs
from .schema import load_instruments
from .seals import joined_figures
from .segment import DAMAGED, DISABLED, OK, UNAVAILABLE, Numbers, Packed, Segment
from .source import FileSource, PendingSource, Source, UnreadableSource, with_blocks
from .stored import StoredInstrument, TimedBlock, pass_over_damage
from .summary import Summary
from .timeline import BlockPart, Span, lay_out

# A cached moment takes 24 bytes. With polls every 5 s, these are 1,000 blocks.
MAX_SHARED_MOMENTS = 750_000


def open_reader(
    path: Path | None,
    name: str,
    pending: PendingWrites,
    on_damage: Callable[[str], None] = pass_over_damage,
) -> Reader:
    """Return a view of an instrument's past that later commits do not change.

    `on_damage` is called for damage in the record's current file. Without a path, the
    view has only the pending writes.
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
        """Read from `sources`, oldest first. `stored` has each file's age and rows."""
        self.close = close
        self.has_file = True
        """Whether the record's file could be opened."""
        self._sources = sources
        self._stored = stored
        self._moments = MomentCache()
        self._runs = Runs(())
        self._wants_quarters = False
        self._spans: dict[tuple[float, float], Span] = {}

    def entries(
        self, kind: str, start: float = 0, end: float = math.inf
    ) -> Iterator[JournalEntry]:
        """Yield the journal's entries of one kind in order, the damaged ones too."""
        for source in self._sources:
            yield from source.entries(kind, start, end)

    def alarm_entries(self, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield the entries of each alarm that can have been on in a period."""
        for source in self._sources:
            yield from source.alarm_entries(start, end)

    def journal(
        self, *kinds: str, start: float = 0, end: float = math.inf
    ) -> list[JournalEntry]:
        """Return the intact entries of these kinds, each kind in order of recording."""
        entries = (each for kind in kinds for each in self.entries(kind, start, end))
        return [each for each in entries if not each.damaged]

    @property
    def oldest(self) -> float | None:
        """Return the time of the instrument's oldest stored value, if it has any."""
        starts = (stored.row.since for _, stored in self._stored)
        return next((each / 1000 for each in starts if each is not None), None)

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
        self._runs = Runs(points)

    def want_buckets(self, edges: Sequence[float]) -> None:
        """Say, after `want`, that each point will only be reduced to these buckets.

        The series of the blocks in one bucket then come as one, with a
        `Summary.for_bucket`. If the edges lie on quarters of an hour, `Packed.numbers`
        can give a series' `outline`.
        """
        self._runs.edges = edges
        self._moments = MomentCache(MAX_SHARED_MOMENTS)
        self._wants_quarters = not any(edge % QUARTER_SECONDS for edge in edges[1:-1])

    def span(self, start: float, end: float) -> Span:
        """Return the blocks, gaps and rules of a period."""
        if (start, end) not in self._spans:
            recorded = [source.recorded() for source in self._sources]
            self._spans[start, end] = lay_out(
                with_blocks(chain.from_iterable(each.in_order for each in recorded)),
                [rule for each in recorded for rule in each.timed_rules],
                start,
                end,
            )
        return self._spans[start, end]

    def listed(self, span: Span) -> set[str]:
        """Return the wanted points that were enabled at some time of a span."""
        runs = (each for each in self._runs.of(span) if isinstance(each, Run))
        return set().union(*(run.listing or () for run in runs))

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
        steady: Listed | None = None
        for part in self._runs.of(span):
            listed = None
            found: Iterable[Segment | Packed | JournalEntry]
            if isinstance(part, Run):
                listed = part.listed(point)
                if held and listed and listed == steady and held.until == part.start:
                    held.until = part.until
                    continue
                found = self._of_run(part, point, listed)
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
                    steady = listed if listed and listed.is_steady else None
                else:
                    yield each
        if held:
            yield held

    def _of_run(
        self, run: Run, point: str, listed: Listed | None
    ) -> Iterator[Segment | Packed]:
        if listed and listed.is_one_series:
            yield from self._of_series(run, point, listed)
            return
        for part in run.parts:
            for each in self._of_block(part, point, listed):
                if listed and listed.is_steady and isinstance(each, Segment):
                    each.until = run.until
                    yield each
                    return
                yield each

    def _of_series(
        self, run: Run, point: str, listed: Listed
    ) -> Iterator[Segment | Packed]:
        """Yield a point's series for a run in which one series fills each block."""
        unit, _, index = listed
        alone = (each.blocks[0] for each in run.groups if len(each.blocks) == 1)
        summaries = iter(intact_summaries(alone, point, index))
        for first, blocks, is_whole in run.groups:
            packed = None
            if len(blocks) > 1:
                packed = self._joined(blocks, point, index, unit)
            elif (sealed := next(summaries)) and is_whole:
                read = partial(self._numbers, blocks[0], point, 0, index)
                packed = self._as_packed(sealed, unit, read)
            if packed:
                yield packed
            else:
                for part in run.parts[first : first + len(blocks)]:
                    yield from self._of_block(part, point, listed)

    def _joined(
        self, blocks: Sequence[TimedBlock], point: str, index: int, unit: str | None
    ) -> Packed | None:
        """Return the series that fill some blocks as one, unless one is lost."""
        start, until = blocks[0].start, blocks[-1].until
        figures = joined_figures([each.seals for each in blocks], index)
        if figures is None or start == until:
            return None
        summary = Summary.for_bucket(start, until, *figures)
        read = partial(self._joined_numbers, blocks, point, index)
        return Packed(summary, unit, partial(_opened, read, unit, summary), read)

    def _of_block(
        self, part: BlockPart, point: str, listed: Listed | None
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
            moments = self._moments.of(block) if len(changes) > 1 else [block.start]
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

    def _packed(
        self,
        block: TimedBlock,
        point: str,
        first: int,
        index: int,
        unit: str | None,
    ) -> Packed | None:
        """Return a series that is still packed, or None if its summary is damaged."""
        try:
            sealed = block.summary(point, first, index)
        except DamagedError:
            return None
        read = partial(self._numbers, block, point, first, index)
        return self._as_packed(sealed, unit, read)

    def _as_packed(
        self, sealed_summary: bytes, unit: str | None, read: partial[Numbers]
    ) -> Packed:
        summary, numbers = Summary.unpack(sealed_summary), read
        if self._wants_quarters and has_quarters(sealed_summary):
            numbers = partial(outline, summary, sealed_summary)
        return Packed(summary, unit, partial(_opened, read, unit, summary), numbers)

    def _numbers(
        self,
        block: TimedBlock,
        point: str,
        first: int,
        index: int,
        *,
        exact: bool = False,
    ) -> Numbers:
        packed = block.numbers(point, first, index)[:-4]
        values = unpack_numbers(packed, exact=exact)
        times = self._moments.of(block)[first : first + len(values)]
        return Numbers(times, values, exact or packed[0] != SINGLES)

    def _joined_numbers(
        self,
        blocks: Sequence[TimedBlock],
        point: str,
        index: int,
        *,
        exact: bool = False,
    ) -> Numbers:
        """Return the numbers of the series that fill some blocks."""
        parts = [self._numbers(each, point, 0, index, exact=True) for each in blocks]
        times = [time for each in parts for time in each.times]
        return Numbers(times, [value for each in parts for value in each.values], True)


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
    """Cut a segment to a period. A value at the period's very end is left out."""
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
