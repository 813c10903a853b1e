"""Find rows in the bytes of a damaged SQLite file, without help from its structure.

SQLite reaches a row only through the file's header, its schema and a tree of pages, so
one bad sector can hide a whole table. But each row begins with the types of its
columns, which can be searched for. See https://www.sqlite.org/fileformat2.html.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from io import FileIO
import os
import re
import struct
from typing import Any, NamedTuple

from .schema import PAGE_BYTES

SECTOR_BYTES = 4096
LOG_HEADER_BYTES, FRAME_HEADER_BYTES = 32, 24
# A longer row goes on in overflow pages, of which each begins with the next's number.
MAX_LOCAL_BYTES = PAGE_BYTES - 35
MIN_LOCAL_BYTES = (PAGE_BYTES - 12) * 32 // 255 - 23
MAX_ROW_BYTES = 50_000_000
INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 7: 8}
FLOAT, ZERO, ONE = 7, 8, 9

_VARIABLE = rb"[\x81-\xff][\x80-\xff]{0,2}"
_EVEN, _ODD = (b"[" + re.escape(bytes(range(first, 128, 2))) + b"]" for first in (0, 1))
_TYPE_PATTERNS = {
    "k": rb"\x00",
    "i": rb"[\x01-\x06\x08\x09]",
    "r": rb"[\x01-\x09]",
    "t": rb"(?:(?=[\x0d-\x7f])|" + _VARIABLE + b")" + _ODD,
    "b": rb"(?:(?=[\x0c-\x7f])|" + _VARIABLE + b")" + _EVEN,
}


class RowShape(NamedTuple):
    """The column types of a table or an index, and the handler for its rows."""

    columns: str
    """A letter for each column: k for the row ID, or integer, real, text or blob.

    A capital letter allows null. An index has no ID in front.
    """
    take: Callable[..., bool]
    """Gets a row's columns, with texts as bytes. Returns whether the row is intact."""

    def pattern(self) -> bytes:
        """Return the pattern of the columns' types in a row's header."""
        return b"".join(
            rb"(?:\x00|" + _TYPE_PATTERNS[letter.lower()] + b")"
            if letter.isupper()
            else _TYPE_PATTERNS[letter]
            for letter in self.columns
        )


def _varint(number: int) -> bytes:
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.append(number & 0x7F | 0x80)
    return bytes(reversed(groups))


def _varints(data: bytes) -> list[int]:
    numbers, number = [], 0
    for byte in data:
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            numbers.append(number)
            number = 0
    return numbers


def _size(serial_type: int) -> int:
    if serial_type >= 12:
        return (serial_type - 12) // 2
    return INTEGER_BYTES.get(serial_type, 0)


def _values(types: list[int], body: bytes) -> list[Any]:
    values: list[Any] = []
    at = 0
    for serial_type in types:
        data = body[at : (at := at + _size(serial_type))]
        if serial_type >= 12:
            values.append(data)
        elif serial_type == FLOAT:
            values.append(struct.unpack(">d", data)[0])
        elif data:
            values.append(int.from_bytes(data, signed=True))
        else:
            values.append({ZERO: 0, ONE: 1}.get(serial_type))
    return values


def _read(file: FileIO, offset: int, count: int) -> bytes:
    """Read from a file, with zeros past its end and for unreadable sectors."""
    with suppress(OSError):
        return os.pread(file.fileno(), count, offset).ljust(count, b"\0")
    if count <= SECTOR_BYTES:
        return bytes(count)
    return b"".join(
        _read(file, at, min(SECTOR_BYTES, offset + count - at))
        for at in range(offset, offset + count, SECTOR_BYTES)
    )


class Pages:
    """The pages of a database, each as its last commit left it."""

    def __init__(self, file: FileIO, log: FileIO | None) -> None:
        """Index the pages of a database file, and of its write-ahead log if any."""
        self._file = file
        self._in_log = dict(self._committed(log)) if log else {}
        size = os.fstat(file.fileno()).st_size
        self.count = max(-(-size // PAGE_BYTES), *self._in_log, 0)

    @staticmethod
    def _committed(log: FileIO) -> Mapping[int, tuple[FileIO, int]]:
        salt, size = _read(log, 16, 8), os.fstat(log.fileno()).st_size
        committed: dict[int, tuple[FileIO, int]] = {}
        waiting: dict[int, tuple[FileIO, int]] = {}
        frame = FRAME_HEADER_BYTES + PAGE_BYTES
        for at in range(LOG_HEADER_BYTES, size - frame + 1, frame):
            page, pages, own_salt = struct.unpack(">II8s", _read(log, at, 16))
            if own_salt == salt:
                waiting[page] = log, at + FRAME_HEADER_BYTES
                if pages:
                    committed |= {n: each for n, each in waiting.items() if n <= pages}
        return committed

    def __getitem__(self, number: int) -> bytes:
        """Return a page. The first has the number 1."""
        place = self._in_log.get(number) or (self._file, (number - 1) * PAGE_BYTES)
        return _read(*place, PAGE_BYTES)


def carve(pages: Pages, shapes: list[RowShape], checkpoint: Callable[[], None]) -> None:
    """Pass each row of these shapes to its handler, including deleted rows."""
    patterns = [(re.compile(shape.pattern()), shape) for shape in shapes]
    any_header = re.compile(
        rb"[\x03-\x1f](?=" + b"|".join(shape.pattern() for shape in shapes) + b")"
    )
    for number in range(1, pages.count + 1):
        checkpoint()
        page, at = pages[number], 0
        while found := any_header.search(page, at):
            start = found.start()
            header, at = page[start + 1 : start + page[start]], start + 1
            for pattern, shape in patterns:
                if pattern.fullmatch(header):
                    at = max(at, _offer_row(pages, page, start, shape))


def _offer_row(pages: Pages, page: bytes, start: int, shape: RowShape) -> int:
    """Pass the row at `start` to its handler. Return its end if intact, or else 0."""
    types = _varints(page[start + 1 : start + page[start]])
    size = page[start] + sum(map(_size, types))
    # Before the header stand the row's size and, in a table, its ID.
    id_pattern = rb"([\x80-\xff]{0,5}[\x00-\x7f])" if shape.columns[0] == "k" else b"()"
    before, size_bytes = page[max(start - 12, 0) : start], _varint(size)
    candidates = (
        re.fullmatch(id_pattern, before[at + len(size_bytes) :])
        for at in range(len(before))
        if before.startswith(size_bytes, at)
    )
    if size > MAX_ROW_BYTES or not (found := next(filter(None, candidates), None)):
        return 0
    local = size
    if size > MAX_LOCAL_BYTES:
        local = MIN_LOCAL_BYTES + (size - MIN_LOCAL_BYTES) % (PAGE_BYTES - 4)
        local = local if local <= MAX_LOCAL_BYTES else MIN_LOCAL_BYTES
    row, link = bytearray(page[start : start + local]), page[start + local :][:4]
    while len(row) < size and 0 < (number := int.from_bytes(link)) <= pages.count:
        overflow = pages[number]
        link = overflow[:4]
        row += overflow[4:]
    if len(row) < size:
        return 0
    values = _values(types, bytes(row[page[start] : size]))
    values[: bool(found[1])] = _varints(found[1])
    return start + local if shape.take(*values) else 0
