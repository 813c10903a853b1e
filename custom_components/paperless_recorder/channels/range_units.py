"""Convert a range between its stored form and the channel's display unit."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    CONF_DELAY,
    CONF_UNIT_OF_MEASUREMENT,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..common.registry import async_entity_id
from ..const import (
    CONF_ACTIVE_WHILE,
    CONF_HIGH,
    CONF_LOW,
    CONF_RANGE_UNIT,
    CONF_WARN_HIGH,
    CONF_WARN_LOW,
    DOMAIN,
)
from ..instruments import Derived, Kind, Point
from .options import channel_options, range_part, without_range
from .ranges import Range, ranges_of
from .unit_statistics import LAST_UNIT
from .units import conversion, standard_unit


def _entity(
    hass: HomeAssistant, entry: ConfigEntry, point: Point
) -> er.RegistryEntry | None:
    return er.async_get(hass).async_get(async_entity_id(hass, entry, point) or "")


def _named_unit(hass: HomeAssistant, entry: ConfigEntry, point: Point) -> str | None:
    """Return the unit of a channel's values, before any conversion for display."""
    loaded = entry.state is ConfigEntryState.LOADED
    traits = point.traits_for(entry.runtime_data.instrument.values if loaded else {})
    entity = _entity(hass, entry, point)
    if traits is None and entity and DOMAIN in entity.options:
        last_reported: str | None = entity.options[DOMAIN][LAST_UNIT]
        return last_reported
    return standard_unit(
        (traits and traits.unit)
        or channel_options(entry, point).get(CONF_UNIT_OF_MEASUREMENT)
    )


def shown_unit(hass: HomeAssistant, entry: ConfigEntry, point: Point) -> str | None:
    """Return a channel's display unit, in which the user also enters its limits."""
    named = _named_unit(hass, entry, point)
    if (entity := _entity(hass, entry, point)) is None:
        return named
    state = hass.states.get(entity.entity_id)
    if state and entry.state is ConfigEntryState.LOADED:
        return state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    # The unit in the entity registry dates from the last set-up, and misses any display
    # unit that was chosen since.
    options: Mapping[str, Any] = entity.options.get(entity.domain) or {}
    device_class = entity.original_device_class
    by_default = (
        hass.config.units.temperature_unit
        if device_class == SensorDeviceClass.TEMPERATURE
        else hass.config.units.get_converted_unit(device_class, named)
    )
    candidates = options.get(ATTR_UNIT_OF_MEASUREMENT), by_default
    return next((u for u in candidates if conversion(device_class, named, u)), named)


def _as_shown(hass: HomeAssistant, entry: ConfigEntry, point: Point) -> Range | None:
    """Return a channel's range in its display unit, or None if not convertible."""
    stored, entity = ranges_of(entry).get(point.key), _entity(hass, entry, point)
    return stored and stored.in_unit(
        _named_unit(hass, entry, point),
        shown_unit(hass, entry, point),
        entity.original_device_class if entity else None,
    )


def range_as_typed(
    hass: HomeAssistant, entry: ConfigEntry, point: Point
) -> dict[str, Any]:
    """Return a channel's range as field values for a form or for `set_range`."""
    if (stored := ranges_of(entry).get(point.key)) is None:
        return {}
    limits = _as_shown(hass, entry, point) or stored
    options = channel_options(entry, point)
    fields = {
        CONF_LOW: limits.low,
        CONF_HIGH: limits.high,
        CONF_WARN_LOW: limits.warn_low,
        CONF_WARN_HIGH: limits.warn_high,
        CONF_DELAY: options.get(CONF_DELAY),
        CONF_ACTIVE_WHILE: options.get(CONF_ACTIVE_WHILE),
    }
    return {name: value for name, value in fields.items() if value is not None}


def with_range(
    hass: HomeAssistant,
    entry: ConfigEntry,
    point: Point,
    options: Mapping[str, Any],
    typed: Mapping[str, Any],
) -> dict[str, Any]:
    """Return a channel's options, with the entered range replacing the old range."""
    before, changed = channel_options(entry, point), without_range(options)
    typed = range_part(typed)
    if point.kind is not Kind.CHANNEL or Range.from_options(typed) is None:
        return changed
    # Limits that are entered along with a new unit are in the new unit.
    same_unit = options.get(CONF_UNIT_OF_MEASUREMENT) == before.get(
        CONF_UNIT_OF_MEASUREMENT
    )
    untouched = same_unit and typed == range_as_typed(hass, entry, point)
    if untouched and _as_shown(hass, entry, point):
        return changed | range_part(before)
    unit, reported = shown_unit(hass, entry, point), isinstance(point.traits, Derived)
    if unit and same_unit and (reported or unit != _named_unit(hass, entry, point)):
        typed[CONF_RANGE_UNIT] = unit
    return changed | typed
