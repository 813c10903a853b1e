"""Give an entry another connection."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MAC, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from ..entries import async_store
from ..instruments.errors import InvalidInputError
from ..link import async_same_endpoint
from ..settings import Settings
from .probing import Prober, async_entries_at


async def async_move(
    hass: HomeAssistant, entry: ConfigEntry, target: Settings, prober: Prober
) -> None:
    """Store the connection if the entry's instrument answers there, or raise."""
    origin = Settings(entry.data)
    if any(each is not entry for each in await async_entries_at(hass, target)):
        raise InvalidInputError("already_configured")
    stays = await async_same_endpoint(hass, origin, target)
    in_the_way = [entry] if stays and not target.can_share_link(origin) else []

    async with _unloaded(hass, in_the_way):
        identity = await prober.async_identify(hass, target)
        if not origin.is_for(identity):
            raise InvalidInputError("other_instrument", serial=identity.serial or "-")
        data = Settings(entry.data).moved_to(target)
        data[CONF_MAC] = identity.mac or data.get(CONF_MAC)
        if prober.password is not None:
            data[CONF_PASSWORD] = prober.password
        changes: dict[ConfigEntry, dict[str, Any]] = {entry: data}

        for each, data in changes.items():
            if each in in_the_way:
                hass.config_entries.async_update_entry(each, data=data)
            else:
                async_store(hass, each, data)


@asynccontextmanager
async def _unloaded(
    hass: HomeAssistant, entries: list[ConfigEntry]
) -> AsyncIterator[None]:
    """Free the line that these entries hold. They come back, however this ends."""

    async def unload(entry: ConfigEntry) -> None:
        # The manager's own call refuses an entry that is in the middle of a retry.
        async with entry.setup_lock:
            await entry.async_unload(hass)

    try:
        if entries:
            # Tasks of their own, because an unload that is cancelled never recovers.
            await asyncio.wait([hass.async_create_task(unload(e)) for e in entries])
        yield
    finally:
        for entry in entries:
            if (
                hass.config_entries.async_get_entry(entry.entry_id)
                and not hass.is_stopping
            ):
                hass.config_entries.async_schedule_reload(entry.entry_id)
