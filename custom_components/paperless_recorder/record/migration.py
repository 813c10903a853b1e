"""Bring a record of format version 1, which has few checksums, to version 2."""

from collections.abc import Iterator
from contextlib import suppress
import sqlite3
import struct
from typing import cast

from homeassistant.util.json import json_loads_object

from .blocks import parse_listing, series_in
from .encoding import DamagedError, unseal
from .journal import RULES
from .recording import Chunk
from .schema import (
    FORMAT_VERSION,
    BlockHeader,
    EntryHeader,
    InstrumentRow,
    create_indexes,
    save_block,
    save_clock,
    save_entry,
)
from .seals import MISSING_SERIES, seal_of
from .transaction import Transaction

ADDED_COLUMNS = {
    "clock": ("instruments INTEGER", "checksum INTEGER"),
    "instruments": ("contents TEXT", "checksum INTEGER"),
    "blocks": ("seals BLOB", "sequence INTEGER", "content INTEGER", "checksum INTEGER"),
    "journal": (
        "after INTEGER",
        "sequence INTEGER",
        "content INTEGER",
        "checksum INTEGER",
    ),
}
# Version 1 wrote ranges during an entry's set-up, which is shortly before a block.
MAX_SET_UP_MILLISECONDS = 60_000


def migrate(connection: sqlite3.Connection) -> None:
    """Migrate the file in one transaction. The packed values are not rewritten."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        connection.execute("DROP INDEX blocks_by_time")
        connection.execute("DROP INDEX journal_by_time")
        _add_columns(connection)
        add_checksums(connection)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def migrate_copy(connection: sqlite3.Connection) -> None:
    """Migrate a read-only connection, in temporary tables that shadow the file's."""
    for table in (*ADDED_COLUMNS, "pieces"):
        find = "SELECT sql FROM sqlite_schema WHERE name = ?"
        (sql,) = connection.execute(find, [table]).fetchone() or ["no such table"]
        connection.execute(sql.replace("TABLE", "TEMP TABLE", 1))
        connection.execute(f"INSERT INTO temp.{table} SELECT * FROM main.{table}")
    _add_columns(connection)
    add_checksums(connection)


def _add_columns(connection: sqlite3.Connection) -> None:
    for table, columns in ADDED_COLUMNS.items():
        for column in columns:
            connection.execute(f"ALTER TABLE {table} ADD COLUMN {column}")
    create_indexes(connection)


def add_checksums(connection: sqlite3.Connection) -> None:
    """Give version 1's rows a `sequence`, and checksums of their present content."""
    try:
        (age,) = connection.execute("SELECT age FROM clock").fetchone()
        rows = connection.execute("SELECT id, name, keep_days FROM instruments")
        instruments = [InstrumentRow(n, name, days, name) for n, name, days in rows]
        for instrument in instruments:
            _number_blocks(connection, instrument)
            _number_entries(connection, instrument)
            instrument.save(connection)
        save_clock(connection, age, len(instruments))
        chunks = connection.execute("SELECT instrument, piece FROM pieces ORDER BY id")
        waiting = chunks.fetchall()
        connection.execute("DELETE FROM pieces")
        transaction = Transaction(connection)
        for instrument in transaction.instruments:
            transaction.add_polls(instrument, list(_chunks(waiting, instrument.id)))
        transaction.save()
    except (TypeError, AttributeError, struct.error) as error:
        raise DamagedError(f"a column has a wrong type: {error}") from error


def _chunks(rows: list[tuple[int, bytes]], instrument: int) -> Iterator[Chunk]:
    for owner, data in rows:
        with suppress(DamagedError):
            if owner == instrument:
                yield cast(Chunk, json_loads_object(unseal(data)))


def _ids(connection: sqlite3.Connection, table: str, instrument: int) -> list[int]:
    find = f"SELECT id FROM {table} NOT INDEXED WHERE instrument = ? ORDER BY id"
    return [row for (row,) in connection.execute(find, [instrument])]


def _number_blocks(connection: sqlite3.Connection, instrument: InstrumentRow) -> None:
    for sequence, row in enumerate(_ids(connection, "blocks", instrument.id), 1):
        start, until, ended, age, points, moments = connection.execute(
            "SELECT start, until, ended, age, points, moments FROM blocks WHERE id = ?",
            [row],
        ).fetchone()
        header = BlockHeader(instrument.id, sequence, start, until, ended, age, id=row)
        save_block(connection, header, points, moments, _seals(connection, row, points))
        instrument.blocks[1], instrument.until = sequence, until
        if instrument.since is None:
            instrument.since = start


def _seals(connection: sqlite3.Connection, block: int, points: bytes) -> bytes:
    rows = connection.execute(
        "SELECT point, first, summary, substr(packed, -4)"
        " FROM series JOIN numbers ON numbers.id = numbers WHERE block = ?",
        [block],
    )
    found = {
        (point, first): seal_of(summary, packed)
        for point, first, summary, packed in rows
        if summary
    }
    try:
        listed = series_in(parse_listing(points))
    except DamagedError:
        return b""
    return b"".join(found.get(each, MISSING_SERIES) for each in listed)


def _number_entries(connection: sqlite3.Connection, instrument: InstrumentRow) -> None:
    for row in _ids(connection, "journal", instrument.id):
        kind, time, point, age, details = connection.execute(
            "SELECT kind, time, point, age, CAST(details AS BLOB) FROM journal"
            " WHERE id = ?",
            [row],
        ).fetchone()
        numbers = instrument.journal.setdefault(kind, [1, 0])
        numbers[1] += 1
        after = None
        if kind in RULES:
            (after,) = connection.execute(
                "SELECT min(sequence) - 1 FROM blocks WHERE instrument = ?"
                " AND age >= ? AND start - ? BETWEEN -1 AND ?",
                [instrument.id, age, time * 1000, MAX_SET_UP_MILLISECONDS],
            ).fetchone()
        header = EntryHeader(instrument.id, kind, numbers[1], time, point, after, age)
        save_entry(connection, header._replace(id=row), details)
