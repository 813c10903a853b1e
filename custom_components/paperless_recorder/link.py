"""Turn connection settings into a station, on a link that entries share."""

import asyncio
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
import os
import time

from modbus_connection import ModbusConnectionError, ModbusSerialParams, ModbusUnit
from modbus_connection.pymodbus import ModbusConnection

from homeassistant.components import modbus
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.event import async_call_later
from homeassistant.util.hass_dict import HassKey

from .connection import NetworkConnection, SerialConnection
from .const import DOMAIN, MAX_TIMEOUT, Transport
from .instruments.errors import CannotConnectError
from .instruments.line import Line
from .instruments.station import Station, Wire
from .log_filter import install_password_filter
from .settings import Settings

LINKS: HassKey[list[Link]] = HassKey(DOMAIN)

# JUMO blocks a closed TCP port for 10 s, so a link stays open from the config flow
# to the set-up and across a reload. It closes before JUMO's 30 s of idleness do.
LINGER_TIME = 20
PORT_BLOCK_TIME = 10.5

# Stations keep their own time. Raising the library's time-out would reconnect.
LIBRARY_TIMEOUT = MAX_TIMEOUT + 5
SHARED_LIBRARY_TIMEOUT = 10

# On a shared line, other integrations' requests can be ahead of ours.
SHARED_PATIENCE = 3


class Link:
    """One serial port or TCP endpoint, open or closed."""

    def __init__(self, hass: HomeAssistant, settings: Settings) -> None:
        """Start closed."""
        self._hass = hass
        self.settings = settings
        self.line = Line(settings.endpoint)
        self._users = 0
        self._lock = asyncio.Lock()
        self._resources: AsyncExitStack | None = None
        self._connection: ModbusConnection | None = None
        self._last_unit: ModbusUnit | None = None
        self._stop_lingering: CALLBACK_TYPE | None = None
        self._blocked_until = 0.0
        self._stopping = False

    async def hold(
        self, settings: Settings, entry: ConfigEntry | None, stack: AsyncExitStack
    ) -> ModbusUnit:
        """Keep the link open until the stack is closed."""
        async with self._lock:
            if not settings.can_share_link(self.settings):
                if self._users:
                    raise CannotConnectError("line_settings_differ")
                await self.close()
            self._cancel_lingering()
            if self._resources is None:
                await self._open(settings)
            self._users += 1
            stack.push_async_callback(self._release)
        self._last_unit = await self._unit(settings, entry, stack)
        return self._last_unit

    async def _open(self, settings: Settings) -> None:
        if (wait := self._blocked_until - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self.settings = settings
        resources = AsyncExitStack()
        params = settings.params
        if settings.shared:
            # This hold only makes the Modbus integration's connection linger.
            self._connection = None
            await self._unit(settings, None, resources)
        else:
            if settings.transport is Transport.SERIAL:
                assert isinstance(params, ModbusSerialParams)
                self._connection = SerialConnection(params, timeout=LIBRARY_TIMEOUT)
            else:
                self._connection = NetworkConnection(
                    settings.tcp_params,
                    rtu=settings.transport is Transport.RTU_OVER_TCP,
                    timeout=LIBRARY_TIMEOUT,
                )
            resources.push_async_callback(self._connection.close)
        self._resources = resources

    async def _unit(
        self, settings: Settings, entry: ConfigEntry | None, stack: AsyncExitStack
    ) -> ModbusUnit:
        hass, params, unit_id = self._hass, settings.params, settings.unit_id
        if self._connection is not None:
            return self._connection.for_unit(unit_id)
        try:
            if entry is not None:
                return modbus.async_get_unit(hass, entry, params, unit_id)
            return await stack.enter_async_context(
                modbus.async_get_temporary_unit(hass, params, unit_id)
            )
        except HomeAssistantError as error:
            raise CannotConnectError("line_settings_differ") from error

    async def _release(self) -> None:
        self._users -= 1
        if self.settings.transport is Transport.SERIAL or self._stopping:
            await self._close_if_unused()
        elif not self._users and self._resources is not None:
            job = HassJob(self._close_if_unused, DOMAIN, cancel_on_shutdown=True)
            self._stop_lingering = async_call_later(self._hass, LINGER_TIME, job)

    async def stop(self) -> None:
        """Close as soon as the last user has finished, and never linger again."""
        self._stopping = True
        await self._close_if_unused()

    async def _close_if_unused(self, _now: object = None) -> None:
        async with self._lock:
            if not self._users:
                await self.close()

    def _cancel_lingering(self) -> None:
        if self._stop_lingering:
            self._stop_lingering()
            self._stop_lingering = None

    async def close(self) -> None:
        """Close the link now."""
        self._cancel_lingering()
        resources, self._resources = self._resources, None
        unit, self._last_unit = self._last_unit, None
        if unit and unit.connected and self.settings.is_own_ethernet_port:
            self._blocked_until = time.monotonic() + PORT_BLOCK_TIME
        if resources is not None:
            with suppress(ModbusConnectionError):
                await resources.aclose()


def _same_port(first: str, second: str) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


async def async_same_endpoint(
    hass: HomeAssistant, first: Settings, second: Settings
) -> bool:
    """Whether both lead to one wire, even by different names of a serial port."""
    return first.endpoint == second.endpoint or (
        first.transport is second.transport is Transport.SERIAL
        and await hass.async_add_executor_job(
            _same_port, first.endpoint, second.endpoint
        )
    )


async def _async_get_link(hass: HomeAssistant, settings: Settings) -> Link:
    if (links := hass.data.get(LINKS)) is None:
        links = hass.data[LINKS] = []
        install_password_filter()

        async def close_all(_event: Event) -> None:
            await asyncio.gather(*(link.stop() for link in hass.data[LINKS]))

        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, close_all)

    # The loop also meets a link that another entry adds while this one waits.
    for link in links:
        if await async_same_endpoint(hass, link.settings, settings):
            return link
    links.append(Link(hass, settings))
    return links[-1]


async def async_open_station(
    hass: HomeAssistant,
    settings: Settings,
    wire: Wire,
    stack: AsyncExitStack,
    entry: ConfigEntry | None = None,
) -> Station:
    """Return a station, for an entry or a config flow, that lasts as the stack does."""
    link = await _async_get_link(hass, settings)
    unit = await link.hold(settings, entry, stack)
    unit.set_message_spacing(wire.pause)
    if settings.shared and (
        not settings.is_own_ethernet_port or wire.timeout > SHARED_LIBRARY_TIMEOUT
    ):
        unit.require_timeout(wire.timeout)
        wire = replace(wire, timeout=wire.timeout * SHARED_PATIENCE)
    station = Station(unit, settings.unit_id, link.line, wire)
    stack.callback(station.close)
    return station
