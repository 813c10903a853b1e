"""What is known about an instrument beyond a reload, until Home Assistant stops."""

from dataclasses import dataclass, field
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassEntryKey

from .const import DOMAIN
from .instruments.reading.counters import Count


@dataclass
class Memory:
    """One entry's."""

    last_check: dict[str, Any] | None = None
    unseen_naming_flow: str | None = None
    """The flow that was opened for a new instrument, until a client fetches it."""
    counts: dict[str, Count] = field(default_factory=dict)


MEMORIES: HassEntryKey[Memory] = HassEntryKey(f"{DOMAIN}_memories")


@callback
def async_memory(hass: HomeAssistant, entry: ConfigEntry) -> Memory:
    """Return an entry's memory."""
    return hass.data.setdefault(MEMORIES, {}).setdefault(entry.entry_id, Memory())


@callback
def async_forget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Forget an instrument that is gone."""
    hass.data.get(MEMORIES, {}).pop(entry.entry_id, None)
