"""The diagnostics download, which the simulator can serve."""

from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from .const import CONF_FALLBACK_VALUE, CONF_SERIAL_NUMBER
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .instruments.point import Rate

# The path of a USB adapter holds its serial number, and a proxy's URL a host.
TO_REDACT = {
    CONF_DEVICE,
    CONF_FALLBACK_VALUE,
    CONF_HOST,
    CONF_MAC,
    CONF_PASSWORD,
    CONF_SERIAL_NUMBER,
}


def _span(span: range) -> dict[str, Any]:
    return {"address": f"0x{span.start:04X}", "count": len(span)}


def _registers(coordinator: RecorderCoordinator) -> dict[str, str]:
    """Return the last words of each point. What a read only crossed is not kept."""
    registers = {}
    for key, words in coordinator.client.words.items():
        point = coordinator.model.by_key[key]
        if not point.bus_counter:
            raw = " ".join(f"{word:04X}" for word in words)
            registers[f"0x{point.address:04X}"] = REDACTED if point.private else raw
    return dict(sorted(registers.items()))


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: RecorderConfigEntry
) -> dict[str, Any]:
    """Return the settings and, if the instrument was reached, what was read."""
    diagnostics: dict[str, Any] = {
        "data": dict(entry.data),
        "options": dict(entry.options),
        "subentries": [dict(subentry.data) for subentry in entry.subentries.values()],
    }
    if entry.state is ConfigEntryState.LOADED:
        coordinator = entry.runtime_data
        client, station = coordinator.client, coordinator.station
        identity = client.session.identity
        diagnostics |= {
            "instrument": {
                "model": identity.family.key,
                "model_id": identity.model_id,
                "software": identity.software,
                "hardware": identity.hardware,
                "variant": dict(identity.variant),
                "jbus": bool(identity.offset),
            },
            "read_plan": {
                rate.name.lower(): [
                    _span(block.span)
                    for block in client.plan(coordinator.selection(rate))
                ]
                for rate in (Rate.FAST, Rate.SLOW)
            },
            "refused": [_span(s) for s in sorted(client.refused, key=min)],
            "registers": _registers(coordinator),
            "link": {
                "available": coordinator.last_update_success,
                "timeout": station.wire.timeout,
                "pause": station.wire.pause,
                "seconds_a_poll": station.line.demand.get(entry.entry_id, [None])[0],
                **station.statistics,
            },
            "stored_writes": coordinator.writer.budget.usage,
        }
    return async_redact_data(diagnostics, TO_REDACT)
