"""Gather the facts about a point that has changed, and the attributes of its event."""

from contextlib import suppress
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT

from ..channels.names import given_name, name_after_channel
from ..channels.options import channel_options
from ..common.presentation import name_key, point_name
from ..common.registry import async_entity_id
from ..const import ATTR_ERROR
from ..coordinator import RecorderCoordinator
from ..instruments import CHANNELS, Point
from .alarm import Facts
from .evaluator import Condition
from .wording import AlarmWording

ALARM_RAISED = "alarm_raised"
ALARM_CLEARED = "alarm_cleared"
PROBE_FAILED = "probe_failed"
PROBE_RECOVERED = "probe_recovered"

ATTR_FOUND_ON = "found_on"
ATTR_LEVEL = "level"
ATTR_SIDE = "side"
ATTR_SUMMARY = "summary"


def channel_of(point: Point) -> str | None:
    """Return the key of the channel that an alarm, or a failed probe, concerns."""
    return point.key if point.kind in CHANNELS else point.about


def facts_about(coordinator: RecorderCoordinator, point: Point) -> Facts:
    """Return a point's name and, if it concerns a channel, that name and value."""
    given, by_key = given_name(coordinator, point), coordinator.model.by_key
    facts = Facts(name=given or name_key(point))
    if (key := channel_of(point)) is None:
        return facts
    channel = by_key[key]
    traits = channel.traits_for(coordinator.instrument.values)
    facts["channel"] = (
        given_name(coordinator, channel)
        or (traits and traits.label)
        or name_key(channel)
    )
    facts["value"], facts["unit"] = _reading(coordinator, channel)
    if point.key not in by_key:  # A range's alarm has its channel's name in a slot.
        facts["name"] = given or name_key(point, channel="")
    elif point.about and not given:
        facts["stem"] = name_key(by_key[channel.unit_of or key])
    return facts


def describe(
    coordinator: RecorderCoordinator,
    point: Point,
    facts: Facts,
    condition: Condition,
    *,
    is_on: bool,
) -> tuple[str, dict[str, Any]]:
    """Return the type and attributes of the event for a condition, on or off."""
    hass, say = coordinator.hass, AlarmWording.of(coordinator.hass)
    attributes: dict[str, Any] = {
        "point": point.key,
        "name": given_name(coordinator, point)
        or name_after_channel(coordinator, point)
        or point_name(hass, point),
        "source": async_entity_id(hass, coordinator.config_entry, point),
        ATTR_LEVEL: condition.level.value,
        ATTR_SIDE: condition.side and condition.side.value,
    }
    if "channel" in facts:
        attributes["channel"] = say.name(facts["channel"])
        attributes |= {"value": facts["value"], "unit": facts["unit"]}
    if is_on:
        event_type = PROBE_FAILED if condition.error else ALARM_RAISED
        summary = say.raised(facts, condition.level, condition.side)
        attributes |= {ATTR_ERROR: condition.error} if condition.error else {}
    elif condition.error:
        event_type, summary = PROBE_RECOVERED, say.recovered(facts)
    else:
        event_type, summary = ALARM_CLEARED, say.cleared(facts)
    return event_type, attributes | {ATTR_SUMMARY: summary}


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
