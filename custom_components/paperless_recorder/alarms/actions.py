"""Acknowledge alarms, by an action or a notification's button, and list them."""

from collections.abc import Iterable, Mapping
import logging
import math
import re
from typing import Any

import probatio

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import (
    Event,
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.typing import VolDictType
from homeassistant.util import dt as dt_util
from homeassistant.util.json import JsonArrayType, json_loads_array
from homeassistant.util.signal_type import SignalType

from ..common.fields import storable_text, timestamp_of
from ..common.permissions import async_caller, async_require
from ..common.presentation import refusal
from ..common.registry import async_entry_of
from ..const import DOMAIN
from ..record.encoding import as_json
from .alarm import Alarm
from .history import async_alarms_as
from .losses import Loss
from .manager import async_get_manager
from .messages import ACKNOWLEDGE
from .state import COUNT, AlarmState
from .wording import AlarmWording

_LOGGER = logging.getLogger(__name__)

ATTR_END = "end"
ATTR_NOTE = "note"
ATTR_POINT = "point"
ATTR_START = "start"
MAX_NOTE_LENGTH = 1000
ALARMS_PER_STEP = 5000
NOTIFICATION_ACTION = "mobile_app_notification_action"
BUTTON = re.compile(
    rf"{ACKNOWLEDGE} (\w+) ([0-9]{{1,20}}) ([0-9]{{1,20}})(?: on (\w+))?(?: note)?"
)
BUTTON_REFUSED: SignalType[AlarmState, str | None, str | None, Exception] = SignalType(
    f"{DOMAIN}_button_refused"
)
"""Sent with the instrument, the phone if it is known, the user and the error."""

ACKNOWLEDGE_FIELDS: VolDictType = {
    probatio.Optional(ATTR_POINT): cv.string,
    probatio.Optional(ATTR_NOTE): storable_text,
}
GET_FIELDS: VolDictType = {
    probatio.Optional(ATTR_START): cv.datetime,
    probatio.Optional(ATTR_END): cv.datetime,
}


async def _async_state(call: ServiceCall) -> AlarmState:
    entry = async_entry_of(call.hass, call.data[ATTR_DEVICE_ID])
    return (await async_get_manager(call.hass)).async_state(entry)


async def _async_acknowledge(
    call: ServiceCall,
    state: AlarmState,
    alarms: list[Alarm],
    backlog: list[str],
    note: str,
    losses: Iterable[Loss] = (),
) -> None:
    if len(note) > MAX_NOTE_LENGTH:
        raise refusal("note_too_long", limit=MAX_NOTE_LENGTH)
    points = {*backlog, *(each.point for each in alarms)} or {COUNT}
    await async_require(call, POLICY_CONTROL, map(state.entity_of, points))
    user = await async_caller(call)
    for loss in losses:
        loss.is_acknowledged = True
    state.async_acknowledge(
        alarms, backlog, (user.name or user.id) if user else None, note.strip() or None
    )
    await (await async_get_manager(call.hass)).async_save()


async def async_acknowledge_alarm(call: ServiceCall) -> None:
    """Acknowledge one point's alarms, or all. Nothing is sent to the instrument."""
    state, point = await _async_state(call), call.data.get(ATTR_POINT)
    alarms = [each for each in state.list.unacknowledged if point in (None, each.point)]
    backlog = [each for each in state.list.backlog if point in (None, each)]
    if point is not None and not (alarms or backlog or state.entity_id(point)):
        raise refusal("unknown_alarm", point=point[:100], name=state.name)
    await _async_acknowledge(call, state, alarms, backlog, call.data.get(ATTR_NOTE, ""))


async def _async_acknowledge_numbers(
    call: ServiceCall, state: AlarmState, numbers: range, note: str
) -> None:
    """Acknowledge the alarms and the loss that a notification has named."""
    alarms = [each for each in state.list.unacknowledged if each.number in numbers]
    backlog = [
        point
        for point, older in state.list.backlog.items()
        if older.first in numbers and older.last in numbers
    ]
    losses = [e for e in state.losses.by_kind.values() if e.number in numbers]
    await _async_acknowledge(call, state, alarms, backlog, note, losses)


async def async_get_alarms(call: ServiceCall) -> ServiceResponse:
    """List the alarms that were on at any time of a period."""
    state, user = await _async_state(call), await async_caller(call)
    start, end = (
        timestamp_of(call.data[name]) if name in call.data else default
        for name, default in ((ATTR_START, 0), (ATTR_END, math.inf))
    )
    if end <= start:
        raise refusal("report_end_before_start")
    await async_require(call, POLICY_READ, [state.entity_id(COUNT)])
    say = AlarmWording.of(call.hass)
    texts = await async_alarms_as(
        lambda each: as_json(as_response(each, say)).decode(), user, state, start, end
    )
    return {"alarms": await _async_parse_in_bulk(call.hass, texts)}


async def _async_parse_in_bulk(hass: HomeAssistant, texts: list[str]) -> JsonArrayType:
    """Turn JSON texts into objects, many in each step, and empty the list of texts.

    Made one by one, 100,000 objects set off a full garbage collection, which stops the
    event loop. Python collects at most once for each step of the parser. A step holds
    the interpreter's lock, so each is a job of its own, and the loop runs in between.
    """
    parsed: JsonArrayType = []
    while texts:
        step = f"[{','.join(texts[:ALARMS_PER_STEP])}]"
        del texts[:ALARMS_PER_STEP]
        parsed += await hass.async_add_executor_job(json_loads_array, step)
    return parsed


def as_response(alarm: Alarm, say: AlarmWording) -> dict[str, Any]:
    """Return an alarm as actions and the dashboard get it."""

    def moment(time: float | None) -> str | None:
        return (
            None
            if time is None
            else dt_util.as_local(dt_util.utc_from_timestamp(time)).isoformat()
        )

    return {
        ATTR_POINT: alarm.point,
        "summary": say.summary(alarm),
        "level": alarm.level.value,
        "side": alarm.side and alarm.side.value,
        ATTR_START: moment(alarm.start),
        ATTR_END: moment(alarm.end),
        "found_on": alarm.found_on,
        "times": alarm.times,
        "acknowledged_by": alarm.acknowledged_by,
        "acknowledged_at": moment(alarm.acknowledged_at),
        ATTR_NOTE: alarm.note,
        "notifications": [
            each
            | {
                "sent_at": moment(each["sent_at"]),
                "failed_at": moment(each["failed_at"]),
            }
            for each in alarm.notifications.values()
        ],
    }


@callback
def async_setup_buttons(hass: HomeAssistant) -> None:
    """Listen for the Acknowledge buttons of the companion app.

    This is not left to an automation, whose actions would not know who has pressed the
    button.
    """

    @callback
    def is_ours(data: Mapping[str, Any]) -> bool:
        return bool(BUTTON.fullmatch(str(data.get("action"))))

    async def acknowledge(event: Event[Any]) -> None:
        button = BUTTON.fullmatch(event.data["action"])
        assert button is not None
        entry_id, first, last, phone = button.groups()
        if (state := (await async_get_manager(hass)).find(entry_id)) is None:
            return
        call = ServiceCall(hass, DOMAIN, ACKNOWLEDGE, context=event.context)
        # An alarm that came after the notification has not been seen.
        numbers = range(int(first), int(last) + 1)
        try:
            await _async_acknowledge_numbers(
                call, state, numbers, str(event.data.get("reply_text") or "")
            )
        except HomeAssistantError as error:
            _LOGGER.warning(
                "An alarm of %s was not acknowledged: %s", state.name, error
            )
            async_dispatcher_send(
                hass, BUTTON_REFUSED, state, phone, event.context.user_id, error
            )

    hass.bus.async_listen(NOTIFICATION_ACTION, acknowledge, is_ours)
