"""Simulated instruments, wired to a Home Assistant under test."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_fire_time_changed,
)

from custom_components.paperless_recorder.link.pool import LINKS
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Context, callback
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.util import dt as dt_util
from simulator.profiles import PROFILES
from simulator.server import Server
from simulator.terminal import pseudo_terminal

from .proxy import FaultProxy

DOMAIN = "paperless_recorder"
TRANSPORTS = ("tcp", "rtu_over_tcp", "serial")
SERIALS = {
    "logoscreen_600": "0184652201016230001",
    "logoscreen_aqua_500": "041200317",
    "mtron_t_840": None,
    "datavu_5": None,
    "fischer_touch": "1703456.01.00042",
}

# Polls happen when a test asks for one, and a lost reply costs little time.
QUICK = {"scan_interval": 3600, "timeout": 0.3}


async def until(condition, seconds=20):
    async with asyncio.timeout(seconds):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def advance(hass, seconds):
    """Let Home Assistant's timers run that would within this time."""
    async_fire_time_changed(hass, dt_util.utcnow() + timedelta(seconds=seconds))
    await hass.async_block_till_done(wait_background_tasks=True)


def issues(hass):
    return {
        issue.translation_key: issue
        for (domain, _), issue in ir.async_get(hass).issues.items()
        if domain == DOMAIN
    }


def writes(instrument):
    return [request for request in instrument.requests if request.function in (6, 16)]


def reads(instrument):
    return [(r.address, r.count) for r in instrument.requests if r.function == 3]


@dataclass
class Wiring:
    """A line with instruments on it, and what a user types to reach it."""

    transport: str
    server: Server
    proxy: FaultProxy | None
    form: dict
    adapter: AsyncExitStack

    async def unplug(self):
        await self.adapter.aclose()

    async def plug_in(self, *line_settings):
        port = (self.proxy or self.server).port
        await self.adapter.enter_async_context(
            pseudo_terminal(Path(self.form["device"]), port, *line_settings)
        )


class Rig:
    """One instrument and its entry. Entities go by the key in their unique ID."""

    def __init__(self, hass, entry, instrument, wiring):
        self.hass, self.entry, self.instrument = hass, entry, instrument
        self.wiring, self.server, self.proxy = wiring, wiring.server, wiring.proxy

    @property
    def prefix(self):
        return f"{self.entry.data['serial_number'] or self.entry.entry_id}_"

    @property
    def entities(self):
        registered = er.async_entries_for_config_entry(
            er.async_get(self.hass), self.entry.entry_id
        )
        return {
            entity.unique_id.removeprefix(self.prefix): entity for entity in registered
        }

    @property
    def enabled(self):
        return {key for key, entity in self.entities.items() if not entity.disabled}

    @property
    def hidden(self):
        """The keys of the enabled entities that are unavailable."""
        return {
            key
            for key, entity in self.entities.items()
            if not entity.disabled
            and self.hass.states.is_state(entity.entity_id, "unavailable")
        }

    @property
    def device(self):
        return dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, self.prefix[:-1]), self.entry.entry_id
        )

    def id(self, key):
        registry = er.async_get(self.hass)
        for platform in PLATFORMS:
            if entity_id := registry.async_get_entity_id(
                platform, DOMAIN, self.prefix + key
            ):
                return entity_id
        raise KeyError(key)

    def state(self, key):
        return self.hass.states.get(self.id(key)).state

    def attributes(self, key):
        return self.hass.states.get(self.id(key)).attributes

    def record(self, key=None):
        """Collect the states that one entity, or any, takes from now on."""
        states, entity_id = [], key and self.id(key)

        @callback
        def note(event):
            if event.data["new_state"] and entity_id in (None, event.data["entity_id"]):
                states.append(event.data["new_state"])

        self.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
        return states

    async def settle(self):
        await self.hass.async_block_till_done(wait_background_tasks=True)

    async def reload(self):
        await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.settle()

    async def enable(self, *keys, only=False):
        """Enable these entities or, with none named, all."""
        await self.hass.config_entries.async_unload(self.entry.entry_id)
        entities = self.entities
        assert set(keys) <= set(entities)
        for key, entity in entities.items():
            if (wanted := key in keys or not keys) or only:
                er.async_get(self.hass).async_update_entity(
                    entity.entity_id,
                    disabled_by=None if wanted else er.RegistryEntryDisabler.USER,
                )
        # Home Assistant reloads an entry 30 s after such a change. This is that reload.
        await self.reload()
        assert self.entry.state is ConfigEntryState.LOADED

    async def disable(self, what, disabled=True):
        """Disable the instrument's "entry" or "device", or enable it again."""
        if what == "entry":
            by = ConfigEntryDisabler.USER if disabled else None
            await self.hass.config_entries.async_set_disabled_by(
                self.entry.entry_id, by
            )
        else:
            by = dr.DeviceEntryDisabler.USER if disabled else None
            dr.async_get(self.hass).async_update_device(self.device.id, disabled_by=by)

    async def poll(self):
        """Run what the scan interval's timer runs."""
        await self.entry.runtime_data.async_refresh()

    async def update(self, key):
        await self.hass.services.async_call(
            "homeassistant", "update_entity", {"entity_id": self.id(key)}, blocking=True
        )

    async def set(self, key, value):
        entity_id = self.id(key)
        domain = entity_id.partition(".")[0]
        service, data = {
            "switch": ("turn_on" if value else "turn_off", {}),
            "select": ("select_option", {"option": value}),
            "button": ("press", {}),
        }.get(domain, ("set_value", {"value": value}))
        await self.hass.services.async_call(
            domain, service, {"entity_id": entity_id, **data}, blocking=True
        )

    async def call(self, action, response=False, user=None, **data):
        return await self.hass.services.async_call(
            DOMAIN,
            action,
            {"device_id": self.device.id, **data},
            blocking=True,
            context=Context(user_id=user and user.id),
            return_response=response,
        )

    async def subentry(self, kind, form, subentry_id=None):
        """Add a subentry or change one, and return the flow's result."""
        context = {"source": "user"}
        if subentry_id:
            context = {"source": "reconfigure", "subentry_id": subentry_id}
        flows = self.hass.config_entries.subentries
        result = await flows.async_init((self.entry.entry_id, kind), context=context)
        if result["type"] == "form":
            result = await flows.async_configure(result["flow_id"], form)
        await self.settle()
        return result

    async def options(self, *forms):
        flows = self.hass.config_entries.options
        result = await flows.async_init(self.entry.entry_id)
        for form in forms:
            result = await flows.async_configure(result["flow_id"], form)
        await self.settle()
        return result


PLATFORMS = (
    "sensor",
    "binary_sensor",
    "number",
    "switch",
    "text",
    "select",
    "event",
    "button",
)


class Plant:
    def __init__(self, hass, stack, folder):
        self.hass, self._stack, self._folder = hass, stack, folder

    @staticmethod
    def instrument(model, *contrary, **quirks):
        instrument = PROFILES[model](**quirks).take(*contrary)
        instrument.now = lambda: dt_util.now().replace(tzinfo=None)
        return instrument

    async def wire(
        self, units, transport="tcp", proxy=False, baudrate=None, gateway_wait=None
    ):
        rtu = transport != "tcp"
        server = await self._stack.enter_async_context(
            Server(units, rtu=rtu, baudrate=baudrate, gateway_wait=gateway_wait)
        )
        if server.limits:
            # `advance` would run the simulator's timers too.
            server.limits.idle_time = 1e6
        fault_proxy = None
        if proxy:
            fault_proxy = await self._stack.enter_async_context(
                FaultProxy(server.port, rtu)
            )
        adapter = await self._stack.enter_async_context(AsyncExitStack())
        form = {"host": "127.0.0.1", "port": (fault_proxy or server).port}
        if transport == "serial":
            form = {
                "device": str(self._folder / f"tty{server.port}"),
                "parity": "none",
                "stopbits": 1,
            }
        if rtu:
            form["baudrate"] = baudrate or 115200
        wiring = Wiring(transport, server, fault_proxy, form, adapter)
        if transport == "serial":
            await wiring.plug_in()
        return wiring

    def record_repairs(self):
        """Collect every repair that is raised from now on, however briefly."""
        raised = []

        @callback
        def note(event):
            if event.data["action"] == "create":
                raised.append(event.data["issue_id"])

        self.hass.bus.async_listen(ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED, note)
        return raised

    async def stop(self):
        """Unload every entry and, as a restart does, forget all about the lines."""
        entries = self.hass.config_entries
        for entry in entries.async_entries(DOMAIN):
            # A set-up that is being tried again cannot be unloaded.
            async with entry.setup_lock:
                pass
            await entries.async_unload(entry.entry_id)
        while self.hass.data[LINKS]:
            await self.hass.data[LINKS].pop().stop()

    async def start(self):
        """Set up every entry at once, whatever comes of it."""
        entries = self.hass.config_entries
        await asyncio.gather(
            *(entries.async_setup(e.entry_id) for e in entries.async_entries(DOMAIN))
        )
        await self.hass.async_block_till_done(wait_background_tasks=True)

    def entry(
        self,
        model,
        wiring,
        unit_id,
        options=None,
        subentries=(),
        pref_disable_polling=False,
        **data,
    ):
        """Store an entry for an instrument on a line."""
        data = {
            "model": model,
            "serial_number": SERIALS[model],
            "mac": None,
            "transport": wiring.transport,
            "unit_id": unit_id,
            "shared": False,
            **wiring.form,
            **data,
        }
        entry = MockConfigEntry(
            domain=DOMAIN,
            title=model,
            unique_id=data["serial_number"],
            data=data,
            options=QUICK | (options or {}),
            subentries_data=subentries,
            pref_disable_polling=pref_disable_polling,
        )
        entry.add_to_hass(self.hass)
        return entry

    async def connect(self, model, wiring, unit_id, **settings):
        """Set up an entry, whatever comes of it."""
        entry = self.entry(model, wiring, unit_id, **settings)
        await self.hass.config_entries.async_setup(entry.entry_id)
        await self.hass.async_block_till_done(wait_background_tasks=True)
        return Rig(self.hass, entry, wiring.server.units.get(unit_id), wiring)

    async def add(
        self,
        model="logoscreen_600",
        transport="tcp",
        instrument=None,
        proxy=False,
        **settings,
    ):
        """Wire one instrument and load its entry."""
        instrument = instrument or self.instrument(model)
        unit_id = 255 if transport == "tcp" and instrument.has_ethernet else 1
        wiring = await self.wire(
            {unit_id: instrument}, transport, proxy, settings.pop("baudrate", None)
        )
        rig = await self.connect(model, wiring, unit_id, **settings)
        assert rig.entry.state is ConfigEntryState.LOADED, rig.entry.reason
        return rig
