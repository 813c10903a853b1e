"""Read the durations, times and texts in an action's fields."""

from datetime import datetime, timedelta
from typing import Any

from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util


def duration(value: Any) -> timedelta:
    """Validate a duration. One that overflows counts as the longest possible."""
    try:
        period: timedelta = cv.time_period(value)
    except OverflowError:
        return timedelta.max
    return period


def storable_text(value: Any) -> str:
    """Validate a text, and replace lone surrogates, which no storage file can hold."""
    return cv.string(value).encode(errors="replace").decode()


def timestamp_of(time: datetime) -> float:
    """Return a time in seconds since the epoch. One without a zone is local."""
    zone = time.tzinfo or dt_util.get_default_time_zone()
    return time.replace(tzinfo=zone).timestamp()
