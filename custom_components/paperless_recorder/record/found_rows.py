"""Check the rows carved from a damaged record, and copy the intact ones."""

from abc import ABC, abstractmethod
import re
import sqlite3
from typing import Any, override
from zlib import crc32

from homeassistant.util.json import json_loads_object

from ..const import SECONDS_PER_DAY
from .blocks import parse_listing
from .carving import RowShape
from .encoding import DamagedError, is_sealed, unseal
from .packing import unpack_integers
from .schema import (
    BlockHeader,
    EntryHeader,
    InstrumentRow,
    content_checksum,
    is_intact,
    save_block,
    save_entry,
)

KIND_PATTERN = re.compile(rb"[a-z][a-z0-9_]*")
NAME_PATTERN = re.compile(rb"[ -~]+")


def _text(data: bytes | None) -> Any:
    return None if data is None else data.decode(errors="replace")


class FoundRows(ABC):
    """Collects carved rows. This base handles those common to all format versions."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        """Collect rows into the empty record that the connection belongs to."""
        self._connection = connection
        self.instruments: dict[int, InstrumentRow] = {}
        self.names: dict[int, str] = {}
        """The instruments' names as their index has them, without a checksum."""
        self.chunks: dict[bytes, tuple[int, int]] = {}
        """Each chunk, with its row's ID and its instrument."""

    @abstractmethod
    def shapes(self) -> list[RowShape]:
        """Return the shapes of the rows to search for."""
        return [
            RowShape("kb", self._take_numbers),
            RowShape("itibi", self._take_series),
            RowShape("kib", self._take_chunk),
            RowShape("ti", self._take_name),
        ]

    def _take_numbers(self, row: int, packed: bytes) -> bool:
        if whole := is_sealed(packed):
            self._connection.execute(
                "REPLACE INTO numbers VALUES (?, ?)", [row, packed]
            )
        return whole

    def _take_series(
        self, block: int, point: bytes, first: int, summary: bytes, numbers: int
    ) -> bool:
        if whole := is_sealed(summary):
            self._connection.execute(
                "REPLACE INTO series VALUES (?, ?, ?, ?, ?)",
                [block, _text(point), first, summary, numbers],
            )
        return whole

    def _take_chunk(self, row: int, instrument: int, data: bytes) -> bool:
        if whole := is_sealed(data):
            self.chunks[data] = row, instrument
        return whole

    def _take_name(self, name: bytes, instrument: int) -> bool:
        if NAME_PATTERN.fullmatch(name) and len(name) > 3:
            self.names.setdefault(instrument, _text(name))
        return False

    def _has(self, table: str, row: int) -> bool:
        find = f"SELECT 1 FROM {table} WHERE id = ?"
        return bool(self._connection.execute(find, [row]).fetchone())


class FoundRowsOfVersion2(FoundRows):
    """Collects rows with a valid checksum. A lone header becomes a damaged row."""

    @override
    def shapes(self) -> list[RowShape]:
        return [
            *super().shapes(),
            RowShape("kTiti", self._take_instrument),
            RowShape("kiriiTbbbiii", self._take_block),
            RowShape("iiiiTriii", self._take_block_header),
            RowShape("kirrtTtIiii", self._take_entry),
            RowShape("itirTIriii", self._take_entry_header),
        ]

    def _take_instrument(
        self, row: int, name: bytes | None, days: int, contents: bytes, checksum: int
    ) -> bool:
        try:
            found = InstrumentRow.from_columns(
                row, _text(name), days, _text(contents), checksum
            )
        except DamagedError:
            return False
        if found.age >= self.instruments.get(row, found).age:
            self.instruments[row] = found
        return True

    def _take_block(self, *columns: Any) -> bool:
        row, owner, age, start, until, ended, *parts, sequence, content, checksum = (
            columns
        )
        header = BlockHeader(
            owner, sequence, start, until, _text(ended), age, content, row
        )
        if is_intact(header, checksum) and content_checksum(parts) == content:
            save_block(self._connection, header, *parts)
            return True
        self._take_block_header(*header[:4], ended, age, content, checksum, row)
        return False

    def _take_block_header(self, *columns: Any) -> bool:
        owner, sequence, start, until, ended, age, content, checksum, row = columns
        header = BlockHeader(
            owner, sequence, start, until, _text(ended), age, content, row
        )
        if (whole := is_intact(header, checksum)) and not self._has("blocks", row):
            save_block(self._connection, header)
        return whole

    def _take_entry(self, *columns: Any) -> bool:
        row, owner, age, time, kind, point, details, after, sequence, *sums = columns
        header = EntryHeader(
            owner, _text(kind), sequence, time, _text(point), after, age, sums[0], row
        )
        if is_intact(header, sums[1]) and crc32(details) == header.content:
            save_entry(self._connection, header, details)
            return True
        self._take_entry_header(
            owner, kind, sequence, time, point, after, age, *sums, row
        )
        return False

    def _take_entry_header(self, *columns: Any) -> bool:
        owner, kind, sequence, time, point, after, age, content, checksum, row = columns
        header = EntryHeader(
            owner, _text(kind), sequence, time, _text(point), after, age, content, row
        )
        if (whole := is_intact(header, checksum)) and not self._has("journal", row):
            save_entry(self._connection, header)
        return whole


class FoundRowsOfVersion1(FoundRows):
    """Collects plausible rows, since version 1 has few checksums and no `sequence`."""

    @override
    def shapes(self) -> list[RowShape]:
        return [
            *super().shapes(),
            RowShape("kti", self._take_instrument),
            RowShape("kiriiTbb", self._take_block),
            RowShape("iiiri", self._take_block_header),
            RowShape("kirrtTt", self._take_entry),
            RowShape("itri", self._take_entry_header),
        ]

    def _take_instrument(self, row: int, name: bytes, keep_days: int) -> bool:
        if NAME_PATTERN.fullmatch(name) and keep_days >= 0:
            self.instruments[row] = InstrumentRow(row, _text(name), keep_days)
        return False

    def _take_block(self, *columns: Any) -> bool:
        row, owner, age, start, until, ended, points, moments = columns
        try:
            parse_listing(points)
            times = unpack_integers(unseal(moments))
        except DamagedError:
            return False
        if (
            whole := start == times[0]
            and 0 <= until - times[-1] <= SECONDS_PER_DAY * 1000
        ):
            header = BlockHeader(owner, 0, start, until, _text(ended), age, id=row)
            save_block(self._connection, header, points, moments)
        return bool(whole)

    def _take_block_header(
        self, owner: int, until: int, start: int, age: float, row: int
    ) -> bool:
        makes_sense = (
            0 <= until - start <= SECONDS_PER_DAY * 1000 < start and 0 <= age < start
        )
        if makes_sense and row > 0 and not self._has("blocks", row):
            header = BlockHeader(owner, 0, start, until, None, age, id=row)
            save_block(self._connection, header)
        return False

    def _take_entry(self, *columns: Any) -> bool:
        row, owner, age, time, kind, point, details = columns
        try:
            json_loads_object(details)
        except ValueError:
            return False
        if whole := bool(KIND_PATTERN.fullmatch(kind)) and age >= 0 and time >= 0:
            header = EntryHeader(owner, _text(kind), 0, time, _text(point), None, age)
            save_entry(self._connection, header._replace(id=row), details)
        return whole

    def _take_entry_header(
        self, owner: int, kind: bytes, time: float, row: int
    ) -> bool:
        makes_sense = (
            KIND_PATTERN.fullmatch(kind) and time > SECONDS_PER_DAY and row > 0
        )
        if makes_sense and not self._has("journal", row):
            header = EntryHeader(owner, _text(kind), 0, time, None, None, 0, id=row)
            save_entry(self._connection, header)
        return False
