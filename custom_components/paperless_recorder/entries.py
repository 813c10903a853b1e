"""Change what is stored in config entries, and let it take effect."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback


@callback
def async_store(
    hass: HomeAssistant, entry: ConfigEntry, data: Mapping[str, Any]
) -> None:
    """Store new data and reload. An entry that is running does the latter itself."""
    listening = bool(entry.update_listeners)
    changed = hass.config_entries.async_update_entry(entry, data=data)
    if not (listening and changed):
        hass.config_entries.async_schedule_reload(entry.entry_id)
