"""What the user has said about an instrument's channels."""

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
    """Return a point's part of an entry's options, or that of the unit's owner."""
    channels: Mapping[str | None, Mapping[str, Any]] = options.get(CONF_CHANNELS, {})
    return channels.get(point.key) or channels.get(point.unit_of, {})


def channel_options(entry: ConfigEntry, point: Point) -> Mapping[str, Any]:
    """Return the options of a point, or of the one whose unit it shares."""
    return point_options(entry.options, point)


def with_channels(
    entry: ConfigEntry, changed: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """Return an entry's options with those of some channels replaced."""
    channels = {**entry.options.get(CONF_CHANNELS, {}), **changed}
    return {**entry.options, **({CONF_CHANNELS: channels} if channels else {})}


def range_part(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a channel's options that make its range."""
    return {name: options[name] for name in RANGE_KEYS if name in options}


def without_range(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a channel's options that are no part of its range."""
    return {name: value for name, value in options.items() if name not in RANGE_KEYS}


def state_class_of(entry: ConfigEntry, point: Point) -> SensorStateClass | None:
    """Return how a point's statistics are kept."""
    if chosen := channel_options(entry, point).get(CONF_STATE_CLASS):
        return try_parse_enum(SensorStateClass, chosen)
    return STATE_CLASSES.get(point.kind)


def only_rises(entry: ConfigEntry, point: Point) -> bool:
    """Whether the statistics would take a point's fall for a reset."""
    return (
        point.access is Access.NONE
        and state_class_of(entry, point) is SensorStateClass.TOTAL_INCREASING
    )


def rounds_to(entry: ConfigEntry, point: Point) -> int | None:
    """Return the decimals of a point's state. A counter keeps all its digits."""
    if point.kind is Kind.COUNTER or state_class_of(entry, point) in TOTALS:
        return None
    return channel_options(entry, point).get(CONF_DECIMALS)
