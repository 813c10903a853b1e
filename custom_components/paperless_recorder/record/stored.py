"""Read an instrument's rows from one file, and check each. This is blocking I/O."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
import math
import sqlite3
from typing import Any, NoReturn, cast
from zlib import crc32

from homeassistant.util.json import json_loads_object

from .blocks import Block, Series, pack, parse_listing, series_in
from .encoding import DamagedError, DamageFoundError, is_damage, is_sealed, unseal
from .journal import ALARM, JournalEntry
from .recording import Chunk, gap_marker
from .schema import (
    BLOCK_HEADER,
    ENTRY_HEADER,
    BlockHeader,
    EntryHeader,
    InstrumentRow,
    content_checksum,
    is_intact,
)
from .seals import LOST_CHECKSUMS, checksums_in
from .segment import DAMAGED

ONE_SERIES = "series WHERE block = ? AND point = ? AND first = ?"
ALARM_ROWS = f"journal WHERE instrument = ? AND kind = '{ALARM}'"


def stop_at_damage(cause: str) -> NoReturn:
    """Stop a reading at damage, by raising `DamageFoundError`."""
    raise DamageFoundError(cause)


def pass_over_damage(cause: str) -> None:
    """Let the reading go on, with a gap where the damage is."""


class StoredInstrument:
    """Reads an instrument's rows, with a placeholder for each one that is lost."""

    def __init__(
        self,
        connection: sqlite3.Connection,
        row: InstrumentRow,
        on_damage: Callable[[str], None] = stop_at_damage,
    ) -> None:
        """Call `on_damage` for all damage that no salvage has marked as lost yet."""
        self.row = row
        self._connection = connection
        self._on_damage = on_damage

    def rows(self, sql: str, *parameters: object) -> Iterator[Any]:
        """Yield a query's rows, up to the first that SQLite finds damaged."""
        try:
            yield from self._connection.execute(sql, parameters)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not is_damage(error):
                raise
            self._on_damage(str(error))

    def value(self, sql: str, *parameters: object) -> Sequence[Any]:
        """Return the row that must exist for a query, or raise `DamagedError`."""
        try:
            row: Sequence[Any] | None = self._connection.execute(
                sql, parameters
            ).fetchone()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not is_damage(error):
                raise
            self.fail(str(error))
        return row or self.fail("a row is missing")

    def fail(self, cause: str) -> NoReturn:
        """Report damage, and raise `DamagedError` if the reading is to go on."""
        self._on_damage(cause)
        raise DamagedError(cause)

    def block_headers(self) -> Iterator[BlockHeader]:
        """Yield a header for every block, in the order of recording."""
        row = self.row
        (expected, last), until, age = row.blocks, row.since or 0, 0.0
        for columns in self.rows(
            f"SELECT {BLOCK_HEADER}, id, checksum FROM blocks WHERE instrument = ?"
            " ORDER BY sequence",
            row.id,
        ):
            header = BlockHeader._make(columns[:-1])
            if is_intact(header, columns[-1]) and expected <= header.sequence <= last:
                if header.sequence > expected:
                    lost = range(expected, header.sequence)
                    yield from self._lost_blocks(lost, until, header.start, header.age)
                yield header
                expected, until, age = header.sequence + 1, header.until, header.age
            else:
                self._on_damage("a block's header is wrong")
        if expected <= last:
            first = next(iter(self._numbered_chunks().values()), None)
            end = first["start"] if first else row.until
            lost = range(expected, last + 1)
            yield from self._lost_blocks(lost, until, end, max(age, row.age))

    def _lost_blocks(
        self, sequences: range, since: int, until: int, age: float
    ) -> Iterator[BlockHeader]:
        """Yield headers that cover the time between the lost blocks' neighbours."""
        self._on_damage("a block is missing")
        start, end = sorted((since, until))
        for sequence in sequences:
            yield BlockHeader(self.row.id, sequence, start, end, DAMAGED, age)
            start = end

    def _numbered_chunks(self) -> dict[int, Chunk]:
        chunks: dict[int, Chunk] = {}
        find = "SELECT piece FROM pieces WHERE instrument = ? ORDER BY id"
        for (data,) in self.rows(find, self.row.id):
            with suppress(DamagedError):
                chunk: dict[str, Any] = json_loads_object(unseal(data))
                *follows, number = chunk.pop("place")
                if follows == [self.row.id, self.row.blocks[1]]:
                    chunks[number] = cast(Chunk, chunk)
        return dict(sorted(chunks.items()))

    def chunks(self) -> list[Chunk]:
        """Return the chunks that are in no block yet, with a gap for each lost one."""
        row, found = self.row, self._numbered_chunks()
        if list(found) == list(range(row.chunks)):
            return list(found.values())
        self._on_damage("a chunk is missing")
        until = row.since or 0
        for header in self.block_headers():
            until = header.until
        chunks, expected = [], 0
        for number, chunk in found.items():
            if number > expected:
                chunks.append(lost_chunk(until, chunk["start"]))
            chunks.append(chunk)
            expected, until = number + 1, chunk["until"]
        return chunks + [lost_chunk(until, row.until)] * (expected < row.chunks)

    def entries(
        self, kind: str, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[tuple[EntryHeader, JournalEntry]]:
        """Yield a period's journal entries of one kind, in the order of recording."""
        for header, details in self.entry_rows(kind, start, end):
            if start <= header.time < end:
                entry = JournalEntry(header.time, kind, header.point, damaged=True)
                if details:
                    stored = json_loads_object(details)
                    entry = JournalEntry(header.time, kind, header.point, stored)
                yield header, entry

    def entry_rows(
        self, kind: str, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[tuple[EntryHeader, bytes]]:
        """Yield the header of each entry of a kind, with details if in the period."""
        row = self.row
        expected, last = row.journal.get(kind, (1, 0))
        # A lost entry may have come at any time after the one before it.
        lost = EntryHeader(row.id, kind, 0, (row.since or 0) / 1000, None, 0, row.age)
        for *fields, checksum in self.rows(
            f"SELECT {ENTRY_HEADER}, id, checksum FROM journal"
            " WHERE instrument = ? AND kind = ? ORDER BY sequence",
            row.id,
            kind,
        ):
            header = EntryHeader._make(fields)
            if not (
                is_intact(header, checksum) and expected <= header.sequence <= last
            ):
                self._on_damage("a journal entry's header is wrong")
                continue
            if header.sequence > expected:
                lost = lost._replace(age=header.age)
                yield from self._lost_entries(range(expected, header.sequence), lost)
            yield header, self._details(header) if start <= header.time < end else b""
            expected, lost = header.sequence + 1, header
        yield from self._lost_entries(range(expected, last + 1), lost)

    def alarm_entries(self, start: float, end: float) -> Iterator[JournalEntry]:
        """Yield the intact entries of each alarm that can have been on in a period.

        SQLite selects them, since checking a long journal takes seconds. So unlike
        `entries`, this does not notice an entry that is missing.
        """
        earlier = self._starts_of_alarms_on_at(start)
        for *fields, checksum in self.rows(
            f"SELECT {ENTRY_HEADER}, id, checksum FROM {ALARM_ROWS} AND time < ?"
            f" AND (time >= ? OR time IN ({', '.join('?' * len(earlier))}))"
            " ORDER BY sequence",
            self.row.id,
            end,
            start,
            *earlier,
        ):
            header = EntryHeader._make(fields)
            if not is_intact(header, checksum):
                self._on_damage("a journal entry's header is wrong")
            elif details := self._details(header):
                stored = json_loads_object(details)
                yield JournalEntry(header.time, ALARM, header.point, stored)

    def _starts_of_alarms_on_at(self, time: float) -> set[float]:
        """Return when those alarms began that can have lasted until a time.

        Each point's last alarm before it is among them, as a kill can lose an end.
        """
        earlier = f"{ALARM_ROWS} AND time < ?"
        ended_later = self.rows(
            f"SELECT time FROM {earlier} AND"
            " iif(json_valid(details), json_extract(details, '$.end') >= ?, 0)",
            self.row.id,
            time,
            time,
        )
        latest: dict[str, float] = {}
        for point, start in self.rows(
            f"SELECT point, time FROM {earlier}", self.row.id, time
        ):
            latest[point] = max(start, latest.get(point, start))
        return {*latest.values(), *(start for (start,) in ended_later)}

    def _lost_entries(
        self, sequences: range, before: EntryHeader
    ) -> Iterator[tuple[EntryHeader, bytes]]:
        for sequence in sequences:
            self._on_damage("a journal entry is missing")
            yield before._replace(sequence=sequence, point=None, content=0, id=0), b""

    def _details(self, header: EntryHeader) -> bytes:
        with suppress(DamagedError):
            find = "SELECT CAST(details AS BLOB) FROM journal WHERE id = ?"
            (details,) = self.value(find, header.id)
            if isinstance(details, bytes) and crc32(details) == header.content:
                return details
            self.fail("a journal entry has changed")
        return b""


def lost_chunk(since: int, until: int) -> Chunk:
    """Return a chunk that stands for lost ones, and reads as damaged."""
    return gap_marker(min(since, until), DAMAGED) | {"until": max(since, until)}


class StoredBlock:
    """A block in the record's file. Each method can raise `DamagedError`.

    It copies the header's fields and does not keep the header. A year has thousands of
    blocks, and more objects set off full garbage collections, which stop every thread.
    """

    __slots__ = "_content", "ended", "id", "instrument", "seals", "start", "until"

    def __init__(self, instrument: StoredInstrument, header: BlockHeader) -> None:
        """Copy a header's fields, with the times in seconds."""
        self.instrument = instrument
        self.id = header.id
        self.start, self.until = header.start / 1000, header.until / 1000
        self.ended = header.ended
        self._content = header.content
        self.seals = b""

    def points(self, fetched: Sequence[Any] | None = None) -> bytes:
        """Return the packed list of the block's points. Call this first.

        A row that was `fetched` for it is checked like any other.
        """
        if not self._content:
            raise DamagedError("the block is lost")
        find = "SELECT points, moments, seals FROM blocks WHERE id = ?"
        points, moments, seals = fetched or self.instrument.value(find, self.id)
        if not (
            type(points) is type(moments) is type(seals) is bytes
            and content_checksum((points, moments, seals)) == self._content
        ):
            self.instrument.fail("a block has changed")
        self.seals = seals
        return points

    def moments(self) -> bytes:
        """Return the packed times of the block, with their checksum."""
        find = "SELECT moments FROM blocks WHERE id = ?"
        return self._sealed(self.instrument.value(find, self.id)[0])

    def summary(self, point: str, first: int, index: int) -> bytes:
        """Return the summary of the nth series, with its checksum."""
        seals, find = self._seals_of(index), f"SELECT summary FROM {ONE_SERIES}"
        (summary,) = self.instrument.value(find, self.id, point, first)
        return self._sealed(summary, seals[:4])

    def numbers(self, point: str, first: int, index: int) -> bytes:
        """Return the packed numbers of the nth series, with their checksum."""
        seals = self._seals_of(index)
        (packed,) = self.instrument.value(
            f"SELECT packed FROM numbers WHERE id = (SELECT numbers FROM {ONE_SERIES})",
            self.id,
            point,
            first,
        )
        return self._sealed(packed, seals[4:])

    def _seals_of(self, index: int) -> bytes:
        seals = checksums_in(self.seals, index)
        if seals == LOST_CHECKSUMS:
            raise DamagedError("the series is lost")
        return seals

    def _sealed(self, data: object, checksum: bytes = b"") -> bytes:
        """Return data if its own checksum is right and equals the expected one."""
        if not (
            isinstance(data, bytes) and is_sealed(data) and data.endswith(checksum)
        ):
            self.instrument.fail("a series or its times have changed")
        return data

    def load(self) -> Block:
        """Return the intact parts of the block. A lost series has empty bytes."""
        times = round(self.start * 1000), round(self.until * 1000), self.ended
        try:
            points, moments = self.points(), self.moments()
            try:
                listed = series_in(parse_listing(points))
            except DamagedError as error:
                self.instrument.fail(str(error))
        except DamagedError:
            return Block(*times, b"", b"", ())
        series = []
        for index, (point, first) in enumerate(listed):
            try:
                summary = self.summary(point, first, index)
                numbers = self.numbers(point, first, index)
            except DamagedError:
                summary = numbers = b""
            series.append(Series(point, first, summary, numbers))
        return Block(*times, moments, points, series)


class UnpackedBlock:
    """Chunks that are in no block yet, with the interface of a `StoredBlock`."""

    instrument = None

    def __init__(self, chunks: list[Chunk]) -> None:
        """Hold a group of chunks, which is packed on first use."""
        self.start, self.until = chunks[0]["start"] / 1000, chunks[-1]["until"] / 1000
        self.ended = chunks[-1]["ended"]
        self._chunks = chunks

    @cached_property
    def _block(self) -> Block:
        return pack(self._chunks)

    @property
    def seals(self) -> bytes:
        """Return the seals of the block's series."""
        return self._block.seals

    def points(self) -> bytes:
        """Return the packed list of the block's points."""
        return self._block.points

    def moments(self) -> bytes:
        """Return the packed times of the block, with their checksum."""
        return self._block.moments

    def summary(self, point: str, first: int, index: int) -> bytes:
        """Return the summary of the nth series."""
        return self._block.series[index].summary

    def numbers(self, point: str, first: int, index: int) -> bytes:
        """Return the packed numbers of the nth series."""
        return self._block.series[index].numbers


type TimedBlock = StoredBlock | UnpackedBlock
"""A block with `start` and `until` in seconds, and the reason why it `ended`."""
