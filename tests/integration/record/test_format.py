"""Read the file as docs/record-format.md describes it, without our own code."""

from contextlib import closing
from itertools import accumulate
import json
import sqlite3
import struct
import zlib

import pytest

from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.recording import Recording

START = 1_800_000_000


def checked(blob):
    assert struct.unpack("<I", blob[-4:]) == (zlib.crc32(blob[:-4]),)
    return blob[:-4]


def planes(letter, blob):
    data = zlib.decompress(blob)
    count = len(data) // struct.calcsize(letter)
    return [struct.unpack(f"<{letter}", data[at::count])[0] for at in range(count)]


def integers(blob):
    first, least = struct.unpack_from("<qq", blob)
    steps = (least + item for item in planes(chr(blob[16]), blob[17:]))
    return list(accumulate(steps, initial=first))


def numbers(blob):
    if blob[:1] in b"fd":
        return planes(chr(blob[0]), blob[1:])
    scale = 1 if blob[:1] == b"i" else 10 ** blob[0]
    return [each / scale for each in integers(blob[1:])]


def check_the_checksums(file):
    file.row_factory = sqlite3.Row
    block, series, packed, instrument, clock = (
        file.execute(f"SELECT * FROM {table}").fetchone()
        for table in ("blocks", "series", "numbers", "instruments", "clock")
    )
    file.row_factory = None
    low, _, high, _, area = struct.unpack_from("<5d", series["summary"], 32)
    checksums = series["summary"][-4:] + packed["packed"][-4:]
    assert block["seals"] == checksums + struct.pack("<3d", low, high, area)
    content = zlib.crc32(block["points"] + block["moments"] + block["seals"])
    names = ("id", "instrument", "sequence", "start", "until", "content", "age")
    header = struct.pack("<6qd", *(block[name] for name in names)) + b"paused"
    assert (block["content"], block["checksum"]) == (content, zlib.crc32(header))
    text = " ".join(map(str, instrument[:4]))
    assert instrument["checksum"] == zlib.crc32(text.encode())
    assert json.loads(instrument["contents"])["blocks"] == [1, 1]
    assert clock["checksum"] == zlib.crc32(struct.pack("<dq", 60, 1))


@pytest.mark.parametrize(
    ("form", "pair"),
    [
        (b"i", [70000, -3]),
        (b"\2", [1.25, -0.5]),
        (b"f", [1.2345678, 2.5e-7]),
        (b"d", [1 / 3, 1e300]),
    ],
)
def test_the_file_is_as_the_docs_say(tmp_path, form, pair):
    recording, values = Recording(5), pair * 5
    for index, value in enumerate([*values, ["overrange"]]):
        recording.note(START + index * 5, {"a": value}, {"a": "Pa"}, polled=True)
    recording.end(START + 52, "paused")
    with closing(Database(tmp_path / "record.db")) as database:
        database.write({"x": PendingWrites(polls=recording.take())}, 60)
    with closing(sqlite3.connect(database.path)) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (2,)
        check_the_checksums(file)
        ((*head, points, moments, summary, packed),) = file.execute(
            "SELECT name, start, until, ended, first, points, moments, summary, packed"
            " FROM instruments JOIN blocks ON instrument = instruments.id"
            " JOIN series ON block = blocks.id JOIN numbers ON numbers = numbers.id"
        )
    assert head == ["x", START * 1000, (START + 52) * 1000, "paused", 0]
    assert json.loads(zlib.decompress(points)) == {
        "units": {"a": "Pa"},
        "points": {"a": [[0, {}], [11, ["overrange"]]]},
    }
    seconds = [0, *range(0, 55, 5)]
    assert integers(checked(moments)) == [(START + each) * 1000 for each in seconds]
    assert packed[:1] == form
    assert numbers(checked(packed)) == pytest.approx([values[0], *values], rel=1e-7)
    figures = struct.unpack("<11dI?", checked(summary))
    assert figures[:5] == (START, START + 50, *pair, min(pair))
    assert figures[-2:] == (10, True)


def test_quarters_follow_the_summary_of_a_long_series(tmp_path):
    recording = Recording(5)
    for second in range(600, 1200, 5):
        recording.note(START + second, {"a": second}, {}, polled=True)
    recording.end(START + 1200, "paused")
    with closing(Database(tmp_path / "record.db")) as database:
        database.write({"x": PendingWrites(polls=recording.take())}, 60)
    with closing(sqlite3.connect(database.path)) as file:
        (summary,) = file.execute("SELECT summary FROM series").fetchone()
    quarters = struct.iter_unpack("<3d", checked(summary)[93:])
    assert list(quarters) == [(600, 895, 747.5), (900, 1195, 1047.5)]
