"""Read and change the per-channel options of a config entry."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.sensor import SensorStateClass
from homeassistant.config_entries import ConfigEntry
from homeassistant.util.enum import try_parse_enum

from ..const import CONF_CHANNELS, CONF_DECIMALS, CONF_STATE_CLASS
from ..instruments import Access, Kind, Point
from .ranges import RANGE_KEYS

STATE_CLASSES = {
    Kind.CHANNEL: SensorStateClass.MEASUREMENT,
    Kind.COUNTER: SensorStateClass.TOTAL_INCREASING,
    Kind.READING: SensorStateClass.MEASUREMENT,
    Kind.TALLY: SensorStateClass.TOTAL_INCREASING,
}


TOTALS = (SensorStateClass.TOTAL, SensorStateClass.TOTAL_INCREASING)


def point_options(options: Mapping[str, Any], point: Point) -> Mapping[str, Any]:
    """Return a point's options, or the options of the point whose unit it shares."""
    channels: Mapping[str | None, Mapping[str, Any]] = options.get(CONF_CHANNELS, {})
    return channels.get(point.key) or channels.get(point.unit_of, {})


def channel_options(entry: ConfigEntry, point: Point) -> Mapping[str, Any]:
    """Return an entry's options for a point, or for the point whose unit it shares."""
    return point_options(entry.options, point)


def with_channels(
    entry: ConfigEntry, changed: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """Return an entry's options, with the options of the changed channels replaced."""
    channels = {**entry.options.get(CONF_CHANNELS, {}), **changed}
    return {**entry.options, **({CONF_CHANNELS: channels} if channels else {})}


def range_part(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return only the channel options that define a range."""
    return {name: options[name] for name in RANGE_KEYS if name in options}


def without_range(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a channel's options without the ones that define a range."""
    return {name: value for name, value in options.items() if name not in RANGE_KEYS}


def state_class_of(entry: ConfigEntry, point: Point) -> SensorStateClass | None:
    """Return a point's state class: the user's choice, or the default of its kind."""
    if chosen := channel_options(entry, point).get(CONF_STATE_CLASS):
        return try_parse_enum(SensorStateClass, chosen)
    return STATE_CLASSES.get(point.kind)


def only_rises(entry: ConfigEntry, point: Point) -> bool:
    """Whether the statistics would count a fall of a point's value as a reset."""
    return (
        point.access is Access.NONE
        and state_class_of(entry, point) is SensorStateClass.TOTAL_INCREASING
    )


def rounds_to(entry: ConfigEntry, point: Point) -> int | None:
    """Return the decimals to which a point's state is rounded, or None for all.

    A counter is never rounded.
    """
    if point.kind is Kind.COUNTER or state_class_of(entry, point) in TOTALS:
        return None
    return channel_options(entry, point).get(CONF_DECIMALS)
