"""Update the data of config entries, and reload the entries."""

from collections.abc import Mapping
import logging
from typing import Any

from homeassistant.config_entries import SOURCE_IGNORE, ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from ..instruments import WrongInstrumentError
from ..link.settings import Settings
from . import issues

_LOGGER = logging.getLogger(__name__)


@callback
def async_update_and_reload(
    hass: HomeAssistant, entry: ConfigEntry, data: Mapping[str, Any]
) -> None:
    """Store an entry's new data, and reload the entry.

    A running entry whose data has changed is reloaded by its own update listener.
    """
    listening = bool(entry.update_listeners)
    changed = hass.config_entries.async_update_entry(entry, data=data)
    if not (listening and changed):
        hass.config_entries.async_schedule_reload(entry.entry_id)


@callback
def async_handle_wrong_instrument(
    hass: HomeAssistant, entry: ConfigEntry, error: WrongInstrumentError
) -> None:
    """Handle an unexpected instrument at an entry's address.

    Raise a repair issue. If configured instruments have only swapped their addresses,
    update their entries instead.
    """
    issues.async_raise_replacement(hass, entry, error)
    moves: dict[ConfigEntry, dict[str, Any]] = {}
    finder = entry
    while serial := issues.async_unexpected_serial(hass, finder):
        owner = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, serial)
        if owner is None or owner in moves or owner.source == SOURCE_IGNORE:
            break
        moves[owner] = Settings(owner.data).moved_to(Settings(finder.data))
        finder = owner
    # Move the entries only if the swaps form a cycle. Otherwise one entry would be left
    # without an address.
    if entry in moves and len(moves) > 1:
        for owner, data in moves.items():
            _LOGGER.info("%s has changed places with another instrument", owner.title)
            issues.async_withdraw(hass, owner, issues.REPLACEMENT)
            async_update_and_reload(hass, owner, data)
