"""Answer alarms, by an action or a notification's button, and list them."""

from collections.abc import Mapping
from dataclasses import replace
import logging
import math
import re
from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import ATTR_DEVICE_ID, Platform
from homeassistant.core import (
    Event,
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import config_validation as cv, entity_registry as er
from homeassistant.helpers.typing import VolDictType
from homeassistant.util import dt as dt_util

from ..common.permissions import async_caller, async_require
from ..common.presentation import refusal
from ..common.registry import async_entry_of, instrument_id, unique_id
from ..const import DOMAIN
from ..record.journal import ALARM
from ..record.writer import async_get_record
from .board import Board, alarms_in
from .desk import async_get_desk
from .messages import ANSWER
from .waiting import Alarm

_LOGGER = logging.getLogger(__name__)

ATTR_END = "end"
ATTR_NOTE = "note"
ATTR_POINT = "point"
ATTR_START = "start"
COUNT = "unacknowledged_alarms"
LONGEST_NOTE = 1000
BUTTON = rf"{ANSWER} \w+ [0-9]{{1,20}} [0-9]{{1,20}}( note)?"
NOTIFICATION_ACTION = "mobile_app_notification_action"

ACKNOWLEDGE_FIELDS: VolDictType = {
    probatio.Optional(ATTR_POINT): cv.string,
    probatio.Optional(ATTR_NOTE): cv.string,
}
GET_FIELDS: VolDictType = {
    probatio.Optional(ATTR_START): cv.datetime,
    probatio.Optional(ATTR_END): cv.datetime,
}


def _entity_id(board: Board, key: str) -> str | None:
    registry, own = er.async_get(board.hass), unique_id(board.entry, key)
    found = (
        registry.async_get_entity_id(each, DOMAIN, own)
        for each in (Platform.BINARY_SENSOR, Platform.SENSOR)
    )
    return next(filter(None, found), None)


def entity_of(board: Board, alarm: Alarm) -> str | None:
    """Return the entity whose permissions hold for an alarm."""
    return _entity_id(board, alarm.point) or _entity_id(board, COUNT)


async def _async_board(call: ServiceCall) -> Board:
    entry = async_entry_of(call.hass, call.data[ATTR_DEVICE_ID])
    return (await async_get_desk(call.hass)).async_board(entry)


async def _async_answer(
    call: ServiceCall, board: Board, alarms: list[Alarm], note: str
) -> None:
    if len(note) > LONGEST_NOTE:
        raise refusal("note_too_long", limit=LONGEST_NOTE)
    entities = [entity_of(board, each) for each in alarms] or [_entity_id(board, COUNT)]
    await async_require(call, POLICY_CONTROL, entities)
    user = await async_caller(call)
    board.async_acknowledge(
        alarms, (user.name or user.id) if user else None, note.strip() or None
    )
    await (await async_get_desk(call.hass)).async_save()


async def async_acknowledge_alarm(call: ServiceCall) -> None:
    """Answer a point's alarms, or all that wait. Nothing goes to the instrument."""
    board, point, note = (
        await _async_board(call),
        call.data.get(ATTR_POINT),
        call.data.get(ATTR_NOTE, ""),
    )
    alarms = [each for each in board.list.waiting if point in (None, each.point)]
    if point is not None and not (alarms or _entity_id(board, point)):
        raise refusal("unknown_alarm", point=point[:100], name=board.name)
    await _async_answer(call, board, alarms, note)


async def async_get_alarms(call: ServiceCall) -> ServiceResponse:
    """List the alarms that were on at any time of a period."""
    board, user = await _async_board(call), await async_caller(call)
    start, end = (
        dt_util.as_timestamp(dt_util.as_utc(call.data[name]))
        if name in call.data
        else default
        for name, default in ((ATTR_START, 0), (ATTR_END, math.inf))
    )
    if end <= start:
        raise refusal("report_end_before_start")
    await async_require(call, POLICY_READ, [_entity_id(board, COUNT)])
    return {
        "alarms": list(
            map(as_response, await async_alarms_for(user, board, start, end))
        )
    }


async def async_alarms_for(
    user: User | None, board: Board, start: float, end: float
) -> list[Alarm]:
    """Return those of a period's alarms that a user may read."""
    journal = await async_get_record(board.hass).async_journal(
        instrument_id(board.entry), ALARM, end=end
    )
    return [
        replace(each)
        for each in alarms_in(journal, board.list.alarms, start, end)
        if not user
        or user.permissions.check_entity(entity_of(board, each) or "", POLICY_READ)
    ]


def as_response(alarm: Alarm) -> dict[str, Any]:
    """Return an alarm as actions and the dashboard get it."""

    def moment(time: float | None) -> str | None:
        return (
            None
            if time is None
            else dt_util.as_local(dt_util.utc_from_timestamp(time)).isoformat()
        )

    return {
        ATTR_POINT: alarm.point,
        "summary": alarm.summary,
        ATTR_START: moment(alarm.start),
        ATTR_END: moment(alarm.end),
        "found_on": alarm.found_on,
        "times": alarm.times,
        "acknowledged_by": alarm.acknowledged_by,
        "acknowledged_at": moment(alarm.acknowledged_at),
        ATTR_NOTE: alarm.note,
    }


@callback
def async_setup_buttons(hass: HomeAssistant) -> None:
    """Take the companion app's answers here, since an automation loses their user."""

    @callback
    def is_ours(data: Mapping[str, Any]) -> bool:
        return bool(re.fullmatch(BUTTON, str(data.get("action"))))

    async def answer(event: Event[Any]) -> None:
        _, entry_id, first, last, *_ = event.data["action"].split()
        entry = hass.config_entries.async_get_entry(entry_id)
        if entry is None or entry.domain != DOMAIN:
            return
        board = (await async_get_desk(hass)).async_board(entry)
        # An alarm that came after the notification has not been seen.
        alarms = [
            each
            for each in board.list.waiting
            if int(first) <= each.number <= int(last)
        ]
        note = str(event.data.get("reply_text") or "")
        call = ServiceCall(hass, DOMAIN, ANSWER, context=event.context)
        try:
            await _async_answer(call, board, alarms, note)
        except HomeAssistantError as error:
            _LOGGER.warning(
                "An alarm of %s was not acknowledged: %s", board.name, error
            )

    hass.bus.async_listen(NOTIFICATION_ACTION, answer, is_ours)
