"""The record's tables, and the checksums that prove their rows unchanged.

Blocks and journal entries are numbered, and an instrument's row says which numbers
exist, so a row that has vanished is noticed too. The header of each is kept a second
time in an index, which tells what a lost row was about.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
import sqlite3
import struct
from typing import Any, NamedTuple, Self
from zlib import crc32

from homeassistant.util.json import json_loads_object

from .encoding import DamagedError, as_json

FORMAT_VERSION = 2
PAGE_BYTES = 16384

# `age` is on the record's own clock, which counts the seconds that it has been running.
# A wrong date cannot move that, and so cannot purge anything.
TABLES = {
    "clock": """(
        id INTEGER PRIMARY KEY, age REAL NOT NULL, instruments INTEGER, checksum INTEGER
    )""",
    "instruments": """(
        id INTEGER PRIMARY KEY, name TEXT UNIQUE, keep_days INTEGER NOT NULL,
        contents TEXT, checksum INTEGER
    )""",
    "pieces": """(
        id INTEGER PRIMARY KEY, instrument INTEGER NOT NULL, piece BLOB NOT NULL
    )""",
    "blocks": """(
        id INTEGER PRIMARY KEY, instrument INTEGER NOT NULL, age REAL NOT NULL,
        start INTEGER NOT NULL, until INTEGER NOT NULL, ended TEXT,
        points BLOB NOT NULL, moments BLOB NOT NULL,
        seals BLOB, sequence INTEGER, content INTEGER, checksum INTEGER
    )""",
    "series": """(
        block INTEGER, point TEXT, first INTEGER, summary BLOB NOT NULL,
        numbers INTEGER NOT NULL, PRIMARY KEY (block, point, first)
    ) WITHOUT ROWID""",
    "numbers": "(id INTEGER PRIMARY KEY, packed BLOB NOT NULL)",
    "journal": """(
        id INTEGER PRIMARY KEY, instrument INTEGER NOT NULL, age REAL NOT NULL,
        time REAL NOT NULL, kind TEXT NOT NULL, point TEXT, details TEXT NOT NULL,
        after INTEGER, sequence INTEGER, content INTEGER, checksum INTEGER
    )""",
}
BLOCK_HEADER = "instrument, sequence, start, until, ended, age, content"
ENTRY_HEADER = "instrument, kind, sequence, time, point, after, age, content"


class NewerFormatError(Exception):
    """The record's file has the format of a later release."""


def format_version(connection: sqlite3.Connection) -> int:
    """Return the file's format version, or 0 if it has no tables yet."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if not version and not connection.execute("SELECT 1 FROM sqlite_schema").fetchone():
        return 0
    # The version has no checksum, so it is checked against the indexes.
    tables = connection.execute("SELECT name FROM sqlite_schema WHERE type = 'index'")
    has_version_1_index = ("blocks_by_time",) in tables.fetchall()
    if FORMAT_VERSION < version < 128 and not has_version_1_index:
        raise NewerFormatError
    if version != (1 if has_version_1_index else FORMAT_VERSION):
        raise DamagedError("the format version is wrong")
    return version


def create_tables(connection: sqlite3.Connection) -> None:
    """Create the tables of an empty record, and commit them."""
    connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
    connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for name, columns in TABLES.items():
            connection.execute(f"CREATE TABLE {name} {columns}")
        create_indexes(connection)
        save_clock(connection, 0, 0)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def create_indexes(connection: sqlite3.Connection) -> None:
    """Create the indexes that hold a copy of every block's and entry's header."""
    for name, table, header in (
        ("block_headers", "blocks", BLOCK_HEADER),
        ("entry_headers", "journal", ENTRY_HEADER),
    ):
        connection.execute(
            f"CREATE INDEX IF NOT EXISTS {name} ON {table} ({header}, checksum)"
        )


def next_id(connection: sqlite3.Connection, table: str) -> int:
    """Return the ID for a new row, which its checksum must cover."""
    return int(
        connection.execute(f"SELECT ifnull(max(id), 0) + 1 FROM {table}").fetchone()[0]
    )


def content_checksum(parts: Iterable[bytes]) -> int:
    """Return the CRC-32 of a row's contents, one after the other."""
    return crc32(b"".join(parts))


class BlockHeader(NamedTuple):
    """A block's place in the order of recording and in time, in milliseconds."""

    instrument: int
    sequence: int
    start: int
    until: int
    ended: str | None
    age: float
    content: int = 0
    """The checksum of `points`, `moments` and `seals`, or 0 if they are lost."""
    id: int = 0
    """The row's ID, or 0 if the row is missing."""

    def checksum(self) -> int:
        """Return the checksum of this header."""
        instrument, sequence, start, until, ended, age, content, row = self
        data = struct.pack(
            "<6qd", row, instrument, sequence, start, until, content, age
        )
        return crc32(data + ended.encode() if ended else data)


class EntryHeader(NamedTuple):
    """A journal entry without its details."""

    instrument: int
    kind: str
    sequence: int
    """The entry's number among the instrument's entries of its kind."""
    time: float
    point: str | None
    after: int | None
    """For a rule, the `sequence` of the last block that was recorded before it."""
    age: float
    content: int = 0
    """The checksum of `details`, or 0 if they are lost."""
    id: int = 0
    """The row's ID, or 0 if the row is missing."""

    def checksum(self) -> int:
        """Return the checksum of this header."""
        instrument, kind, sequence, time, point, after, age, content, row = self
        after = -1 if after is None else after
        data = struct.pack(
            "<5q2d", row, instrument, sequence, after, content, time, age
        )
        return crc32(data + f"{kind} {point or ''}".encode())


def is_intact(header: BlockHeader | EntryHeader, checksum: object) -> bool:
    """Whether a header is as it was written. Damage can give a field any type."""
    try:
        return header.checksum() == checksum
    except struct.error, AttributeError:
        return False


def save_block(
    connection: sqlite3.Connection,
    header: BlockHeader,
    points: bytes = b"",
    moments: bytes = b"",
    seals: bytes = b"",
) -> int:
    """Write a block's row, and return its ID. Without contents, it reads as damaged."""
    header = header._replace(
        content=content_checksum((points, moments, seals)),
        id=header.id or next_id(connection, "blocks"),
    )
    connection.execute(
        f"REPLACE INTO blocks ({BLOCK_HEADER}, id, checksum, points, moments, seals)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [*header, header.checksum(), points, moments, seals],
    )
    return header.id


def save_entry(
    connection: sqlite3.Connection, header: EntryHeader, details: bytes = b""
) -> None:
    """Write a journal entry's row. Without details, it reads as damaged."""
    header = header._replace(
        content=crc32(details), id=header.id or next_id(connection, "journal")
    )
    connection.execute(
        f"REPLACE INTO journal ({ENTRY_HEADER}, id, checksum, details)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, CAST(? AS TEXT))",
        [*header, header.checksum(), details],
    )


@dataclass
class InstrumentRow:
    """An instrument's row, which lists the blocks, chunks and entries it must have."""

    id: int
    name: str | None
    keep_days: int
    first_name: str | None = None
    """The instrument's first name in this file. A replacement changes only `name`."""
    age: float = 0
    """The record's running time in seconds when this row was last written."""
    since: int | None = None
    """The start of the instrument's oldest block or chunk, in milliseconds."""
    until: int = 0
    """The end of the instrument's latest block or chunk, in milliseconds."""
    blocks: list[int] = field(default_factory=lambda: [1, 0])
    """The first and the last `sequence` of the instrument's blocks."""
    chunks: int = 0
    """How many chunks wait to be packed."""
    journal: dict[str, list[int]] = field(default_factory=dict)
    """For each kind of journal entry, the first and the last `sequence`."""

    @classmethod
    def from_columns(
        cls, row: int, name: str | None, keep_days: int, contents: str, checksum: int
    ) -> Self:
        """Return the instrument of a table's row, or raise `DamagedError`."""
        if crc32(f"{row} {name} {keep_days} {contents}".encode()) != checksum:
            raise DamagedError("an instrument's checksum is wrong")
        stored: dict[str, Any] = json_loads_object(contents)
        return cls(row, name, keep_days, **stored)

    def save(self, connection: sqlite3.Connection) -> None:
        """Insert or update the instrument's row."""
        stored = asdict(self)
        row, name, keep_days = map(stored.pop, ("id", "name", "keep_days"))
        contents = as_json(stored).decode()
        checksum = crc32(f"{row} {name} {keep_days} {contents}".encode())
        # Naming `name` in an update would write its index at every commit.
        if not connection.execute(
            "UPDATE instruments SET keep_days = ?, contents = ?, checksum = ?"
            " WHERE id = ? AND name IS ?",
            [keep_days, contents, checksum, row, name],
        ).rowcount:
            connection.execute(
                "REPLACE INTO instruments VALUES (?, ?, ?, ?, ?)",
                [row, name, keep_days, contents, checksum],
            )


def save_clock(connection: sqlite3.Connection, age: float, instruments: int) -> None:
    """Write the record's running time, and how many instruments it has."""
    connection.execute(
        "REPLACE INTO clock VALUES (1, ?, ?, ?)",
        [age, instruments, crc32(struct.pack("<dq", age, instruments))],
    )


def load_instruments(
    connection: sqlite3.Connection,
) -> tuple[float, list[InstrumentRow]]:
    """Return the record's running time and its instruments, or raise `DamagedError`."""
    rows = connection.execute(
        "SELECT id, name, keep_days, contents, checksum FROM instruments ORDER BY id"
    )
    instruments = [InstrumentRow.from_columns(*row) for row in rows]
    match connection.execute("SELECT age, instruments, checksum FROM clock").fetchall():
        case [(float(age), int(count), checksum)] if (count, checksum) == (
            len(instruments),
            crc32(struct.pack("<dq", age, count)),
        ):
            return age, instruments
    raise DamagedError("the clock is wrong, or an instrument is missing")
