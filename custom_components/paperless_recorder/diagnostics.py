"""The diagnostics download, from which the simulator can reproduce an instrument."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .common.storage import async_memory
from .const import CONF_FALLBACK_VALUE, CONF_SERIAL_NUMBER
from .coordinator import RecorderConfigEntry

# `CONF_DEVICE` is redacted because a USB adapter's path holds its serial number, and a
# serial proxy's URL holds a host.
TO_REDACT = {
    CONF_DEVICE,
    CONF_FALLBACK_VALUE,
    CONF_HOST,
    CONF_MAC,
    CONF_PASSWORD,
    CONF_SERIAL_NUMBER,
}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: RecorderConfigEntry
) -> dict[str, Any]:
    """Return an entry's settings and, if it is loaded, its instrument's data."""
    diagnostics: dict[str, Any] = {
        "data": dict(entry.data),
        "options": dict(entry.options),
        "subentries": [dict(subentry.data) for subentry in entry.subentries.values()],
    }
    if entry.state is ConfigEntryState.LOADED:
        coordinator = entry.runtime_data
        diagnostics |= coordinator.instrument.describe()
        diagnostics["link"]["available"] = coordinator.last_update_success
        diagnostics["stored_writes"] = coordinator.instrument.budget.usage
    if check := async_memory(hass, entry).last_check:
        diagnostics["check"] = check
    return async_redact_data(diagnostics, TO_REDACT)
