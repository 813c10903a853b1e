"""State that survives the unload of a config entry.

The write budget and the list of inputs that have had a signal are stored on disk. The
rest is kept in memory.
"""

from dataclasses import dataclass, field
from typing import Any

import probatio

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassEntryKey

from ..const import DOMAIN
from ..instruments import Carryover, Count, Usage
from .stores import async_load_if_readable

STORAGE_VERSION = 1
USAGE_SCHEMA = probatio.Schema(
    {
        probatio.Required("total"): int,
        probatio.Required("spent"): {str: [probatio.Any(int, float)]},
    }
)
SIGNALS_SCHEMA = probatio.Schema([str])


def _store(hass: HomeAssistant, entry: ConfigEntry) -> Store[Usage]:
    key = f"{DOMAIN}.{entry.entry_id}"
    return Store(hass, STORAGE_VERSION, key, atomic_writes=True)


def _signals_store(hass: HomeAssistant, entry: ConfigEntry) -> Store[list[str]]:
    key = f"{DOMAIN}.{entry.entry_id}.signals"
    return Store(hass, STORAGE_VERSION, key, atomic_writes=True)


async def async_load_carryover(hass: HomeAssistant, entry: ConfigEntry) -> Carryover:
    """Load the state that an instrument resumes with. Changes are saved at once."""
    store, signals = _store(hass, entry), _signals_store(hass, entry)
    usage = await async_load_if_readable(store, USAGE_SCHEMA)
    seen = await async_load_if_readable(signals, SIGNALS_SCHEMA)
    return Carryover(
        counts=async_memory(hass, entry).counts,
        usage=usage or Usage(total=0, spent={}),
        save_usage=lambda usage: entry.async_create_task(hass, store.async_save(usage)),
        signals_seen=set(seen or ()),
        save_signals_seen=lambda seen: entry.async_create_task(
            hass, signals.async_save(sorted(seen))
        ),
    )


async def async_remove_budget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete an entry's stored write budget and its list of inputs with a signal."""
    await _signals_store(hass, entry).async_remove()
    await _store(hass, entry).async_remove()


@dataclass
class EntryMemory:
    """An entry's state that survives reloads, but not a restart of Home Assistant."""

    last_check: dict[str, Any] | None = None
    unseen_naming_flow: str | None = None
    """The ID of a new instrument's naming flow, until a client fetches the flow."""
    counts: dict[str, Count] = field(default_factory=dict)
    range_changed_by: str | None = None
    cancel_retry: CALLBACK_TYPE = lambda: None


MEMORIES: HassEntryKey[EntryMemory] = HassEntryKey(f"{DOMAIN}_memories")


@callback
def async_memory(hass: HomeAssistant, entry: ConfigEntry) -> EntryMemory:
    """Return an entry's in-memory state, creating it if needed."""
    return hass.data.setdefault(MEMORIES, {}).setdefault(entry.entry_id, EntryMemory())


@callback
def async_forget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Drop an entry's in-memory state, when its instrument is removed or replaced."""
    hass.data.get(MEMORIES, {}).pop(entry.entry_id, None)
