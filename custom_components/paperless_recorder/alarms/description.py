"""Put a change of an alarm or a probe into attributes and words."""

from contextlib import suppress
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT

from ..channels.names import channel_name, given_name, name_after_channel, own_part
from ..channels.options import channel_options
from ..common.presentation import fault_name, number_text, phrase, point_name
from ..common.registry import async_entity_id
from ..const import ATTR_ERROR
from ..coordinator import RecorderCoordinator
from ..instruments import CHANNELS, Fault, Point

ALARM_RAISED = "alarm_raised"
ALARM_CLEARED = "alarm_cleared"
PROBE_FAILED = "probe_failed"
PROBE_RECOVERED = "probe_recovered"

ATTR_FOUND_ON = "found_on"
ATTR_SUMMARY = "summary"


def describe(
    coordinator: RecorderCoordinator, point: Point, condition: bool | Fault
) -> tuple[str, dict[str, Any]]:
    """Return the type and the attributes of an event."""
    hass, given = coordinator.hass, given_name(coordinator, point)
    name = given or name_after_channel(coordinator, point) or point_name(hass, point)
    attributes: dict[str, Any] = {
        "point": point.key,
        "name": name,
        "source": async_entity_id(hass, coordinator.config_entry, point),
    }
    channel = point if point.kind in CHANNELS else None
    if point.about:
        channel = coordinator.model.by_key[point.about]
        name = given or own_part(coordinator, point)

    if isinstance(condition, Fault):
        event_type, what = PROBE_FAILED, fault_name(hass, condition)
        attributes[ATTR_ERROR] = condition.value
    elif channel is point:
        event_type, what = PROBE_RECOVERED, phrase(hass, PROBE_RECOVERED)
    elif condition:
        event_type, what = ALARM_RAISED, name
    else:
        event_type, what = ALARM_CLEARED, phrase(hass, ALARM_CLEARED, name=name)

    parts = [what]
    if channel:
        value, unit = _reading(coordinator, channel)
        name = channel_name(coordinator, channel)
        attributes |= {"channel": name, "value": value, "unit": unit}
        parts = [name, what]
        if value is not None:
            parts.append(number_text(hass, value, unit))
    return event_type, attributes | {ATTR_SUMMARY: ", ".join(parts)}


def _reading(
    coordinator: RecorderCoordinator, channel: Point
) -> tuple[float | None, str | None]:
    """Return a channel's value and unit as its entity shows them, if it has one."""
    hass, entry = coordinator.hass, coordinator.config_entry
    for point in (channel, coordinator.model.by_key[channel.unit_of or channel.key]):
        if state := hass.states.get(async_entity_id(hass, entry, point) or ""):
            unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
            with suppress(ValueError):
                # A conversion to another unit leaves a tail of digits.
                value = float(f"{float(state.state):.12g}")
                return (
                    int(value) if state.state.lstrip("-").isdigit() else value
                ), unit
            return None, unit
    return None, channel_options(entry, channel).get(ATTR_UNIT_OF_MEASUREMENT)
