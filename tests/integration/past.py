"""A past in the recorder's database or in our record, and reports on it."""

import csv
from datetime import UTC, datetime, timedelta
from pathlib import Path
import time

from pypdf import PdfReader
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_purge_done,
    async_wait_recording_done,
)

from homeassistant.components.recorder import get_instance
from homeassistant.helpers import entity
from homeassistant.helpers.recorder import session_scope
from homeassistant.util import dt as dt_util

from .clock import without_waits

# Noon in Berlin, on a day long before any test runs.
NOON = datetime(2026, 7, 1, 10, tzinfo=UTC)
CELSIUS = {"unit_of_measurement": "°C"}


def at(minutes):
    return NOON + timedelta(minutes=minutes)


class Past:
    def __init__(self, rig):
        self.rig, self.hass = rig, rig.hass

    def record(self, key, states, **attributes):
        """Let an entity have had these states, by minutes since noon."""
        entity_id = key if "." in key else self.rig.id(key)
        present = self.hass.states.get(entity_id)
        for minutes, value in states.items():
            state, shown = value, attributes
            if state in ("probe_break", "overrange"):
                state, shown = "unknown", attributes | {"error": state}
            self.hass.states.async_set(
                entity_id, str(state), shown, True, timestamp=at(minutes).timestamp()
            )
        if present:
            self.hass.states.async_set(
                entity_id, present.state, present.attributes, True
            )

    async def insert(self, *rows):
        def add():
            with session_scope(hass=self.hass) as session:
                session.add_all(rows)

        await async_wait_recording_done(self.hass)
        await get_instance(self.hass).async_add_executor_job(add)

    async def report(self, *keys, start=0, end=60, **fields):
        if keys:
            fields["channels"] = [self.rig.id(key) for key in keys]
        if "during" not in fields:
            fields |= {"start": at(start), "end": at(end)}
        return await self.rig.call("create_report", True, **fields)

    async def figures(self, key, **fields):
        return (await self.report(key, **fields))["channels"][self.rig.id(key)]


class WallClock:
    """Stands at some minutes since noon. Timers and time-outs run on."""

    def __init__(self, monkeypatch):
        self.minutes, self.monkeypatch = 0, monkeypatch
        monkeypatch.setattr(time, "time", lambda: self.now().timestamp())
        monkeypatch.setattr(entity, "timer", time.time)
        monkeypatch.setattr(dt_util, "utcnow", self.now)
        monkeypatch.setattr(dt_util, "now", lambda: dt_util.as_local(self.now()))

    def now(self):
        return at(self.minutes)


class PolledPast(Past):
    """A past that comes from real polls of the simulator."""

    def __init__(self, rig, clock):
        super().__init__(rig)
        self.clock = clock

    @classmethod
    async def begin(cls, plant, clock, *arguments, every=10, options=None, **settings):
        """Add an instrument whose scan interval is `every` so many minutes."""
        options = {"scan_interval": 60 * every, **(options or {})}
        # JUMO's own port would stay blocked after `plant.stop`.
        settings.setdefault("transport", "rtu_over_tcp")
        return cls(await plant.add(*arguments, options=options, **settings), clock)

    def put(self, values):
        """Set a float, a signal or a text at each address."""
        instrument = self.rig.instrument
        for address, value in values.items():
            if isinstance(value, bool):
                instrument.put(address, [value])
            elif isinstance(value, str):
                instrument.put_text(address, value)
            else:
                instrument.put_float(address, value)

    async def poll(self, polls):
        """Poll at these minutes. A mapping has the values to `put` before each."""
        for minutes in polls:
            self.clock.minutes = minutes
            self.put(polls[minutes] if isinstance(polls, dict) else {})
            await without_waits(self.rig.poll(), self.clock.monkeypatch)
            await self.rig.settle()

    async def purge(self, minutes):
        """Move on to this time, and let the recorder purge as it does each night."""
        self.clock.minutes = minutes
        await async_wait_recording_done(self.hass)
        await self.hass.services.async_call("recorder", "purge", blocking=True)
        await async_wait_purge_done(self.hass)


def text_of(report):
    pages = PdfReader(report["pdf"]).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def rows_of(report, separator=","):
    with Path(report["csv"]).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=separator))


def holds(figures, **expected):
    assert {key: figures[key] for key in expected} == pytest.approx(expected)
