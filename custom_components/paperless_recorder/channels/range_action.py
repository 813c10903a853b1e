"""The `set_range` action, which replaces a channel's range."""

from datetime import timedelta
import math
from typing import Any

import probatio

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_DEVICE_ID, CONF_DELAY
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType

from ..common.permissions import async_caller, async_require_admin
from ..common.presentation import refusal
from ..common.registry import async_entity_id, async_entry_of
from ..common.storage import async_memory
from ..const import CONF_ACTIVE_WHILE
from ..instruments import Kind, Point
from .known_points import known_points
from .options import channel_options, range_part, with_channels
from .range_units import with_range
from .range_validation import LIMIT_KEYS, range_problem

ATTR_CHANNEL = "channel"


def _limit(value: Any) -> float:
    """Return a limit as a float.

    Invalid input becomes NaN, which `range_problem` refuses with a translated error.
    """
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except OverflowError, TypeError, ValueError:
        return math.nan


def _delay(value: Any) -> dict[str, float]:
    """Return a delay in the format that the options form stores.

    Invalid input becomes NaN seconds, which `range_problem` refuses.
    """
    try:
        delay: timedelta = cv.time_period(value)
    except probatio.Invalid, OverflowError, ValueError:
        return {"seconds": math.nan}
    minutes, seconds = divmod(delay.total_seconds(), 60)
    hours, minutes = divmod(int(minutes), 60)
    return {"hours": hours, "minutes": minutes, "seconds": round(seconds, 6)}


SET_RANGE_FIELDS: VolDictType = {
    probatio.Required(ATTR_CHANNEL): cv.entity_id,
    **{probatio.Optional(key): _limit for key in LIMIT_KEYS},
    probatio.Optional(CONF_DELAY): _delay,
    probatio.Optional(CONF_ACTIVE_WHILE): cv.entity_id,
}


def _channel(hass: HomeAssistant, entry: ConfigEntry, entity_id: str) -> Point:
    """Return the measuring channel of an entity, or raise if it is not one."""
    for point in known_points(entry).values():
        if async_entity_id(hass, entry, point) == entity_id:
            if point.kind is Kind.CHANNEL:
                return point
            if point.kind is Kind.COUNTER:
                raise refusal("range_of_counter", channel=entity_id)
    raise refusal("range_no_channel", channel=entity_id, name=entry.title)


async def async_set_range(call: ServiceCall) -> None:
    """Replace or remove a channel's range. Nothing is written to the instrument."""
    await async_require_admin(call)
    user = await async_caller(call)
    # Nothing is awaited from here on, so two calls cannot overwrite each other.
    hass, entity_id = call.hass, call.data[ATTR_CHANNEL]
    entry = async_entry_of(hass, call.data[ATTR_DEVICE_ID])
    channel, typed = _channel(hass, entry, entity_id), range_part(call.data)
    if problem := range_problem(hass, entry, channel, typed):
        raise refusal(problem, channel=entity_id)
    before = channel_options(entry, channel)
    if (after := with_range(hass, entry, channel, before, typed)) == before:
        return
    async_memory(hass, entry).range_changed_by = (
        (user.name or user.id) if user else None
    )
    hass.config_entries.async_update_entry(
        entry, options=with_channels(entry, {channel.key: after})
    )
