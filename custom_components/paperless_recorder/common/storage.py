"""Keep an instrument's write budget across restarts."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..const import (
    CONF_REFILL_HOURS,
    CONF_WRITE_BUDGET,
    DEFAULT_REFILL_HOURS,
    DEFAULT_WRITE_BUDGET,
    DOMAIN,
)
from ..instruments.writing.budget import Usage, WriteBudget

STORAGE_VERSION = 1


def _store(hass: HomeAssistant, entry: ConfigEntry) -> Store[Usage]:
    key = f"{DOMAIN}.{entry.entry_id}"
    return Store(hass, STORAGE_VERSION, key, atomic_writes=True)


async def async_load_budget(hass: HomeAssistant, entry: ConfigEntry) -> WriteBudget:
    """Return the entry's budget, which saves itself whenever it is drawn on."""
    store = _store(hass, entry)
    return WriteBudget(
        size=entry.options.get(CONF_WRITE_BUDGET, DEFAULT_WRITE_BUDGET),
        refill_seconds=3600
        * entry.options.get(CONF_REFILL_HOURS, DEFAULT_REFILL_HOURS),
        usage=await store.async_load() or Usage(total=0, spent={}),
        save=lambda usage: entry.async_create_task(hass, store.async_save(usage)),
    )


async def async_remove_budget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Forget the writes to an instrument that is gone."""
    await _store(hass, entry).async_remove()
