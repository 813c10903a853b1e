"""Damage at random places: no verdict improves, and no value changes unannounced."""

from contextlib import closing
from datetime import UTC, datetime
import itertools
import os
import random
import shutil
import sqlite3

import pytest

from custom_components.paperless_recorder import backup
from custom_components.paperless_recorder.channels.ranges import Range
from custom_components.paperless_recorder.record import files, salvage
from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from custom_components.paperless_recorder.record.recording import Recording
from custom_components.paperless_recorder.record.segment import Packed
from custom_components.paperless_recorder.reports.pdf import library
from homeassistant.helpers import issue_registry as ir
from tools.made_up_record import Story, fill_with_one_day

from ..past import rows_of
from ..plant import DOMAIN, issues
from .conftest import KEY, NAME
from .test_troubles import PAGE_BYTES, overwrite
from .version_1 import to_version_1

SECONDS_PER_HOUR, SECONDS_PER_DAY, SECTOR_BYTES = 3600, 86400, 4096
START = 20_000 * SECONDS_PER_DAY
# The periods of the recorded plant, and their verdicts. The last ends in chunks.
EDGES = [START + hours * SECONDS_PER_HOUR for hours in (0, 8, 16, 24, 32, 39.5)]
VERDICTS = ["within", "outside", "within", "outside", "outside"]


def write_plant(path):
    """Record a cold store with a new range, brief excursions, and a neighbour."""
    chance, recording, polls = random.Random(1), Recording(60), []
    for minute in range(40 * 60 - 20):
        now = START + minute * 60
        if high := {0: 8, 16 * 60: 9, 24 * 60: 8}.get(minute):
            details = {"range": Range(2, high).as_stored(), "user": None}
            polls += [*recording.cut(now), JournalEntry(now, "range", KEY, details)]
        brief = minute in (10 * 60 + 5, 20 * 60, 30 * 60 + 59, 39 * 60 + 10)
        value = 8.5 if brief else round(chance.uniform(3, 7), 4)
        recording.note(now, {KEY: value, "other": chance.random()}, {}, polled=True)
        if minute % 10 == 0:
            polls += recording.take()
    with closing(Database(path)) as database:
        for at in range(0, len(polls), 50):
            writes = PendingWrites(400, polls[at : at + 50])
            database.write({"neighbour": writes, NAME: writes}, 60)


def used_bytes(data, chance):
    """Return a random offset in the file that is not in a page's empty space."""
    while not data[at := chance.randrange(len(data))]:
        page = at // PAGE_BYTES * PAGE_BYTES
        if used := [n for n in range(page, page + PAGE_BYTES) if data[n]]:
            return chance.choice(used)
    return at


def damage(path, seed):
    chance, data = random.Random(seed), bytearray(path.read_bytes())
    if seed % 5 == 0:
        del data[chance.randrange(PAGE_BYTES, len(data)) :]
    elif seed % 5 < 3:
        at = used_bytes(data, chance) // SECTOR_BYTES * SECTOR_BYTES
        data[at : at + SECTOR_BYTES] = chance.choice([bytes, chance.randbytes])(
            SECTOR_BYTES
        )
    else:
        for _ in range(3):
            data[used_bytes(data, chance)] ^= 1 << chance.randrange(8)
    path.write_bytes(data)


@pytest.fixture
async def store(hass, bench, monkeypatch):
    """Return the bench with an instrument that is off, and its record's file closed."""
    write_plant(bench.path)
    bench.whole = bench.path.read_bytes()
    await bench.add(channels={KEY: {"low": 2, "high": 8}})
    monkeypatch.setattr(library, "is_installed", lambda: False)
    await bench.plant.stop()
    await backup.async_pre_backup(hass)
    return bench


async def put_in_place(store, change):
    await backup.async_pre_backup(store.hass)
    shutil.rmtree(store.path.parent)
    store.path.parent.mkdir()
    store.path.write_bytes(store.whole)
    ir.async_delete_issue(store.hass, DOMAIN, "record_damaged")
    change(store.path)
    await backup.async_post_backup(store.hass)


async def reports(store):
    return [
        await store.rig.call(
            "create_report",
            True,
            channels=[store.rig.id(KEY)],
            start=datetime.fromtimestamp(start, UTC),
            end=datetime.fromtimestamp(end, UTC),
        )
        for start, end in itertools.pairwise(EDGES)
    ]


def values_in(report):
    return {row["time"]: row["value"] for row in rows_of(report) if row["value"]}


@pytest.mark.parametrize(
    "first", range(0, int(os.environ.get("DAMAGE_SEEDS", "40")), 20)
)
async def test_damage_costs_only_what_it_hit(hass, store, first):
    await put_in_place(store, lambda _: None)
    before = await reports(store)
    assert [each["verdict"] for each in before] == VERDICTS
    values, salvages = list(map(values_in, before)), 0
    for seed in range(first, first + 20):
        await put_in_place(store, lambda path, seed=seed: damage(path, seed))
        # The first reports do not wait for the check that follows a backup.
        for _ in range(2):
            lost = 0
            for old, true, new in zip(
                before, values, await reports(store), strict=True
            ):
                shown, (figures,) = values_in(new), new["channels"].values()
                assert shown.items() <= true.items(), seed
                assert new["verdict"] in (old["verdict"], "incomplete"), seed
                if shown != true or new["verdict"] != old["verdict"]:
                    assert new["verdict"] != "within", seed
                    assert any("damaged" in note for note in new["notes"]), seed
                assert {gap["reason"] for gap in figures["gaps"]} <= {"damaged"}, seed
                lost += len(true) - len(shown)
            await hass.async_block_till_done(wait_background_tasks=True)
        assert not lost or "record_damaged" in issues(hass), seed
        assert lost < 20 * 60 or seed % 5 == 0, seed
        salvages += "record_damaged" in issues(hass)
        salvage.check(store.path, lambda: None)
    assert salvages > 12


def test_damage_changes_no_alarm_of_a_period(tmp_path):
    path, writes = tmp_path / "record.db", PendingWrites()
    for start in range(START, START + 600 * 60, 60):
        began = {"number": start, "start": start}
        for details in (began, began | {"end": start + 30}):
            writes.entries.append(JournalEntry(start, "alarm", KEY, details))
    with closing(Database(path)) as database:
        database.write({NAME: writes}, 60)

    def read(file):
        with closing(open_reader(file, NAME, PendingWrites())) as reader:
            found = reader.alarm_entries(START + 200 * 60 + 10, START + 500 * 60)
            return [each for each in found if not each.damaged]

    assert read(path) == writes.entries[2 * 200 : 2 * 500]
    counts = set()
    for seed in range(100):
        damage(copy := path.copy(tmp_path / f"{seed}.db"), seed)
        found = read(copy)
        assert all(each == writes.entries[position(each)] for each in found), seed
        counts.add(len(found))
    assert any(0 < count < 600 for count in counts)


def position(entry):
    return int(entry.time - START) // 60 * 2 + ("end" in entry.details)


async def test_a_changed_range_judges_nothing(hass, store):
    def flip(path):
        data = path.read_bytes()
        path.write_bytes(data.replace(b'"high":8', b'"high":9'))

    await put_in_place(store, flip)
    found = await reports(store)
    verdicts = [each["verdict"] for each in found]
    assert verdicts == [*["incomplete"] * 2, "within", *["incomplete"] * 2]
    assert "damaged where it kept the range" in found[1]["notes"][0]
    days = issues(hass)["record_damaged"].translation_placeholders["days"]
    assert days == "2024-10-03 - 2024-10-04"


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE clock SET age = 1e12",
        "UPDATE instruments SET keep_days = 0",
        "UPDATE blocks SET age = -1e12 WHERE sequence = 1 AND instrument = 1",
    ],
)
async def test_damage_purges_nothing(hass, store, statement):
    def change(path):
        with closing(sqlite3.connect(path)) as file, file:
            file.execute(statement)

    await put_in_place(store, change)
    await store.minute(days=1)
    assert [each["verdict"] for each in await reports(store)] == VERDICTS


@pytest.mark.parametrize("is_written", [True, False])
async def test_a_record_of_version_1_opens_whole(hass, store, is_written):
    await put_in_place(store, lambda _: None)
    before = list(map(values_in, await reports(store)))
    await put_in_place(store, to_version_1)
    await hass.async_block_till_done(wait_background_tasks=True)
    if is_written:
        store.note(1)
        await hass.async_block_till_done()
    found = await reports(store)
    with closing(sqlite3.connect(store.path)) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (1 + is_written,)
    assert [each["verdict"] for each in found] == VERDICTS
    assert list(map(values_in, found)) == before
    assert not issues(hass)


@pytest.mark.parametrize("page", [1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 12])
def test_a_damaged_record_of_version_1_is_salvaged(tmp_path, page):
    write_plant(path := tmp_path / "record.db")
    whole = seconds_seen(path, START, EDGES[-1])
    to_version_1(path)
    overwrite(path, (page - 1) * PAGE_BYTES, SECTOR_BYTES)
    salvage_now(path)
    assert seconds_seen(path, START, EDGES[-1]) > 0.5 * whole


def salvage_now(path):
    record = files.RecordFiles(path)
    record.prepare()
    if not record.unsalvaged() and not path.with_name("damaged_1.db").exists():
        record.set_aside()
    for damaged in record.unsalvaged():
        salvage.write_draft(damaged, path, [], lambda: None)
        salvage.exchange(damaged, Database(path))
    salvage.check(path, lambda: None)


def seconds_seen(path, start, end):
    with closing(open_reader(path, NAME, PendingWrites())) as reader:
        reader.want({KEY})
        return sum(
            part.summary.until - part.summary.start
            if isinstance(part, Packed)
            else (part.until - part.times[0]) * (part.status == "ok")
            for part in reader.segments(reader.span(start, end), KEY)
        )


def test_a_lost_sector_leaves_99_percent_of_a_year(tmp_path):
    chance, path = random.Random(1), tmp_path / "record.db"
    story = Story(NAME, lambda _: {KEY: chance.randrange(99)}, scan_interval=300)
    fill_with_one_day(path, story, START, 365)
    with closing(sqlite3.connect(path)) as file:
        find = "SELECT rootpage FROM sqlite_schema WHERE name IN ('blocks', 'series')"
        roots = [(page - 1) * PAGE_BYTES for (page,) in file.execute(find)]
    whole = path.read_bytes()
    for at in (*roots, len(whole) // 2 // PAGE_BYTES * PAGE_BYTES + 3 * SECTOR_BYTES):
        for file in tmp_path.iterdir():
            file.unlink()
        path.write_bytes(whole)
        overwrite(path, at, SECTOR_BYTES)
        salvage_now(path)
        assert (
            seconds_seen(path, START, START + 365 * SECONDS_PER_DAY)
            > 0.99 * 365 * SECONDS_PER_DAY
        )


def die_at(step, work):
    """Do some work in a process that ends at its nth fsync or 97th statement."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    left, statements = [step], itertools.count(1)

    def count(*_):
        left[0] -= 1
        if left[0] < 0:
            os._exit(9)

    connect, sync = sqlite3.connect, os.fsync

    def counting(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(lambda _: next(statements) % 97 or count())
        return connection

    sqlite3.connect, os.fsync = counting, lambda file: (count(), sync(file))
    try:
        work()
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("work", ["salvage", "migration"])
def test_a_kill_halfway_loses_nothing(tmp_path, work):
    write_plant(path := tmp_path / "record.db")
    whole = seconds_seen(path, START, EDGES[-1])
    if work == "migration":
        to_version_1(path)
    else:
        overwrite(path, 0, 100)
    before, step = path.read_bytes(), 0

    def run():
        if work == "salvage":
            salvage_now(path)
        with closing(Database(path)) as database:
            database.open()

    while die_at(step := step + 1, run):
        run()
        assert seconds_seen(path, START, EDGES[-1]) == whole, step
        for file in tmp_path.iterdir():
            file.unlink()
        path.write_bytes(before)
    assert step > 2
