"""Detect option changes that affect only ranges, which need no reload."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)

from ..const import CONF_CHANNELS, DOMAIN
from .known_points import known_points
from .options import point_options, without_range
from .ranges import RANGES_CHANGED


def differs_beyond_ranges(entry: ConfigEntry, former: Mapping[str, Any]) -> bool:
    """Whether an entry's options differ from the former options in more than ranges."""
    if entry.options == former:
        return False
    if {**entry.options, CONF_CHANNELS: None} != {**former, CONF_CHANNELS: None}:
        return True
    # Compare by point: a channel that shared another's unit gets its own copy of that
    # unit along with its first range, which is no real change.
    return any(
        without_range(point_options(entry.options, point))
        != without_range(point_options(former, point))
        for point in known_points(entry).values()
    )


@callback
def async_announce_range_changes(hass: HomeAssistant) -> None:
    """Send `RANGES_CHANGED` when only the ranges of an entry change, loaded or not."""
    last_seen = {
        entry.entry_id: entry.options
        for entry in hass.config_entries.async_entries(DOMAIN)
    }

    @callback
    def compare(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain != DOMAIN:
            return
        former = last_seen.pop(entry.entry_id, entry.options)
        if change is ConfigEntryChange.REMOVED:
            return
        last_seen[entry.entry_id] = entry.options
        if entry.options != former and not differs_beyond_ranges(entry, former):
            async_dispatcher_send(hass, RANGES_CHANGED.format(entry.entry_id))

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, compare)
