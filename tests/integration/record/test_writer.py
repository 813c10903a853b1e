"""What the record's writer keeps, for how long, and when it commits."""

import shutil
import threading
import time

import pytest

from custom_components.paperless_recorder import backup
from custom_components.paperless_recorder.record import database, writer
from custom_components.paperless_recorder.record.database import Database
from homeassistant.const import (
    EVENT_HOMEASSISTANT_FINAL_WRITE,
    EVENT_HOMEASSISTANT_STOP,
)

from ..plant import advance, issues, until
from .conftest import ADDRESS, KEY, NAME


async def test_values_are_committed_each_minute_and_the_journal_at_once(hass, bench):
    await bench.add()
    await bench.show(2, 3)
    await hass.async_block_till_done()
    assert 2 not in bench.saved()
    await bench.minute()
    assert bench.saved() == [1, 2, 3]
    bench.note(7)
    await hass.async_block_till_done()
    assert bench.saved_notes() == [7]
    assert not issues(hass)


@pytest.mark.parametrize("stops", [False, True])
async def test_a_flood_of_entries_waits_a_second_at_most(
    hass, bench, monkeypatch, stops
):
    await bench.add()
    # On a busy machine, a real second could pass within this test.
    monkeypatch.setattr(writer, "FLOOD_DELAY_SECONDS", 30)
    for number in range(40):
        bench.note(number)
    await hass.async_block_till_done()
    bench.note(40)
    await hass.async_block_till_done()
    assert bench.saved_notes() == list(range(40))
    assert len(await bench.record.async_journal(NAME, "test")) == 41
    if stops:
        hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
        await hass.async_block_till_done()
        assert bench.saved_notes() == list(range(41))
        return
    await advance(hass, 31)
    assert bench.saved_notes() == list(range(41))
    bench.note(41)
    await hass.async_block_till_done()
    assert bench.saved_notes() == list(range(42))


async def test_a_marker_is_kept_by_its_name(bench):
    await bench.add()
    bench.rig.instrument.put_float(ADDRESS, 8e37)
    await bench.rig.poll()
    async with bench.record.async_reading(NAME) as reader:
        reader.want({KEY})
        parts = reader.segments(reader.span(0, 1e10), KEY)
        assert [part.status for part in parts][:3] == ["no_data", "ok", "probe_break"]


async def test_the_sensor_shows_the_size(bench):
    await bench.add()
    await bench.minute()
    size = sum(file.stat().st_size for file in bench.path.parent.glob("record.db*"))
    assert float(bench.rig.state("record_size")) == round(size / 1e6, 1) > 0
    assert bench.rig.entities["record_size"].entity_category == "diagnostic"


@pytest.mark.parametrize(("options", "days"), [({}, 400), ({"keep_days": 3}, 3)])
async def test_values_go_after_their_days(bench, monkeypatch, options, days):
    monkeypatch.setattr(database, "MAX_BLOCKS_PER_PURGE", 1)
    await bench.add(**options)
    await bench.rig.reload()
    await bench.show(2)
    bench.note(7)
    await bench.rig.reload()
    await bench.minute(days=days - 0.1)
    assert (bench.saved(), bench.saved_notes()) == ([1, 2], [7])
    await bench.minute(days=0.2)
    assert (bench.saved(), bench.saved_notes()) == ([2], [])


async def test_no_days_keep_no_values_but_the_journal(bench):
    bench.write_past(5, 6)
    await bench.add(keep_days=0)
    await bench.show(2)
    bench.note(7)
    await bench.minute(days=1)
    assert (await bench.values(), bench.saved_notes()) == ([], [7])


@pytest.mark.parametrize("years", [-20, 20])
async def test_a_wrong_date_purges_nothing(bench, monkeypatch, years):
    bench.write_past(5, 6)
    right = time.time
    monkeypatch.setattr(time, "time", lambda: right() + years * 365 * 86400)
    await bench.add()
    await bench.minute(days=1)
    assert await bench.values() == [5, 6, 1]


@pytest.mark.parametrize(("days", "found"), [(9, [1, 2, 3]), (11, [3])])
async def test_a_deleted_entry_keeps_its_record_for_its_days(hass, bench, days, found):
    await bench.add(keep_days=10)
    await bench.show(2)
    await hass.config_entries.async_remove(bench.rig.entry.entry_id)
    await bench.minute()
    await bench.minute(days=days)
    await bench.add(3)
    assert await bench.values() == found


async def test_an_entry_that_names_no_days_keeps_those_of_its_record(hass, bench):
    await bench.add(keep_days=1095)
    await bench.show(2)
    await hass.config_entries.async_remove(bench.rig.entry.entry_id)
    await bench.minute()
    await bench.minute(days=730)
    await bench.add(3)
    await bench.minute(days=1)
    assert await bench.values() == [1, 2, 3]
    retention = await bench.record.async_retention(NAME)
    assert (retention.keep_days, retention.expiring(732)) == (1095, None)
    assert retention.expiring(400)


async def test_a_new_file_learns_the_days(bench):
    await bench.add(keep_days=1000)
    shutil.rmtree(bench.path.parent)
    await bench.show(2)
    await bench.plant.stop()
    await bench.minute()
    await bench.minute(days=500)
    assert bench.saved()[-1:] == [2]


async def test_a_backup_is_whole_and_costs_no_poll(hass, bench, tmp_path):
    def files():
        return {file: file.read_bytes() for file in bench.path.parent.iterdir()}

    await bench.add()
    await bench.show(2)
    await backup.async_pre_backup(hass)
    before = files()
    assert list(before) == [bench.path]
    for value in range(3, 140):
        await bench.show(value)
        bench.note(value)
        await hass.async_block_till_done()
    await bench.minute()
    assert files() == before
    assert await bench.values() == list(range(1, 140))
    copy = shutil.copytree(bench.path.parent, tmp_path / "restored")
    await backup.async_post_backup(hass)
    await hass.async_block_till_done()
    assert bench.saved(copy / "record.db") == [1, 2]
    assert bench.saved() == list(range(1, 140))
    assert bench.saved_notes() == list(range(3, 140))


async def test_reading_neither_commits_nor_cuts(hass, bench):
    await bench.add()
    await bench.show(2)
    assert (await bench.values(), 2 in bench.saved()) == ([1, 2], False)
    await backup.async_pre_backup(hass)
    for value in range(3, 140):
        await bench.show(value)
        assert (await bench.values())[-1] == value
    await backup.async_post_backup(hass)
    await hass.async_block_till_done()
    assert (bench.saved(), issues(hass)) == (list(range(1, 140)), {})


async def test_a_backup_that_never_ends_is_not_waited_for(hass, bench):
    await bench.add()
    await backup.async_pre_backup(hass)
    await bench.show(2)
    await bench.minute(days=0.07)
    assert bench.saved() == [1, 2]


@pytest.mark.parametrize("during_backup", [False, True])
async def test_a_stop_commits_the_last_values(hass, bench, during_backup):
    await bench.add()
    if during_backup:
        await backup.async_pre_backup(hass)
    await bench.show(2)
    for event in (EVENT_HOMEASSISTANT_STOP, EVENT_HOMEASSISTANT_FINAL_WRITE):
        hass.bus.async_fire(event)
        await hass.async_block_till_done()
    assert list(bench.path.parent.iterdir()) == [bench.path]
    assert bench.saved() == [1, 2]


@pytest.fixture
def stuck(monkeypatch):
    """Make each commit wait until `go` is set, and the first one then fail."""
    write = Database.write

    class Stuck:
        go, tries = threading.Event(), 0

    def wait(*arguments):
        Stuck.tries += 1
        Stuck.go.wait(60)
        if Stuck.tries == 1:
            raise OSError("Input/output error")
        write(*arguments)

    monkeypatch.setattr(Database, "write", wait)
    return Stuck


async def test_set_up_and_polls_never_wait_for_the_file(hass, plant, bench, stuck):
    instrument = plant.instrument("logoscreen_600")
    instrument.put_float(ADDRESS, 1)
    entry = plant.entry("logoscreen_600", await plant.wire({255: instrument}), 255)
    try:
        assert await hass.config_entries.async_setup(entry.entry_id)
        await until(lambda: stuck.tries)
        for value in range(2, 20):
            instrument.put_float(ADDRESS, value)
            await entry.runtime_data.async_refresh()
            bench.note(value)
        assert not bench.path.exists()
    finally:
        stuck.go.set()
    await hass.async_block_till_done()
    assert bench.saved() == list(range(1, 20))
    assert stuck.tries < 5


async def test_a_replacement_gets_what_a_failing_commit_held(hass, bench, stuck):
    try:
        bench.record.async_begin("old", 5, 400).note(1e9, {KEY: 5}, {}, polled=True)
        await until(lambda: stuck.tries)
        bench.record.async_end("old")
        bench.record.async_hand_over("old", "new", ("old", "new"))
    finally:
        stuck.go.set()
    await bench.minute()
    assert (bench.saved(name="old"), bench.saved(name="new")) == ([], [5])
