from contextlib import closing
from datetime import timedelta
from itertools import groupby
from pathlib import Path
import time
from types import SimpleNamespace

import pytest

from custom_components.paperless_recorder.record import database, writer
from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from custom_components.paperless_recorder.record.recording import Recording
from homeassistant.util import dt as dt_util

from ..plant import DOMAIN, SERIALS, advance

KEY, ADDRESS, NAME = "analog_input_1", 0x1006, SERIALS["logoscreen_600"]


def values_of(reader):
    reader.want({KEY})
    parts = reader.segments(reader.span(0, 1e10), KEY)
    segments = [part.open() for part in parts]
    states = (s for each in segments if each.status == "ok" for s in each.states)
    # A new block repeats the value, and the hour can turn during any test.
    return [value for value, _ in groupby(map(float, states))]


class Bench:
    """One instrument and its record, whose running time a test can advance."""

    def __init__(self, plant):
        self.plant, self.hass, self.skipped = plant, plant.hass, 0
        self.path = Path(self.hass.config.path(DOMAIN, "record.db"))

    @property
    def record(self):
        return writer.async_get_record(self.hass)

    async def add(self, value=1, **options):
        instrument = self.plant.instrument("logoscreen_600")
        instrument.put_float(ADDRESS, value)
        self.rig = await self.plant.add(instrument=instrument, options=options)

    async def show(self, *values):
        for value in values:
            self.rig.instrument.put_float(ADDRESS, value)
            await self.rig.poll()
            assert float(self.rig.state(KEY)) == value

    async def minute(self, days=0):
        self.skipped += days * 86400
        await advance(self.hass, 61)

    async def values(self, name=NAME):
        """Return the values that a report would read, including uncommitted ones."""
        async with self.record.async_reading(name) as reader:
            return await self.hass.async_add_executor_job(values_of, reader)

    def saved(self, path=None, name=NAME):
        """Return the values in the file, which would survive a killed process."""
        with closing(open_reader(path or self.path, name, PendingWrites())) as reader:
            return values_of(reader)

    def note(self, number):
        self.record.async_note(NAME, JournalEntry(number, "test"))

    def saved_notes(self):
        with closing(open_reader(self.path, NAME, PendingWrites())) as reader:
            return [entry.time for entry in reader.journal("test")]

    def write_past(self, *values):
        """Write a record with these values, as an earlier run would have left it."""
        recording, start = Recording(5), time.time() - 86400
        for index, value in enumerate(values):
            recording.note(start + index * 5, {KEY: value}, {}, polled=True)
        recording.end(start + len(values) * 5, "stopped")
        with closing(Database(self.path)) as file:
            file.write({NAME: PendingWrites(400, recording.take())}, 60)

    async def report(self):
        result = await self.rig.call(
            "create_report",
            True,
            channels=[self.rig.id(KEY)],
            start=from_now(-600),
            end=from_now(0),
        )
        return result["channels"][self.rig.id(KEY)]


def from_now(seconds):
    return dt_util.utcnow() + timedelta(seconds=seconds)


@pytest.fixture
def bench(plant, monkeypatch):
    bench = Bench(plant)
    clocks = SimpleNamespace(
        time=lambda: time.time(),  # noqa: PLW0108
        monotonic=lambda: time.monotonic() + bench.skipped,
    )
    monkeypatch.setattr(writer, "time", clocks)
    monkeypatch.setattr(database, "BUSY_TIMEOUT_SECONDS", 0.01)
    return bench
