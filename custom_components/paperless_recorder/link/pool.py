"""Keep one link for each serial port or TCP endpoint, shared by its config entries."""

import asyncio
from contextlib import AsyncExitStack, suppress
import logging
import os
import time

from modbus_connection import ModbusConnection, ModbusConnectionError, ModbusUnit

from homeassistant.components import modbus
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.importlib import async_import_module
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_REPLY_DELAY, DOMAIN, Transport
from ..instruments import CannotConnectError, Line, Station, Wire
from .log_filter import install_password_filter, suppress_repeated_warnings
from .settings import Settings

_LOGGER = logging.getLogger(__name__)

LINKS: HassKey[list[Link]] = HassKey(DOMAIN)

# JUMO blocks a closed TCP port for 10 s, so an unused link stays open this long: from
# the config flow to the set-up, and across a reload. That is less than the 30 s after
# which JUMO closes an idle connection.
LINGER_SECONDS = 20
PORT_BLOCK_SECONDS = 10.5

SHARED_LIBRARY_TIMEOUT_SECONDS = 10

# `modbus_connection` keeps one required time-out for each unit. Nobody reads from the
# broadcast address, so ours is set there and replaces no other integration's.
BROADCAST = 0

# Where other integrations use the line, their requests can be ahead of ours.
SHARED_TIMEOUT_FACTOR = 3


class Link:
    """The connection to one serial port or TCP endpoint, opened while it has users."""

    def __init__(self, hass: HomeAssistant, settings: Settings) -> None:
        """Create the link and its line, without connecting."""
        self._hass = hass
        self.settings = settings
        self.line = Line(settings.endpoint, self._disconnect)
        install_password_filter(self.line)
        self._users: list[tuple[int, Wire]] = []
        self._shared_hold: ModbusUnit | None = None
        self._lock = asyncio.Lock()
        self._resources: AsyncExitStack | None = None
        self._connection: ModbusConnection | None = None
        self._last_unit: ModbusUnit | None = None
        self._cancel_close_timer: CALLBACK_TYPE | None = None
        self._blocked_until = 0.0
        self._stopping = False
        self._warnings: set[str] = set()

    async def hold(
        self,
        settings: Settings,
        wire: Wire,
        entry: ConfigEntry | None,
        stack: AsyncExitStack,
    ) -> ModbusUnit:
        """Return a Modbus unit, keeping the link open until `stack` is closed.

        The link's pause and time-out are adapted to `wire` for as long.
        """
        user = settings.unit_id, wire
        async with self._lock:
            if not settings.can_share_link(self.settings):
                if self._users:
                    raise CannotConnectError("line_settings_differ")
                await self.close()
            if self._resources is None:
                await self._open(settings)
            self._cancel_lingering()
            unit = self._last_unit = await self._unit(settings.unit_id, entry, stack)
            self._users.append(user)
            self._apply_timing(unit, settings.unit_id)
            stack.push_async_callback(self._release, unit, user)
        return unit

    def _apply_timing(self, unit: ModbusUnit, unit_id: int) -> None:
        """Set the library's pause and time-out to what the current users need."""
        pauses = (wire.pause for each, wire in self._users if each == unit_id)
        unit.set_message_spacing(max(pauses, default=0))
        if self._shared_hold is not None:
            # A required time-out replaces the library's default, so it must not be
            # shorter than that default.
            timeouts = (
                max(w.timeout, SHARED_LIBRARY_TIMEOUT_SECONDS) for _, w in self._users
            )
            self._shared_hold.require_timeout(max(timeouts, default=None))

    def timeout_factor(self) -> float:
        """Return the time-out factor: above 1 if other integrations use the line."""
        if self._shared_hold is None:
            return 1
        try:
            return SHARED_TIMEOUT_FACTOR if self._has_other_users() else 1
        except (AttributeError, TypeError) as error:
            self._warn_once(
                "The Modbus integration has changed (%s), so the time-outs on %s do"
                " not allow for other integrations' requests",
                error,
            )
            return 1

    def _has_other_users(self) -> bool:
        entries = self._hass.config_entries
        # This function is not public, so it is looked up here, where a failure is
        # caught.
        return any(
            entry.domain != DOMAIN
            for info in modbus.connection.async_get_connection_info(self._hass)
            if info.endpoint == self.settings.params.endpoint
            for entry in filter(None, map(entries.async_get_entry, info.units))
        )

    async def _open(self, settings: Settings) -> None:
        if (wait := self._blocked_until - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self.settings = settings
        resources = AsyncExitStack()
        self._connection = None if settings.shared else await self._own_connection()
        if self._connection is None:
            # Holding this unit keeps the Modbus integration's connection open between
            # users.
            self._shared_hold = await self._unit(BROADCAST, None, resources)
            resources.enter_context(suppress_repeated_warnings())
        else:
            resources.push_async_callback(self._connection.close)
        self._resources = resources

    async def _own_connection(self) -> ModbusConnection | None:
        try:
            module = await async_import_module(self._hass, f"{__package__}.connection")
            connection: ModbusConnection = await module.own_connection(
                self.settings, self.line.traffic
            )
        except (ImportError, AttributeError, TypeError) as error:
            self._warn_once(
                "The Modbus libraries have changed (%s), so %s is reached as with the"
                " setting 'shared', where a second master goes unnoticed",
                error,
            )
            return None
        return connection

    def _warn_once(self, message: str, error: Exception) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            _LOGGER.warning(message, error, self.line.name)

    async def _unit(
        self, unit_id: int, entry: ConfigEntry | None, stack: AsyncExitStack
    ) -> ModbusUnit:
        hass, params = self._hass, self.settings.params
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

    async def _release(self, unit: ModbusUnit, user: tuple[int, Wire]) -> None:
        self._users.remove(user)
        self._apply_timing(unit, user[0])
        await self.line.disconnect_if_all_paused()
        if self.settings.transport is Transport.SERIAL or self._stopping:
            await self._close_if_unused()
        elif not self._users and self._resources is not None:
            job = HassJob(self._close_if_unused, DOMAIN, cancel_on_shutdown=True)
            self._cancel_close_timer = async_call_later(self._hass, LINGER_SECONDS, job)

    async def _disconnect(self) -> None:
        if (unit := self._last_unit) and unit.connected:
            with suppress(ModbusConnectionError):
                await unit.disconnect()
            self.line.note_closed()
            if self.line.own_port_heard:
                self.line.keep_quiet(PORT_BLOCK_SECONDS)

    async def stop(self) -> None:
        """Close the link once it has no users, and never again keep it open unused."""
        self._stopping = True
        await self._close_if_unused()

    async def _close_if_unused(self, _now: object = None) -> None:
        async with self._lock:
            if not self._users:
                await self.close()

    def _cancel_lingering(self) -> None:
        if self._cancel_close_timer:
            self._cancel_close_timer()
            self._cancel_close_timer = None

    async def close(self) -> None:
        """Close the link now."""
        self._cancel_lingering()
        resources, self._resources = self._resources, None
        self._shared_hold = None
        unit, self._last_unit = self._last_unit, None
        if unit and unit.connected and self.line.own_port_heard:
            self._blocked_until = time.monotonic() + PORT_BLOCK_SECONDS
        if unit and unit.connected and self._connection is None:
            self.line.note_closed()
        if resources is not None:
            with suppress(ModbusConnectionError):
                await resources.aclose()


def _same_port(first: str, second: str) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


async def async_same_endpoint(
    hass: HomeAssistant, first: Settings, second: Settings
) -> bool:
    """Whether two settings name one endpoint, even by two paths of a serial port."""
    return first.endpoint == second.endpoint or (
        first.transport is second.transport is Transport.SERIAL
        and await hass.async_add_executor_job(
            _same_port, first.endpoint, second.endpoint
        )
    )


async def _async_get_link(hass: HomeAssistant, settings: Settings) -> Link:
    if (links := hass.data.get(LINKS)) is None:
        links = hass.data[LINKS] = []

        async def close_all(_event: Event) -> None:
            await asyncio.gather(*(link.stop() for link in hass.data[LINKS]))

        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, close_all)

    # The loop also sees a link that another entry appends during the await.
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
    """Return a station for an entry or a config flow, open until `stack` is closed."""
    link = await _async_get_link(hass, settings)
    unit = await link.hold(settings, wire, entry, stack)
    station = Station(unit, settings.unit_id, link.line, wire, link.timeout_factor)
    station.expect_delay(settings.data.get(CONF_REPLY_DELAY, 0))
    stack.callback(station.close)
    return station
