"""Whatever happens to the file, polling goes on and a repair says so."""

import asyncio
from contextlib import closing, contextmanager
import random
import shutil
import sqlite3
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from custom_components.paperless_recorder import backup
from custom_components.paperless_recorder.record import writer
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component

from ..plant import DOMAIN, issues

PAGE_BYTES = 16384


def free(megabytes):
    usage = SimpleNamespace(free=megabytes * 1_000_000)
    return patch.object(shutil, "disk_usage", lambda _: usage)


def full(_path):
    return free(499)


def read_only(_path):
    """Open every file for reading only, since no mode would stop root."""
    connect = sqlite3.connect

    def for_reading(name, **options):
        if isinstance(name, str):
            return connect(name, **options)
        return connect(f"{name.as_uri()}?mode=ro", uri=True, **options)

    return patch.object(sqlite3, "connect", for_reading)


@contextmanager
def locked(path):
    with closing(sqlite3.connect(path)) as file:
        file.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def newer(path):
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA user_version = 3")
    before = path.read_bytes()
    yield
    assert path.read_bytes() == before
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA user_version = 2")


async def close_file(hass):
    await backup.async_pre_backup(hass)
    await backup.async_post_backup(hass)


@pytest.mark.parametrize("at_start", [True, False])
@pytest.mark.parametrize(
    ("trouble", "repair"),
    [
        (full, "record_disk_full"),
        (read_only, "record_not_written"),
        (locked, "record_not_written"),
        (newer, "record_newer"),
    ],
)
async def test_a_passing_trouble_loses_nothing(hass, bench, trouble, repair, at_start):
    bench.write_past(9)
    if not at_start:
        await bench.add()
        await backup.async_pre_backup(hass)
    with trouble(bench.path):
        await (bench.add() if at_start else backup.async_post_backup(hass))
        await bench.show(2, 3, 4)
        bench.note(7)
        await bench.minute()
        assert list(issues(hass)) == [repair]
        assert (await bench.values())[-3:] == [2, 3, 4]
        assert (9 in await bench.values()) == (trouble is not newer)
        if trouble is not full:
            assert (await bench.report())["max"] >= 3
    await bench.minute()
    assert not issues(hass)
    assert (bench.saved(), bench.saved_notes()) == ([9, 1, 2, 3, 4], [7])


async def test_a_disk_with_room_raises_no_repair(hass, bench):
    with free(501):
        await bench.add()
        await bench.minute()
    assert (issues(hass), bench.saved()) == ({}, [1])


async def test_a_long_trouble_keeps_only_the_latest(hass, bench, monkeypatch):
    monkeypatch.setattr(writer, "MAX_PENDING_CHUNKS", 3)
    monkeypatch.setattr(writer, "MAX_PENDING_ENTRIES", 2)
    await bench.add()
    await bench.minute()
    with free(0):
        for value in range(2, 12):
            await bench.show(value)
            await bench.minute()
            bench.note(value)
    await bench.minute()
    assert (bench.saved(), bench.saved_notes()) == ([1, 8, 9, 10, 11], [10, 11])
    assert list(issues(hass)) == ["record_dropped"]
    assert "not_written" in [gap["reason"] for gap in (await bench.report())["gaps"]]


async def test_fewer_days_make_room_on_a_full_disk(hass, bench):
    chance = random.Random(1)
    bench.write_past(*(chance.random() for _ in range(17000)))
    await bench.add()
    await bench.minute(days=20)
    before = bench.path.stat().st_size
    with free(0):
        options = bench.rig.entry.options | {"keep_days": 10}
        hass.config_entries.async_update_entry(bench.rig.entry, options=options)
        await bench.rig.reload()
        assert set(bench.saved()) == {1}
        assert bench.path.stat().st_size < before - 50_000


async def test_a_repair_ends_with_nothing_to_write(hass, bench):
    await bench.add(keep_days=0)
    await bench.plant.stop()
    await bench.minute()
    await close_file(hass)
    with newer(bench.path):
        assert await bench.values() == []
        assert list(issues(hass)) == ["record_newer"]
    await bench.minute()
    assert not issues(hass)


def overwrite(path, start, length):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xa5" * length)


def change(path, statement):
    with closing(sqlite3.connect(path)) as file, file:
        file.execute(statement)


DAMAGE = {
    "header": lambda path: overwrite(path, 0, 100),
    "pages": lambda path: overwrite(path, PAGE_BYTES, path.stat().st_size - PAGE_BYTES),
    "cut_short": lambda path: path.write_bytes(path.read_bytes()[: PAGE_BYTES + 99]),
    "schema": lambda path: overwrite(path, PAGE_BYTES - 4096, 4096),
    "clock": lambda path: change(path, "DELETE FROM clock"),
}


@pytest.mark.parametrize("at_start", [True, False])
@pytest.mark.parametrize("kind", DAMAGE)
async def test_a_damaged_file_is_kept_and_salvaged(hass, bench, kind, at_start):
    bench.write_past(9)
    earlier = bench.path.with_name("damaged_1.db")
    earlier.write_bytes(b"earlier")
    if not at_start:
        await bench.add()
        await backup.async_pre_backup(hass)
    DAMAGE[kind](bench.path)
    damaged = bench.path.read_bytes()
    await (bench.add() if at_start else backup.async_post_backup(hass))
    await bench.show(2, 3)
    await bench.minute()
    assert bench.saved() == [9] * (kind in ("header", "schema", "clock")) + [1, 2, 3]
    assert earlier.read_bytes() == b"earlier"
    assert bench.path.with_name("damaged_2.db").read_bytes() == damaged
    assert list(issues(hass)) == ["record_damaged"]
    assert (await bench.report())["max"] == 3

    assert await async_setup_component(hass, "repairs", {})
    flows = repairs_flow_manager(hass)
    form = await flows.async_init(DOMAIN, data={"issue_id": "record_damaged"})
    await flows.async_configure(form["flow_id"], {})
    assert not issues(hass)


def break_the_series(path):
    with closing(sqlite3.connect(path)) as file:
        find = "SELECT rootpage FROM sqlite_schema WHERE name = 'series'"
        (page,) = file.execute(find).fetchone()
    overwrite(path, (page - 1) * PAGE_BYTES, 64)


async def test_a_report_that_meets_damage_is_made_after_the_salvage(hass, bench):
    await bench.add()
    await bench.show(*range(2, 20))
    await bench.rig.reload()
    await close_file(hass)
    await bench.rig.settle()
    with closing(sqlite3.connect(bench.path)) as file:
        file.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    break_the_series(bench.path)
    first, second = await asyncio.gather(bench.report(), bench.report())
    assert first["max"] == second["max"] == 19
    assert [each.name for each in bench.path.parent.glob("damaged*.db")] == [
        "damaged_1.db"
    ]
    assert issues(hass)["record_damaged"].translation_placeholders["days"] == "none"


async def test_a_salvage_waits_for_room_and_recording_goes_on(hass, bench):
    chance = random.Random(1)
    past = [chance.random() for _ in range(17000)]
    bench.write_past(*past)
    break_the_series(bench.path)
    with free(500.05):
        await bench.add()
        await bench.show(2)
        await bench.minute()
        assert list(issues(hass)) == ["record_not_salvaged"]
        assert bench.saved()[-2:] == [1, 2]
    await bench.minute()
    assert list(issues(hass)) == ["record_damaged"]
    assert bench.saved() == [*past, 1, 2]


@pytest.mark.parametrize("pattern", ["record.db", "record.db*"])
async def test_a_deleted_file_begins_again(hass, bench, pattern):
    bench.write_past(9)
    await bench.add()
    for file in bench.path.parent.glob(pattern):
        file.unlink()
    await bench.show(2)
    await bench.minute()
    assert bench.saved() == [1, 2]
    assert list(issues(hass)) == ["record_vanished"]


@pytest.mark.parametrize("vanishes", [True, False])
async def test_a_file_that_vanishes_during_a_stop_is_missed(hass, bench, vanishes):
    await bench.add()
    await bench.plant.stop()
    await backup.async_pre_backup(hass)
    if vanishes:
        shutil.rmtree(bench.path.parent)
    del hass.data[writer.RECORD]
    writer.async_get_record.cache_clear()
    assert await bench.values() == [1] * (not vanishes)
    assert list(issues(hass)) == ["record_vanished"] * vanishes
