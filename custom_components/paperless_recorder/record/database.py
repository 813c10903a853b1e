"""The record's SQLite file. All of this blocks, and is for one thread at a time."""

from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
import errno
from itertools import count
import logging
from pathlib import Path
import shutil
import sqlite3
from typing import Any, cast

from homeassistant.util.json import json_loads

from .blocks import Block, group, pack
from .encoding import DamagedError, as_json, seal, unseal
from .recording import HOUR, Chunk

_LOGGER = logging.getLogger(__name__)

FORMAT_VERSION = 1
RESERVE = 500_000_000
DAY = 86400
# An instrument that keeps no values still has a journal.
JOURNAL_DAYS = 400
# An entry of this kind holds until the next, however old it is.
RANGE = "range"
PURGE_AT_ONCE = 500
# Short, since Home Assistant's start and stop wait for a commit.
BUSY_TIMEOUT = 1
SIGNS_OF_DAMAGE = (
    "no such table",
    "no such column",
    "unsupported file format",
    "Could not decode to UTF-8",
)

# `age` is on the record's own clock, which counts the seconds that it has been running.
# A wrong date cannot move that, and so cannot purge anything.
SCHEMA = f"""
PRAGMA page_size = 16384;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA journal_mode = WAL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS clock (id INTEGER PRIMARY KEY, age REAL NOT NULL);
INSERT OR IGNORE INTO clock VALUES (1, 0);
CREATE TABLE IF NOT EXISTS instruments (
    id INTEGER PRIMARY KEY, name TEXT UNIQUE, keep_days INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS pieces (
    id INTEGER PRIMARY KEY, instrument INTEGER NOT NULL, piece BLOB NOT NULL
);
CREATE TABLE IF NOT EXISTS blocks (
    id INTEGER PRIMARY KEY, instrument INTEGER NOT NULL, age REAL NOT NULL,
    start INTEGER NOT NULL, until INTEGER NOT NULL, ended TEXT,
    points BLOB NOT NULL, moments BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS blocks_by_time ON blocks (instrument, until, start, age);
CREATE TABLE IF NOT EXISTS series (
    block INTEGER, point TEXT, first INTEGER, summary BLOB NOT NULL,
    numbers INTEGER NOT NULL, PRIMARY KEY (block, point, first)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS numbers (id INTEGER PRIMARY KEY, packed BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS journal (
    id INTEGER PRIMARY KEY, instrument INTEGER NOT NULL, age REAL NOT NULL,
    time REAL NOT NULL, kind TEXT NOT NULL, point TEXT, details TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS journal_by_time ON journal (instrument, kind, time);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class NewerFormatError(Exception):
    """A later release has written the file."""


@dataclass(frozen=True)
class JournalEntry:
    """One line of the journal."""

    time: float
    kind: str
    point: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class PendingWrites:
    """What is yet to be written about one instrument."""

    keep_days: int | None = None
    chunks: list[Chunk] = field(default_factory=list)
    entries: list[JournalEntry] = field(default_factory=list)
    formerly: list[str] = field(default_factory=list)
    """The names that it had since the last commit, the latest first."""

    def follow(self, earlier: PendingWrites) -> None:
        """Take on what could not be written before."""
        if self.keep_days is None:
            self.keep_days = earlier.keep_days
        self.chunks[:0], self.entries[:0] = earlier.chunks, earlier.entries
        self.formerly += earlier.formerly


def is_damage(error: Exception) -> bool:
    """Whether an error says that the file itself is broken."""
    # The second comes from an error message that quotes a broken schema.
    if isinstance(error, DamagedError | UnicodeDecodeError):
        return True
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or str(
        error
    ).startswith(SIGNS_OF_DAMAGE)


def check_format(connection: sqlite3.Connection) -> int:
    """Return the file's format version, or 0 if it is empty."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise NewerFormatError
    return version


def unpacked_chunks(connection: sqlite3.Connection, instrument: int) -> list[Chunk]:
    """Return the chunks that are in no block yet. A damaged one leaves a gap."""
    rows = connection.execute(
        "SELECT piece FROM pieces WHERE instrument = ? ORDER BY id", [instrument]
    )
    chunks = []
    for (data,) in rows:
        with suppress(DamagedError):
            chunks.append(cast(Chunk, json_loads(unseal(data))))
    return chunks


def as_stored(chunks: Iterable[Chunk]) -> list[Chunk]:
    """Return the chunks as the file would give them back."""
    return [cast(Chunk, json_loads(as_json(chunk))) for chunk in chunks]


class Database:
    """Opens the file when it is needed, and again after any failure."""

    def __init__(self, path: Path) -> None:
        """Touch nothing yet."""
        self.path = path
        self._connection: sqlite3.Connection | None = None
        self.files_begun = 0
        self._age = 0.0
        self._hours: dict[int, int] = {}
        """The hour of each instrument's last chunk."""

    def close(self) -> None:
        """Close the file, which moves its log into it."""
        if connection := self._connection:
            self._connection = None
            self._hours.clear()
            with suppress(sqlite3.Error):
                connection.close()

    def size(self) -> int:
        """Return the bytes on the disk."""
        total = 0
        for path in self._files(self.path):
            with suppress(OSError):
                total += path.stat().st_size
        return total

    def set_aside(self) -> Path:
        """Give a damaged file another name, and return that."""
        self.close()
        names = (self.path.with_stem(f"damaged_{number}") for number in count(1))
        target = next(name for name in names if not name.exists())
        for old, new in zip(self._files(self.path), self._files(target), strict=True):
            with suppress(FileNotFoundError):
                old.rename(new)
        return target

    @staticmethod
    def _files(path: Path) -> list[Path]:
        return [Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm")]

    def _open(self, *, room_needed: bool) -> sqlite3.Connection:
        if not self.path.exists():
            if self._connection:
                _LOGGER.warning("%s was deleted, so a new record begins", self.path)
            self.close()
            self.path.parent.mkdir(parents=True, exist_ok=True)
        if room_needed and shutil.disk_usage(self.path.parent).free < RESERVE:
            raise OSError(errno.ENOSPC, "No space left on device")
        if self._connection is None:
            self._connection = connection = sqlite3.connect(
                self.path,
                timeout=BUSY_TIMEOUT,
                isolation_level="IMMEDIATE",
                check_same_thread=False,
            )
            if not check_format(connection):
                connection.executescript(SCHEMA)
                self.files_begun += 1
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA wal_autocheckpoint = 64")
            connection.execute("PRAGMA journal_size_limit = 2000000")
            match connection.execute("SELECT age FROM clock").fetchone():
                case [float(age)]:
                    self._age = age
                case _:
                    raise DamagedError("the clock is missing")
        return self._connection

    def write(self, batches: Mapping[str, PendingWrites], seconds: float) -> None:
        """Commit all or nothing. `seconds` is the running time since the last."""
        with self._open(room_needed=True) as connection:
            self._age += seconds
            connection.execute("UPDATE clock SET age = ?", [self._age])
            for name, batch in batches.items():
                instrument = self._instrument(connection, name, batch)
                self._add_chunks(connection, instrument, batch.chunks)
                self._add_entries(connection, instrument, batch.entries)

    def _instrument(
        self, connection: sqlite3.Connection, name: str, batch: PendingWrites
    ) -> int:
        find = "SELECT id, keep_days FROM instruments WHERE name = ?"
        if batch.formerly and batch.formerly[-1] != name:
            # What a spare recorded elsewhere is not this place's past.
            rename = "UPDATE instruments SET name = ? WHERE name = ?"
            connection.execute(rename, [None, name])
            connection.execute(rename, [name, batch.formerly[-1]])
        row = connection.execute(find, [name]).fetchone()
        if row is None or batch.keep_days not in (None, row[1]):
            row = connection.execute(
                "INSERT INTO instruments (name, keep_days) VALUES (?, ?)"
                " ON CONFLICT (name) DO UPDATE SET keep_days = excluded.keep_days"
                " RETURNING id",
                [name, JOURNAL_DAYS if batch.keep_days is None else batch.keep_days],
            ).fetchone()
        return int(row[0])

    def _add_entries(
        self,
        connection: sqlite3.Connection,
        instrument: int,
        entries: Iterable[JournalEntry],
    ) -> None:
        for each in entries:
            try:
                details = as_json(each.details).decode()
                connection.execute(
                    "INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                    [instrument, self._age, each.time, each.kind, each.point, details],
                )
            except (
                TypeError,
                UnicodeEncodeError,
                sqlite3.IntegrityError,
                sqlite3.ProgrammingError,
            ) as error:
                _LOGGER.error("The journal cannot hold %r: %s", each, error)

    def _add_chunks(
        self, connection: sqlite3.Connection, instrument: int, chunks: Sequence[Chunk]
    ) -> None:
        if not chunks:
            return
        hours = {chunk["start"] // HOUR for chunk in chunks}
        if hours != {self._hours.get(instrument)} or any(p["ended"] for p in chunks):
            *complete, chunks = group(
                [*unpacked_chunks(connection, instrument), *as_stored(chunks)]
            )
            if chunks[-1]["ended"]:
                complete, chunks = [*complete, [*chunks]], []
            connection.execute("DELETE FROM pieces WHERE instrument = ?", [instrument])
            for each in complete:
                self._add_block(connection, instrument, pack(each))
        for chunk in chunks:
            self._hours[instrument] = chunk["start"] // HOUR
            connection.execute(
                "INSERT INTO pieces VALUES (NULL, ?, ?)",
                [instrument, seal(as_json(chunk))],
            )

    def _add_block(
        self, connection: sqlite3.Connection, instrument: int, block: Block
    ) -> None:
        number = connection.execute(
            "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            [
                instrument,
                self._age,
                block.start,
                block.until,
                block.ended,
                block.points,
                block.moments,
            ],
        ).lastrowid
        for each in block.series:
            numbers = connection.execute(
                "INSERT INTO numbers VALUES (NULL, ?)", [each.numbers]
            ).lastrowid
            connection.execute(
                "INSERT INTO series VALUES (?, ?, ?, ?, ?)",
                [number, each.point, each.first, each.summary, numbers],
            )

    def purge(
        self,
        recording: Container[str],
        seconds: float,
        keep_days: Mapping[str, int] | None = None,
    ) -> bool:
        """Delete some of what has expired, and return whether there is more."""
        if not self.path.exists():
            return False
        with self._open(room_needed=False) as connection:
            self._age += seconds
            connection.execute("UPDATE clock SET age = ?", [self._age])
            # On a full disk no commit can bring them, and they are the way out.
            connection.executemany(
                "UPDATE instruments SET keep_days = ? WHERE name = ?",
                [(days, name) for name, days in (keep_days or {}).items()],
            )
            instruments = connection.execute("SELECT * FROM instruments").fetchall()
            more = False
            for instrument, name, days in instruments:
                if name not in recording:
                    # A kill has left them, and no later chunk will pack them.
                    for each in group(unpacked_chunks(connection, instrument)):
                        self._add_block(connection, instrument, pack(each))
                    connection.execute(
                        "DELETE FROM pieces WHERE instrument = ?", [instrument]
                    )
                more |= self._purge(connection, instrument, days)
        # Only a checkpoint gives the space back to the disk.
        connection.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint")
        return more

    def _purge(
        self, connection: sqlite3.Connection, instrument: int, days: int
    ) -> bool:
        expired = connection.execute(
            "SELECT id FROM blocks WHERE instrument = ? AND age <= ? LIMIT ?",
            [instrument, self._age - days * DAY, PURGE_AT_ONCE],
        ).fetchall()
        for statement in (
            (
                "DELETE FROM numbers"
                " WHERE id IN (SELECT numbers FROM series WHERE block = ?)"
            ),
            "DELETE FROM series WHERE block = ?",
            "DELETE FROM blocks WHERE id = ?",
        ):
            connection.executemany(statement, expired)
        connection.execute(
            "DELETE FROM journal WHERE instrument = ? AND age < ? AND kind != ?",
            [instrument, self._age - (days or JOURNAL_DAYS) * DAY, RANGE],
        )
        return len(expired) == PURGE_AT_ONCE
