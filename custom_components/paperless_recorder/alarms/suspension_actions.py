"""The actions that suspend an instrument's alarms, and resume them."""

from datetime import timedelta

import probatio

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import ServiceCall
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType

from ..channels.known_points import known_points
from ..common.fields import duration, storable_text
from ..common.inventory import Role, async_inventory
from ..common.permissions import async_caller, async_require
from ..common.presentation import refusal
from ..common.registry import async_entry_of
from ..const import CONF_CHANNELS
from ..instruments import CHANNELS
from .manager import async_get_manager
from .state import AlarmState

ATTR_DURATION = "duration"
ATTR_REASON = "reason"
MAX_DURATION = timedelta(days=180)
MAX_REASON_LENGTH = 1000

RESUME_FIELDS: VolDictType = {probatio.Optional(CONF_CHANNELS): cv.entity_ids}
SUSPEND_FIELDS: VolDictType = {
    **RESUME_FIELDS,
    probatio.Required(ATTR_DURATION): duration,
    probatio.Optional(ATTR_REASON): storable_text,
}


async def _async_channels(call: ServiceCall) -> tuple[AlarmState, list[str] | None]:
    """Return the instrument's alarms, and the keys of the channels that are named."""
    entry = async_entry_of(call.hass, call.data[ATTR_DEVICE_ID])
    inventory = async_inventory(call.hass, entry, lambda _: True, disabled_too=True)
    if inventory is None:
        raise refusal("report_no_instrument")
    points = known_points(entry)
    channels = [
        item
        for item in inventory.of(*Role)
        if item.key in points and points[item.key].kind in CHANNELS
    ]
    keys = {item.entity_id: item.key for item in channels}
    # An empty list, as a template can give by mistake, must not silence everything.
    if (named := call.data.get(CONF_CHANNELS)) == []:
        raise refusal("no_channel_named")
    everything = [item.entity_id for item in (*channels, *inventory.of(Role.ALARM))]
    await async_require(call, POLICY_CONTROL, named or everything or [None])
    for entity_id in named or ():
        if entity_id not in keys:
            raise refusal(
                "suspension_not_a_channel", entity_id=entity_id, name=inventory.name
            )
    state = (await async_get_manager(call.hass)).async_state(entry)
    return state, named and [keys[entity_id] for entity_id in named]


async def async_suspend_alarms(call: ServiceCall) -> None:
    """Suspend the alarms of some channels, or of a whole instrument, for a time."""
    length, reason = call.data[ATTR_DURATION], call.data.get(ATTR_REASON, "")
    if not timedelta() < length <= MAX_DURATION:
        raise refusal("suspension_duration", limit=MAX_DURATION.days)
    if len(reason) > MAX_REASON_LENGTH:
        raise refusal("reason_too_long", limit=MAX_REASON_LENGTH)
    state, channels = await _async_channels(call)
    user = await async_caller(call)
    state.suspensions.async_suspend(
        channels,
        length.total_seconds(),
        (user.name or user.id) if user else None,
        reason.strip() or None,
    )
    await (await async_get_manager(call.hass)).async_save()


async def async_resume_alarms(call: ServiceCall) -> None:
    """End the declared suspensions of some channels, or all of an instrument's."""
    state, channels = await _async_channels(call)
    state.suspensions.async_resume(channels)
    await (await async_get_manager(call.hass)).async_save()
