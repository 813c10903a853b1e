"""Match a JUMO device that DHCP has discovered against the config entries."""

from dataclasses import dataclass
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_HOST, CONF_MAC, CONF_PORT
from homeassistant.core import HomeAssistant, callback
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.util.network import is_ip_address

from ...common.entry_updates import async_update_and_reload
from ...const import (
    CONF_SHARED,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DOMAIN,
    ETHERNET_UNIT_ID,
    Transport,
)
from ...instruments import Identity, InstrumentError
from ...link.settings import Settings
from .probing import Prober


@dataclass(frozen=True)
class DiscoveredDevice:
    """A discovered device with JUMO's MAC prefix, which is not always a recorder."""

    hass: HomeAssistant
    host: str
    mac: str

    def connection(self, port: int, *, shared: bool = False) -> dict[str, Any]:
        """Return the settings that reach the device's own Ethernet port."""
        return {
            CONF_TRANSPORT: Transport.TCP.value,
            CONF_PORT: port,
            CONF_UNIT_ID: ETHERNET_UNIT_ID,
            CONF_SHARED: shared,
            CONF_HOST: self.host,
            CONF_MAC: self.mac,
        }

    async def async_identify(self, connection: dict[str, Any]) -> Identity:
        """Identify the device, or abort the flow if it is not supported."""
        try:
            return await Prober().async_identify(self.hass, Settings(connection))
        except InstrumentError:
            raise AbortFlow("not_supported") from None

    async def async_abort_if_known(self) -> None:
        """Abort the flow if the device already has an entry.

        If that entry no longer reaches its instrument, update the entry's host first.
        """
        if (entry := self._async_entry_with_other_host()) is None:
            return
        data = entry.data
        # The entry may go through a proxy, while DHCP sees the instrument itself.
        if await Prober().async_finds(self.hass, entry, Settings(data)):
            raise AbortFlow("already_configured")
        connection = self.connection(data[CONF_PORT], shared=data[CONF_SHARED])
        if Settings(data).is_for(await self.async_identify(connection)):
            async_update_and_reload(
                self.hass, entry, {**entry.data, CONF_HOST: self.host}
            )
        raise AbortFlow("already_configured")

    @callback
    def _async_entry_with_other_host(self) -> ConfigEntry | None:
        # A probe takes one of the instrument's two TCP connections, so decide from the
        # stored data wherever possible.
        known = None
        for entry in self.hass.config_entries.async_entries(
            DOMAIN, include_ignore=False
        ):
            settings = Settings(entry.data)
            on_ethernet = settings.is_own_ethernet_port
            if entry.data[CONF_MAC] == self.mac:
                if not on_ethernet or not is_ip_address(settings.host):
                    raise AbortFlow("already_configured")
                known = entry
            if on_ethernet and settings.host == self.host:
                if entry.data[CONF_MAC] is None:
                    async_update_and_reload(
                        self.hass, entry, {**entry.data, CONF_MAC: self.mac}
                    )
                if entry.data[CONF_MAC] == self.mac:
                    raise AbortFlow("already_configured")
        return known
