import asyncio
import time
from unittest.mock import patch

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.paperless_recorder.alarms.manager import MANAGER
from custom_components.paperless_recorder.outbox.outbox import OUTBOX, async_get_outbox
from custom_components.paperless_recorder.record.writer import async_get_record
from homeassistant.const import (
    EVENT_HOMEASSISTANT_FINAL_WRITE,
    EVENT_HOMEASSISTANT_STARTED,
)
from homeassistant.core import CoreState
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from ..plant import DOMAIN

STORE = f"{DOMAIN}.alarms"
STORES = STORE, f"{DOMAIN}.outbox"
INPUT, VALUE = "analog_input_1", 0x1006
ALARM, ALARM_BIT = "analog_input_1_alarm_1", 0x106F
COLLECTIVE_BIT, FAULT_BIT = 0x1134, 0x1138
BROKEN = 8e37


def automation(trigger, alias="", **options):
    return {
        "id": trigger,
        "alias": alias or trigger,
        "mode": "parallel",
        "max": 1000,
        "triggers": {"trigger": f"{DOMAIN}.{trigger}", "options": options},
        "actions": {
            "action": "test.tell",
            "data": {
                name: f"{{{{ trigger.{name} | default([]) }}}}"
                for name in ("message", "event_type", "points", "found_on", "buttons")
            },
        },
    }


class Site:
    """One instrument, automations that listen, and a clock that can be put forward."""

    def __init__(self, plant, storage):
        self.plant, self.hass, self.storage = plant, plant.hass, storage
        self.calls = async_mock_service(self.hass, "test", "tell")
        self.skipped, self.clock_error, self.automations = 0, 0, []
        self.has_stopped = False

    async def add(self, model="logoscreen_600", options=None, **settings):
        self.rig = await self.plant.add(
            model,
            "tcp",  # A line's pauses would take real time.
            proxy=True,
            options={"scan_interval": 86400, "timeout": 10, **(options or {})},
            **settings,
        )
        # JUMO's own port would stay blocked after a restart.
        self.rig.server.limits = None
        return self.rig

    async def listen(self, *automations):
        """Load these automations in place of any others."""
        self.automations = list(automations)
        assert await async_setup_component(self.hass, "automation", {})
        with patch(
            "homeassistant.config.load_yaml_config_file",
            return_value={"automation": self.automations},
        ):
            await self.hass.services.async_call("automation", "reload", blocking=True)
        await self.hass.async_block_till_done()

    def take(self, field="message"):
        """Return the notifications since the last call."""
        notified = [call.data[field] for call in self.calls]
        self.calls.clear()
        return notified

    async def poll(self, values=None):
        for address, value in (values or {}).items():
            if isinstance(value, bool):
                self.rig.instrument.put(address, [value])
            else:
                self.rig.instrument.put_float(address, value)
        await self.rig.poll()
        await self.rig.settle()

    def cut(self, off=True):
        self.rig.proxy.choose_fault = lambda: "gateway_error" if off else None

    async def wait(self, seconds):
        """Put every clock forward, and let the timers run that are then due."""
        self.skipped += seconds
        for _ in range(3):
            await asyncio.sleep(0)
        await self.rig.settle()

    async def stop(self, kill=False):
        """End a run. Only what is in the storage is left of the alarms."""
        hass = self.hass
        hass.set_state(CoreState.stopping)
        self.has_stopped = True
        saved = {key: self.storage[key] for key in self.storage.keys() & STORES}
        await self.plant.stop()
        automations = self.automations
        await self.listen()
        self.automations = automations
        hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
        await hass.async_block_till_done()
        if kill:
            for key in STORES:
                self.storage.pop(key, None)
            self.storage.update(saved)
        # The old manager and outbox share this process, so they are left nothing to do.
        hass.data.pop(OUTBOX).deliveries.clear()
        manager = vars(hass.data.pop(MANAGER))
        for state in manager["_states"].values():
            state.suspensions.async_stop()
        manager["_states"].clear()
        for cancel in manager["_timers"].values():
            cancel()

    async def start(self, meanwhile=None):
        hass = self.hass
        hass.set_state(CoreState.starting)
        await async_get_outbox(hass)
        await self.plant.start()
        if meanwhile:
            await meanwhile()
        await self.listen(*self.automations)
        hass.set_state(CoreState.running)
        hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
        await self.rig.settle()

    async def restart(self, kill=False):
        await self.stop(kill)
        await self.start()

    async def alarms(self, **fields):
        return (await self.rig.call("get_alarms", True, **fields))["alarms"]

    @property
    def unacknowledged(self):
        return int(self.rig.state("unacknowledged_alarms"))


@pytest.fixture
async def site(plant, hass, hass_storage, monkeypatch, short_waits):
    site, wall, running = Site(plant, hass_storage), time.time, time.monotonic
    monkeypatch.setattr(time, "time", lambda: wall() + site.skipped + site.clock_error)
    monkeypatch.setattr(time, "monotonic", lambda: running() + site.skipped)
    monkeypatch.setattr(hass.loop, "time", time.monotonic)
    monkeypatch.setattr(
        dt_util, "utcnow", lambda: dt_util.utc_from_timestamp(time.time())
    )
    yield site
    if site.has_stopped:
        # Only the first final write closes the record, and `stop` has used that.
        await async_get_record(hass).async_hold()
