"""What a feed writes for a state of its source."""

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
    """Return the state as the kind of value that the input takes, if it is one."""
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
    """Return the value to write for a state, or raise why there is none."""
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
    """Return what to write while the source has no value. None keeps the last."""
    # A frame's factor would turn the marker into a number.
    if marker and isinstance(point.format, Float) and point.format.factor == 1:
        return Fault.INVALID
    if (fallback := feed[CONF_FALLBACK]) == FALLBACK_KEEP:
        return None
    if fallback == STATE_OFF and not isinstance(point.format, Binary):
        return "" if isinstance(point.format, Text) else 0
    if fallback == FALLBACK_CUSTOM:
        fallback = feed.get(CONF_FALLBACK_VALUE, "")
    return convert(instrument, point, fallback)
