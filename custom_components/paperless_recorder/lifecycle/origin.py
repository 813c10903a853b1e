"""Detect whether a config entry was created by release 1.0.0.

That release allowed writes even if an instrument's register map differed from its
manual, and its entries keep that behaviour. Their data looks like that of later
entries, so their entities, feeds and write count decide. Running an entry changes that
evidence, so the first result is stored.
"""

from datetime import timedelta
from typing import TypedDict

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.storage import Store

from ..common.registry import unique_id
from ..common.stores import async_load_if_readable
from ..const import DOMAIN, SUBENTRY_FEED
from ..instruments import Usage

STORAGE_VERSION = 1
# Longer than one set-up takes to register its entities, even on a slow machine.
MAX_SETUP_DURATION = timedelta(minutes=2)


class Origin(TypedDict):
    """The stored result of the check for release 1.0.0."""

    first_release: bool


def _store(hass: HomeAssistant, entry: ConfigEntry) -> Store[Origin]:
    key = f"{DOMAIN}.origin.{entry.entry_id}"
    return Store(hass, STORAGE_VERSION, key, atomic_writes=True)


async def async_is_from_first_release(
    hass: HomeAssistant, entry: ConfigEntry, usage: Usage
) -> bool:
    """Return whether release 1.0.0 created an entry.

    Call this before the entry registers its entities.
    """
    store = _store(hass, entry)
    is_old = await async_load_if_readable(store, lambda s: bool(s["first_release"]))
    if is_old is None:
        is_old = _async_looks_old(hass, entry, usage)
        await store.async_save(Origin(first_release=is_old))
    return is_old


async def async_reset_origin(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Treat an entry as newer than 1.0.0, because its instrument was replaced."""
    await _store(hass, entry).async_save(Origin(first_release=False))


async def async_remove_origin(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete the stored origin of a removed entry."""
    await _store(hass, entry).async_remove()


@callback
def _async_looks_old(hass: HomeAssistant, entry: ConfigEntry, usage: Usage) -> bool:
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    if not entities:
        # An entry that was just added cannot have feeds or counted writes yet.
        return bool(entry.get_subentries_of_type(SUBENTRY_FEED) or usage["total"])
    # An instrument that is added again gets its old entities back, with their dates.
    created = {e.unique_id: max(e.created_at, entry.created_at) for e in entities}
    # The connection sensor was added in 1.1.0.
    connection = created.get(unique_id(entry, "connection"))
    return connection is None or connection - min(created.values()) > MAX_SETUP_DURATION
