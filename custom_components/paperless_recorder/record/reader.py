"""Read one instrument's past from the record. This blocks."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import compress, pairwise, repeat
import math
from operator import ne, truediv
from pathlib import Path
import sqlite3
from typing import Any, override
import zlib

from homeassistant.util.json import json_loads, json_loads_object

from .blocks import IN_SERIES, Block, group, pack
from .database import (
    BUSY_TIMEOUT,
    SCHEMA,
    JournalEntry,
    PendingWrites,
    as_stored,
    check_format,
    unpacked_chunks,
)
from .encoding import DamagedError, unseal
from .packing import SINGLES, unpack_integers, unpack_numbers
from .retention import KeptBlock, Retention
from .stretch import (
    DAMAGED,
    DISABLED,
    NO_DATA,
    OK,
    STOPPED,
    UNAVAILABLE,
    Numbers,
    Packed,
    Stretch,
)
from .summary import Summary

type Listed = tuple[str | None, list[list[Any]]]
"""A point's unit in a block, and the moments at which it showed something new."""

NOT_LISTED: Listed = None, []
CANNOT_WRITE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR)


@dataclass(slots=True)
class _Head:
    """A block's place in time. Its content is in the file, or else at hand."""

    start: float
    until: float
    ended: str | None
    content: int | Block


@dataclass
class Span:
    """The blocks of a period in the order of their recording, and its gaps."""

    start: float
    end: float
    parts: list[_Head | Stretch] = field(default_factory=list)
    set_back: list[tuple[float, float]] = field(default_factory=list)
    """From where to where the clock went back."""

    @property
    def gaps(self) -> list[Stretch]:
        """Return the times without polls."""
        return [part for part in self.parts if isinstance(part, Stretch)]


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


def open_reader(path: Path | None, name: str, unsaved: PendingWrites) -> Reader:
    """Return a view that later commits do not change. Without a file, it has less."""
    file = _open_file(path) if path and path.exists() else None
    if file is None:
        file = sqlite3.connect(":memory:", check_same_thread=False)
        file.executescript(SCHEMA)
    with ExitStack() as on_failure:
        on_failure.callback(file.close)
        reader = Reader(file, name, unsaved)
        on_failure.pop_all()
    return reader


def _open_file(path: Path) -> sqlite3.Connection | None:
    try:
        return _connect(path, "mode=ro")
    except sqlite3.OperationalError as error:
        # Even to read, SQLite makes files beside it, unless told that nobody writes.
        log = Path(f"{path}-wal")
        if getattr(error, "sqlite_errorcode", 0) & 0xFF not in CANNOT_WRITE or (
            log.exists() and log.stat().st_size
        ):
            raise
        return _connect(path, "immutable=1")


def _connect(path: Path, option: str) -> sqlite3.Connection | None:
    """Return None if the file has no tables yet."""
    uri = f"{path.absolute().as_uri()}?{option}"
    file = sqlite3.connect(uri, timeout=BUSY_TIMEOUT, uri=True, check_same_thread=False)
    with ExitStack() as unless_used:
        unless_used.callback(file.close)
        file.execute("BEGIN")
        if not check_format(file):
            return None
        unless_used.pop_all()
    return file


class Reader:
    """Gives each point's past as stretches."""

    def __init__(
        self, connection: sqlite3.Connection, name: str, unsaved: PendingWrites
    ) -> None:
        """Take what the file has of an instrument, and what it is yet to get."""
        self.close = connection.close
        self.has_file = True
        """Whether the file could be read."""
        self._query = connection.execute
        find = "SELECT id FROM instruments WHERE name = ?"
        row = self._query(find, [(name, *unsaved.formerly)[-1]]).fetchone()
        self._instrument: int = row[0] if row else -1
        chunks = unpacked_chunks(connection, self._instrument)
        chunks += as_stored(unsaved.chunks)
        self._recent = [
            _Head(block.start / 1000, block.until / 1000, block.ended, block)
            for block in map(pack, group(chunks))
        ]
        self._unsaved_entries = unsaved.entries
        self._times = lru_cache(4)(unpack_integers)
        self._listings: dict[int, dict[str, Listed] | None] = {}
        self._wanted: Collection[str] = ()
        self._parse = lru_cache(64)(self._parse_listing)

    def journal(
        self, *kinds: str, start: float = 0, end: float = math.inf
    ) -> list[JournalEntry]:
        """Return the entries of these kinds, in the order of their recording."""
        rows = self._query(
            "SELECT time, kind, point, details FROM journal WHERE instrument = ?"
            f" AND kind IN ({', '.join('?' * len(kinds))}) AND time >= ? AND time < ?"
            " ORDER BY id",
            [self._instrument, *kinds, start, end],
        )
        try:
            entries = [
                JournalEntry(at, kind, point, json_loads_object(text))
                for at, kind, point, text in rows
            ]
        except ValueError as error:
            raise DamagedError("a journal entry is unreadable") from error
        unsaved = (
            e
            for e in self._unsaved_entries
            if e.kind in kinds and start <= e.time < end
        )
        return entries + list(unsaved)

    def retention(self) -> Retention | None:
        """Return how long the instrument is kept, if the record knows it."""
        find = "SELECT keep_days FROM instruments WHERE id = ?"
        if not (row := self._query(find, [self._instrument]).fetchone()):
            return None
        blocks = self._query(
            "SELECT start / 1e3, until / 1e3, (SELECT age FROM clock) - age"
            " FROM blocks WHERE instrument = ? ORDER BY id",
            [self._instrument],
        )
        recent = (KeptBlock(each.start, each.until, 0) for each in self._recent)
        return Retention(row[0], [*map(KeptBlock._make, blocks), *recent])

    def want(self, points: Collection[str]) -> None:
        """Name all points that will be read, so that each block is parsed once."""
        self._wanted = points
        self._listings.clear()
        self._parse.cache_clear()

    def span(self, start: float, end: float) -> Span:
        """Return what the record has of a period."""
        rows = self._query(
            "SELECT start / 1e3, until / 1e3, ended, id FROM blocks WHERE id IN ("
            " SELECT id FROM blocks WHERE instrument = ? AND until >= ? AND start <= ?"
            ") ORDER BY id",
            [self._instrument, start * 1000 - 1, end * 1000 + 1],
        )
        heads = [
            head
            for head in (*(_Head(*row) for row in rows), *self._recent)
            if head.start < end and (head.until > start or head.start >= start)
        ]
        span = Span(start, end)
        span.set_back = [
            (a.until, b.start) for a, b in pairwise(heads) if b.start < a.until
        ]
        gaps = self._gaps(heads, start, end)[::-1]
        for head in heads:
            while gaps and gaps[-1].until <= head.start:
                span.parts.append(gaps.pop())
            span.parts.append(head)
        span.parts += gaps[::-1]
        return span

    def _gaps(self, heads: list[_Head], start: float, end: float) -> list[Stretch]:
        gaps, covered, reason = [], start, self._reason_at(start)
        for head in sorted(heads, key=lambda head: head.start):
            if head.start > covered:
                gaps.append(Stretch.gap(covered, reason, head.start))
            if head.until >= covered:
                covered, reason = head.until, head.ended or STOPPED
        return gaps + [Stretch.gap(covered, reason, end)] * (covered < end)

    def _reason_at(self, time: float) -> str:
        """Return why a gap lasts at this time. Before the record, there is no data."""
        row = self._query(
            "SELECT until / 1e3, ended FROM blocks WHERE instrument = ? AND until <= ?"
            " ORDER BY until DESC LIMIT 1",
            [self._instrument, time * 1000 + 0.5],
        ).fetchall()
        ends = [*row, *((h.until, h.ended) for h in self._recent if h.until <= time)]
        return (max(ends, key=lambda end: end[0])[1] or STOPPED) if ends else NO_DATA

    def listed(self, span: Span) -> set[str]:
        """Return the wanted points that were enabled at some time of a span."""
        heads = (part for part in span.parts if isinstance(part, _Head))
        listings = {id(each): each for each in map(self._listing, heads) if each}
        return set().union(*listings.values())

    def stretches(self, span: Span, point: str) -> Iterator[Stretch | Packed]:
        """Yield stretches that cover the span without a hole."""
        held: Stretch | None = None
        steady: Listed | None = None
        for part in span.parts:
            listed = None if isinstance(part, Stretch) else self._listed(part, point)
            if (
                held
                and listed
                and listed == steady
                and isinstance(part, _Head)
                and held.until == part.start
            ):
                held.until = min(part.until, span.end)
                continue
            found = (
                [part]
                if isinstance(part, Stretch)
                else self._of_block(part, point, listed, span)
            )
            steady = None
            for stretch in found:
                if held:
                    yield held
                    held = None
                if isinstance(stretch, Packed):
                    yield stretch
                else:
                    held = stretch
                    steady = listed if listed and _is_steady(listed) else None
        if held:
            yield held

    def _listed(self, head: _Head, point: str) -> Listed | None:
        """Return None if the block is damaged."""
        listing = self._listing(head)
        return None if listing is None else listing.get(point, NOT_LISTED)

    def _listing(self, head: _Head) -> dict[str, Listed] | None:
        content = head.content
        if isinstance(content, Block):
            listing = self._parse(content.points)
        elif (listing := self._listings.get(content)) is None:
            find = "SELECT points FROM blocks WHERE id = ?"
            listing = self._parse(self._query(find, [content]).fetchone()[0])
            self._listings[content] = listing
        return listing

    def _parse_listing(self, packed: bytes) -> dict[str, Listed] | None:
        try:
            whole: Any = json_loads(zlib.decompress(packed))
        except zlib.error, TypeError:
            return None
        units, points = whole["units"], whole["points"]
        return {
            key: (units.get(key), points[key]) for key in self._wanted if key in points
        }

    def _of_block(
        self, head: _Head, point: str, listed: Listed | None, span: Span
    ) -> Iterator[Stretch | Packed]:
        start, until = max(head.start, span.start), min(head.until, span.end)
        if listed is None or listed is NOT_LISTED:
            yield Stretch.gap(start, DISABLED if listed else DAMAGED, until)
            return
        unit, entries = listed
        if entries[0][0]:
            entries = [[0, None], *entries]
        try:
            moments = (
                _Seconds(self._moments(head)) if len(entries) > 1 else [head.start]
            )
        except DamagedError:
            yield Stretch.gap(start, DAMAGED, until)
            return
        times = [moments[place] for place, _ in entries]
        for (place, shown), time, ends in zip(
            entries, times, [*times[1:], head.until], strict=True
        ):
            if time >= span.end or (ends <= span.start and time < span.start):
                continue
            if shown != IN_SERIES:
                if (
                    ends > max(time, span.start)
                    or ends == head.until
                    or time > span.start
                ):
                    yield _single(shown, unit, max(time, start), min(ends, until))
            elif (packed := self._packed(head, point, place, unit)) is None:
                yield Stretch.gap(max(time, start), DAMAGED, min(ends, until))
            elif span.start < time and ends < span.end:
                yield packed
            elif stretch := _clipped(packed.open(), span):
                yield stretch

    def _moments(self, head: _Head) -> list[int]:
        """Return a block's times, in milliseconds."""
        if isinstance(content := head.content, Block):
            return self._times(unseal(content.moments))
        find = "SELECT moments FROM blocks WHERE id = ?"
        return self._times(unseal(self._query(find, [content]).fetchone()[0]))

    def _packed(
        self, head: _Head, point: str, first: int, unit: str | None
    ) -> Packed | None:
        """Return None if its summary is damaged. The rest is checked when opened."""
        numbers: int | bytes
        try:
            if isinstance(block := head.content, Block):
                series = next(
                    s for s in block.series if (s.point, s.first) == (point, first)
                )
                summary, numbers = series.summary, series.numbers
            else:
                row = self._query(
                    "SELECT summary, numbers FROM series"
                    " WHERE block = ? AND point = ? AND first = ?",
                    [block, point, first],
                ).fetchone()
                if row is None:
                    return None
                summary, numbers = row
            figures = Summary.unpack(unseal(summary))
        except DamagedError:
            return None
        read = partial(self._numbers, head, first, numbers)
        return Packed(figures, unit, partial(_opened, read, unit, figures), read)

    def _numbers(
        self, head: _Head, first: int, numbers: int | bytes, *, exact: bool = False
    ) -> Numbers:
        if isinstance(numbers, int):
            find = "SELECT packed FROM numbers WHERE id = ?"
            numbers = bytes(next(self._query(find, [numbers]), [b""])[0])
        values = unpack_numbers(packed := unseal(numbers), exact=exact)
        times = _Seconds(self._moments(head)[first : first + len(values)])
        return Numbers(times, values, exact or packed[0] != SINGLES)


def _is_steady(listed: Listed) -> bool:
    return listed is NOT_LISTED or all(
        place == 0 and shown != IN_SERIES for place, shown in listed[1]
    )


def _single(shown: Any, unit: str | None, time: float, until: float) -> Stretch:
    match shown:
        case None:
            return Stretch.gap(time, UNAVAILABLE, until)
        case [marker]:
            return Stretch.gap(time, marker, until)
        case bool():
            shown = "on" if shown else "off"
    return Stretch([time], [str(shown)], OK, unit, until)


def _opened(
    read: partial[Numbers],
    unit: str | None,
    summary: Summary,
) -> Stretch:
    try:
        times, values, _ = read(exact=True)
    except DamagedError:
        return Stretch.gap(summary.start, DAMAGED, summary.until)
    changed = [True, *map(ne, values[1:], values, strict=False)]
    states = list(map(str, compress(values, changed)))
    return Stretch(list(compress(times, changed)), states, OK, unit, summary.until)


def _clipped(stretch: Stretch, span: Span) -> Stretch | None:
    """Return the part within the span. A value at its very end is outside."""
    first = max(bisect_right(stretch.times, span.start) - 1, 0)
    stop = bisect_left(stretch.times, span.end)
    if first >= stop:
        return None
    times = [max(stretch.times[first], span.start), *stretch.times[first + 1 : stop]]
    return Stretch(
        times,
        stretch.states[first:stop],
        stretch.status,
        stretch.unit,
        min(stretch.until, span.end),
    )
