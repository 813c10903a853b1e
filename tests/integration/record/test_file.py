"""The record with values that are hard to store, and with bytes changed on disk."""

from contextlib import closing
import math
import sqlite3

import pytest

from custom_components.paperless_recorder.record import blocks
from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from custom_components.paperless_recorder.record.recording import Recording

START = 1_800_000_000


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record.db"


def write(path, values, entries=()):
    """Poll once a minute, and commit each poll."""
    recording = Recording(60)
    with closing(Database(path)) as database:
        database.write({"x": PendingWrites(entries=list(entries))}, 0)
        for minute, value in enumerate(values):
            recording.note(START + minute * 60, {"a": value}, {}, polled=True)
            database.write({"x": PendingWrites(polls=recording.take())}, 60)


def read(path, minutes):
    """Return the state or the status in the middle of each minute."""
    with closing(open_reader(path, "x", PendingWrites())) as reader:
        reader.want({"a"})
        found = []
        for at in range(START + 30, START + minutes * 60, 60):
            (segment,) = reader.segments(reader.span(at, at + 1), "a")
            found.append(segment.states[0] or segment.status)
        return found


@pytest.mark.parametrize(
    ("value", "state"),
    [
        (round(1e30), "1e+30"),
        ("a\ud800", "a?"),
        (math.nan, "unavailable"),
        (-math.inf, "unavailable"),
    ],
    ids=["huge", "surrogate", "nan", "infinite"],
)
def test_an_odd_value_blocks_no_commit(path, value, state):
    write(path, [*range(59), value, value, *range(5)])
    assert read(path, 63)[59:] == [state, state, "0", "1"]


def test_an_odd_entry_blocks_no_other(path):
    odd = [
        JournalEntry(math.nan, "k"),
        JournalEntry(1, "k", None, {"a": 10**30, "b": b"x"}),
    ]
    write(path, [1, 2], [*odd, JournalEntry(2, "k")])
    with closing(open_reader(path, "x", PendingWrites())) as reader:
        assert reader.journal("k") == [
            JournalEntry(1, "k", None, {"a": 1e30, "b": "b'x'"}),
            JournalEntry(2, "k"),
        ]


def test_an_hour_that_cannot_be_packed_is_a_gap(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(blocks, "pack_numbers", lambda _: 1 / 0)
        write(path, range(63))
    assert read(path, 62)[59:] == ["damaged", "60", "61"]


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("blocks", "points"),
        ("blocks", "moments"),
        ("series", "summary"),
        ("numbers", "packed"),
        ("pieces", "piece"),
    ],
)
@pytest.mark.parametrize("place", [2, 9, -8])
def test_a_changed_bit_is_a_gap_and_never_another_value(path, table, column, place):
    write(path, range(65))
    with closing(sqlite3.connect(path)) as file, file:
        (old,) = file.execute(f"SELECT {column} FROM {table}").fetchone()
        new = bytearray(old)
        new[place] ^= 1
        file.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [new, old])
    found = read(path, 64)
    if table == "pieces":
        assert found == list(map(str, range(64)))  # That chunk lasted no time.
    else:
        assert found == ["damaged"] * 60 + ["60", "61", "62", "63"]


def test_a_file_without_tables_is_an_empty_record(path):
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA journal_mode = WAL")
    assert read(path, 1) == ["no_data"]


def test_a_file_is_read_where_no_log_can_be_made(path):
    write(path, range(3))
    # Unlike a read-only folder, a dangling link stops root too.
    path.with_name("record.db-wal").symlink_to(path.parent / "missing" / "log")
    assert read(path, 2) == ["0", "1"]
