"""What outlasts an entry's unload.

The write budget and the inputs that have had a signal are on disk, the rest in memory.
"""

from dataclasses import dataclass, field
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassEntryKey

from ..const import DOMAIN
from ..instruments import Carryover, Count, Usage

STORAGE_VERSION = 1


def _store(hass: HomeAssistant, entry: ConfigEntry) -> Store[Usage]:
    key = f"{DOMAIN}.{entry.entry_id}"
    return Store(hass, STORAGE_VERSION, key, atomic_writes=True)


def _signals_store(hass: HomeAssistant, entry: ConfigEntry) -> Store[list[str]]:
    key = f"{DOMAIN}.{entry.entry_id}.signals"
    return Store(hass, STORAGE_VERSION, key, atomic_writes=True)


async def async_load_carryover(hass: HomeAssistant, entry: ConfigEntry) -> Carryover:
    """Return what an instrument resumes with. Each change of it is saved at once."""
    store, signals = _store(hass, entry), _signals_store(hass, entry)
    return Carryover(
        counts=async_memory(hass, entry).counts,
        usage=await store.async_load() or Usage(total=0, spent={}),
        save_usage=lambda usage: entry.async_create_task(hass, store.async_save(usage)),
        signals_seen=set(await signals.async_load() or ()),
        save_signals_seen=lambda seen: entry.async_create_task(
            hass, signals.async_save(sorted(seen))
        ),
    )


async def async_remove_budget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Forget the writes and the input signals of an instrument that is gone."""
    await _signals_store(hass, entry).async_remove()
    await _store(hass, entry).async_remove()


@dataclass
class Memory:
    """What is known about an instrument across reloads, until Home Assistant stops."""

    last_check: dict[str, Any] | None = None
    unseen_naming_flow: str | None = None
    """The flow that was opened for a new instrument, until a client fetches it."""
    counts: dict[str, Count] = field(default_factory=dict)
    range_changed_by: str | None = None
    cancel_retry: CALLBACK_TYPE = lambda: None


MEMORIES: HassEntryKey[Memory] = HassEntryKey(f"{DOMAIN}_memories")


@callback
def async_memory(hass: HomeAssistant, entry: ConfigEntry) -> Memory:
    """Return an entry's memory."""
    return hass.data.setdefault(MEMORIES, {}).setdefault(entry.entry_id, Memory())


@callback
def async_forget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Forget an instrument that is gone."""
    hass.data.get(MEMORIES, {}).pop(entry.entry_id, None)
