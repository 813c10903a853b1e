"""Validate a range that was entered in a form or passed to `set_range`."""

from collections.abc import Mapping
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
)
from ..instruments import Point

LIMIT_KEYS = (CONF_LOW, CONF_WARN_LOW, CONF_WARN_HIGH, CONF_HIGH)
"""The limits of a range, in rising order."""
MAX_LIMIT_MAGNITUDE = 1e37
MAX_DELAY = timedelta(days=7)
ALARM_SUFFIXES = ("out_of_range", "warning")
ON_OFF_STATES = (STATE_ON, STATE_OFF, STATE_UNKNOWN, STATE_UNAVAILABLE)


def range_problem(
    hass: HomeAssistant, entry: ConfigEntry, channel: Point, typed: Mapping[str, Any]
) -> str | None:
    """Return the translation key of an entered range's error, or None if valid."""
    return (
        _delay_problem(typed.get(CONF_DELAY, {}))
        or _limits_problem({key: typed[key] for key in LIMIT_KEYS if key in typed})
        or _active_while_problem(hass, entry, channel, typed.get(CONF_ACTIVE_WHILE))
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


def _active_while_problem(
    hass: HomeAssistant, entry: ConfigEntry, channel: Point, entity_id: str | None
) -> str | None:
    if entity_id is None:
        return None
    entity = er.async_get(hass).async_get(entity_id)
    own = {unique_id(entry, f"{channel.key}_{suffix}") for suffix in ALARM_SUFFIXES}
    if entity and entity.config_entry_id == entry.entry_id and entity.unique_id in own:
        return "range_own_alarm"
    # A missing entity is accepted: it may not have loaded yet, and it never suspends a
    # range.
    state = hass.states.get(entity_id)
    if not valid_entity_id(entity_id) or (state and state.state not in ON_OFF_STATES):
        return "range_not_on_off"
    return None
