"""The record survives a real process that is killed while it writes."""

from contextlib import closing
from itertools import count
import os
import random
import signal
import sqlite3
import time

import pytest

from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from custom_components.paperless_recorder.record.recording import Recording

START = 1_800_000_000
POLLS = range(0, 60, 5)


def value_at(second):
    return second * 7919 % 1000 / 10 + second % 2 * 100


def write_for_ever(path, first_minute, pipe):
    """Record minute after minute, and send a byte after each commit."""
    database, recording = Database(path), Recording(5)
    for minute in count(first_minute):
        for second in (START + minute * 60 + each for each in POLLS):
            recording.note(second, {"a": value_at(second)}, {}, polled=True)
        batch = PendingWrites(
            polls=recording.take(), entries=[JournalEntry(minute, "minute")]
        )
        database.write({"x": batch}, 60)
        os.write(pipe, b".")


def run_and_kill(path, first_minute, chance):
    """Return how many commits the process has confirmed."""
    ours, theirs = os.pipe()
    if not (child := os.fork()):
        try:
            os.close(ours)
            write_for_ever(path, first_minute, theirs)
        finally:
            os._exit(1)
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as pipe:
        try:
            confirmed = b"".join(pipe.read(1) for _ in range(chance.randrange(8)))
            time.sleep(chance.uniform(0, 0.01))
        finally:
            os.kill(child, signal.SIGKILL)
            _, status = os.waitpid(child, 0)
        assert os.waitstatus_to_exitcode(status) == -signal.SIGKILL
        return len(confirmed + pipe.read())


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_fifty_kills_lose_at_most_the_last_minute(tmp_path):
    path, chance, kept, first = tmp_path / "record.db", random.Random(1), [], 0
    with closing(Database(path)) as database:
        database.write({}, 0)
    for _ in range(50):
        confirmed = run_and_kill(path, first, chance)
        kept += range(first, first + confirmed)
        with closing(open_reader(path, "x", PendingWrites())) as reader:
            minutes = [entry.time for entry in reader.journal("minute")]
            # The interrupted minute is either complete or absent.
            assert minutes in (kept, [*kept, first + confirmed])
            kept, first = list(map(int, minutes)), first + confirmed + 2
            reader.want({"a"})
            span = reader.span(START, START + first * 60)
            segments = [part.open() for part in reader.segments(span, "a")]
        found = {
            at: float(state)
            for each in segments
            if each.status == "ok"
            for at, state in zip(each.times, each.states, strict=True)
        }
        polls = (START + minute * 60 + each for minute in kept for each in POLLS)
        assert found == {second: value_at(second) for second in polls}
        assert segments[-1].status == ("stopped" if kept else "no_data")
    assert len(kept) > 120
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
