"""Validate a range that was entered in a form or passed to `set_range`."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_DELAY,
    STATE_OFF,
    STATE_ON,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import HomeAssistant, valid_entity_id
from homeassistant.helpers import entity_registry as er

from ..common.registry import unique_id
from ..const import (
    CONF_ACTIVE_WHILE,
    CONF_HIGH,
    CONF_LOW,
    CONF_WARN_HIGH,
    CONF_WARN_LOW,
    DOMAIN,
)
from ..instruments import Point
from .ranges import active_while_of

LIMIT_KEYS = (CONF_LOW, CONF_WARN_LOW, CONF_WARN_HIGH, CONF_HIGH)
"""The limits of a range, in rising order."""
MAX_LIMIT_MAGNITUDE = 1e37
MAX_DELAY = timedelta(days=7)
ALARM_SUFFIXES = ("_out_of_range", "_warning")
ON_OFF_STATES = (STATE_ON, STATE_OFF, STATE_UNKNOWN, STATE_UNAVAILABLE)


def range_problem(
    hass: HomeAssistant,
    entry: ConfigEntry,
    channel: Point,
    typed: Mapping[str, Any],
    others: Mapping[Point, Mapping[str, Any]] | None = None,
) -> str | None:
    """Return the translation key of an entered range's error, or None if valid.

    `others` are the ranges that will be saved together with this one.
    """
    unsaved = {
        point.key: each.get(CONF_ACTIVE_WHILE)
        for point, each in {**(others or {}), channel: typed}.items()
    }
    return (
        _delay_problem(typed.get(CONF_DELAY, {}))
        or _limits_problem({key: typed[key] for key in LIMIT_KEYS if key in typed})
        or _active_while_problem(hass, entry, channel.key, unsaved)
    )


def _delay_problem(delay: Mapping[str, float]) -> str | None:
    try:
        fits = timedelta() <= timedelta(**delay) <= MAX_DELAY
    except OverflowError, TypeError, ValueError:
        fits = False
    return None if fits else "range_delay"


def _limits_problem(limits: Mapping[str, float]) -> str | None:
    if not all(abs(each) < MAX_LIMIT_MAGNITUDE for each in limits.values()):
        return "range_not_finite"
    alarm_limits = [limits[key] for key in (CONF_LOW, CONF_HIGH) if key in limits]
    if alarm_limits != sorted(alarm_limits):
        return "range_reversed"
    if limits and not alarm_limits:
        return "range_warning_alone"
    if list(limits.values()) != sorted(limits.values()):
        return "range_warning_order"
    return None


def _channel_of_alarm(
    hass: HomeAssistant, entity_id: str
) -> tuple[ConfigEntry, str] | None:
    """Return the entry and the channel's key, if an entity is a range's alarm."""
    entity = er.async_get(hass).async_get(entity_id)
    if not (entity and entity.platform == DOMAIN and entity.config_entry_id):
        return None
    entry = hass.config_entries.async_get_known_entry(entity.config_entry_id)
    key = entity.unique_id.removeprefix(unique_id(entry, ""))
    suffix = next(filter(key.endswith, ALARM_SUFFIXES), None)
    return (entry, key.removesuffix(suffix)) if suffix else None


def _deciding_channels(
    hass: HomeAssistant, entry: ConfigEntry, key: str, unsaved: Mapping[str, str | None]
) -> Iterator[tuple[ConfigEntry, str]]:
    """Yield the channel whose alarm activates a range, then that one's, and so on."""
    entity_id, seen = unsaved[key], set()
    while entity_id and (found := _channel_of_alarm(hass, entity_id)):
        if entity_id in seen:
            return
        seen.add(entity_id)
        yield found
        owner, key = found
        is_unsaved = owner is entry and key in unsaved
        entity_id = unsaved[key] if is_unsaved else active_while_of(owner).get(key)


def _active_while_problem(
    hass: HomeAssistant, entry: ConfigEntry, key: str, unsaved: Mapping[str, str | None]
) -> str | None:
    """Check a channel's `active_while`, which is among the `unsaved` ones, by key."""
    if (entity_id := unsaved[key]) is None:
        return None
    # A suspended range's alarm is off, so such a range would never be active again.
    if (entry, key) in _deciding_channels(hass, entry, key, unsaved):
        return "range_own_alarm"
    # A missing entity is accepted: it may not have loaded yet, and it never suspends a
    # range.
    state = hass.states.get(entity_id)
    if not valid_entity_id(entity_id) or (state and state.state not in ON_OFF_STATES):
        return "range_not_on_off"
    return None
