"""Change an entry's connection, and update the other entries that are affected."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MAC, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from ...common.entry_updates import async_update_and_reload
from ...common.presentation import as_plain_markdown, phrase
from ...instruments import InvalidInputError
from ...link.settings import LINE_KEYS, Settings, reply_delay_of
from .probing import Prober, async_entries_at, async_entries_on_line


async def async_line_note(hass: HomeAssistant, entry: ConfigEntry) -> str:
    """Return the form's note that lists the other instruments on an entry's line."""
    line = await async_entries_on_line(hass, Settings(entry.data))
    others = ", ".join(each.title for each in line if each is not entry)
    return (
        phrase(hass, "shared_line", others=as_plain_markdown(others)) if others else ""
    )


async def async_move(
    hass: HomeAssistant, entry: ConfigEntry, target: Settings, prober: Prober
) -> None:
    """Store a new connection if the entry's instrument answers there, or raise."""
    origin = Settings(entry.data)
    displaced = [e for e in await async_entries_at(hass, target) if e is not entry]
    if any(Settings(other.data).instrument == origin.instrument for other in displaced):
        # Two instruments of one model without serial numbers cannot be distinguished.
        raise InvalidInputError("already_configured")
    line = await async_entries_on_line(hass, target)
    if entry not in line:
        # The entry joins another line, whose entries keep their settings.
        line = []
    conflicting = [e for e in line if not target.can_share_link(Settings(e.data))]

    async with _unloaded(hass, conflicting):
        identity = await prober.async_identify(hass, target)
        if not origin.is_for(identity):
            raise InvalidInputError("other_instrument", serial=identity.serial or "-")
        data = Settings(entry.data).moved_to(target) | reply_delay_of(identity)
        data[CONF_MAC] = identity.mac or data.get(CONF_MAC)
        if prober.password is not None:
            data[CONF_PASSWORD] = prober.password
        changes = {e: Settings(e.data).moved_to(target, LINE_KEYS) for e in line}
        changes[entry] = data
        # Two instruments may have exchanged their addresses.
        vacated = Settings(origin.moved_to(target, LINE_KEYS)) if line else origin
        for other in displaced:
            moved = Settings(other.data).moved_to(vacated)
            if await prober.async_finds(hass, other, Settings(moved)):
                changes[other] = moved

        for each, data in changes.items():
            if each in conflicting:
                hass.config_entries.async_update_entry(each, data=data)
            elif each is entry or data != each.data:
                async_update_and_reload(hass, each, data)


@asynccontextmanager
async def _unloaded(
    hass: HomeAssistant, entries: list[ConfigEntry]
) -> AsyncIterator[None]:
    """Unload entries to free their line, and reload them even after an error."""

    async def unload(entry: ConfigEntry) -> None:
        # `hass.config_entries.async_unload` refuses an entry during a set-up retry.
        async with entry.setup_lock:
            await entry.async_unload(hass)

    try:
        if entries:
            # Use separate tasks, because an entry never recovers from a cancelled
            # unload.
            await asyncio.wait([hass.async_create_task(unload(e)) for e in entries])
        yield
    finally:
        for entry in entries:
            if (
                hass.config_entries.async_get_entry(entry.entry_id)
                and not hass.is_stopping
            ):
                hass.config_entries.async_schedule_reload(entry.entry_id)
