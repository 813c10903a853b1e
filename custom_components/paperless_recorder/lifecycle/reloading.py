"""Reload a config entry when a setting that its set-up used has changed."""

from typing import cast

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback

from ..channels.range_changes import differs_beyond_ranges
from ..const import SUBENTRY_FRAME
from ..coordinator import RecorderConfigEntry
from ..instruments import Frame


def frames_of(entry: RecorderConfigEntry) -> list[Frame]:
    """Return the Modbus frames that an entry's subentries describe."""
    subentries = entry.get_subentries_of_type(SUBENTRY_FRAME)
    return [cast(Frame, sub.data) for sub in subentries]


@callback
def async_reload_on_change(entry: RecorderConfigEntry) -> None:
    """Reload an entry when its data, frames or options other than ranges change.

    Call this before set-up uses the first setting, because set-up can take a while.
    """
    in_effect, options = (entry.data, frames_of(entry)), entry.options

    async def async_compare(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
        # Feeds and ranges change without a reload, which would interrupt the
        # measurements.
        changed = (entry.data, frames_of(entry)) != in_effect
        changed |= differs_beyond_ranges(entry, options)
        if changed and entry.state is not ConfigEntryState.UNLOAD_IN_PROGRESS:
            hass.config_entries.async_schedule_reload(entry.entry_id)

    entry.async_on_unload(entry.add_update_listener(async_compare))
