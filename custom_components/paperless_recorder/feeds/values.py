"""Convert the state of a feed's source entity to the value that the feed writes."""

from collections.abc import Mapping
import math
from typing import Any

from homeassistant.const import (
    STATE_CLOSED,
    STATE_OFF,
    STATE_ON,
    STATE_OPEN,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)

from ..const import CONF_FALLBACK, CONF_FALLBACK_VALUE
from ..instruments import (
    Binary,
    Fault,
    Float,
    Instrument,
    Integer,
    InvalidInputError,
    Point,
    Text,
    Value,
)

FALLBACK_KEEP = "keep"
FALLBACK_CUSTOM = "custom"
FALLBACKS = (FALLBACK_KEEP, STATE_OFF, STATE_ON, FALLBACK_CUSTOM)

NO_STATE = frozenset({STATE_UNAVAILABLE, STATE_UNKNOWN})
ON_OFF = {STATE_ON: True, STATE_OPEN: True, STATE_OFF: False, STATE_CLOSED: False}


def parse(point: Point, state: str) -> Value | None:
    """Return a state as the input's type of value, or None if it is not one."""
    if isinstance(point.format, Text):
        return state
    if isinstance(point.format, Binary):
        return ON_OFF.get(state)
    try:
        number = float(state)
    except ValueError:
        return None
    if not math.isfinite(number):
        return None
    if isinstance(point.format, Integer):
        return round(number * point.format.factor) / point.format.factor
    return number


def convert(instrument: Instrument, point: Point, state: str) -> Value:
    """Return the value to write for a state, or raise `InvalidInputError`."""
    if (value := parse(point, state)) is None:
        key = "not_on_or_off" if isinstance(point.format, Binary) else "not_a_number"
        raise InvalidInputError(key, value=state)
    instrument.validate(point, value)
    return value


def fallback_value(
    instrument: Instrument,
    point: Point,
    feed: Mapping[str, Any],
    *,
    marker: bool = True,
) -> Value | None:
    """Return the value to write while a feed's source has no valid state.

    None means that the input keeps its last value. With `marker`, a float input gets
    the instrument's "invalid" marker.
    """
    # A frame entry's scaling factor would turn the marker into an ordinary number.
    if marker and isinstance(point.format, Float) and point.format.factor == 1:
        return Fault.INVALID
    if (fallback := feed[CONF_FALLBACK]) == FALLBACK_KEEP:
        return None
    if fallback == STATE_OFF and not isinstance(point.format, Binary):
        return "" if isinstance(point.format, Text) else 0
    if fallback == FALLBACK_CUSTOM:
        fallback = feed.get(CONF_FALLBACK_VALUE, "")
    return convert(instrument, point, fallback)
