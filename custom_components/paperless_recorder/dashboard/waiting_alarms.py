"""Keep the dashboard's card supplied with the alarms that wait for an answer."""

from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components import websocket_api
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..alarms.actions import LONGEST_NOTE, as_response, entity_of
from ..alarms.board import Board
from ..alarms.desk import BOARD_CHANGED, DESK
from ..common.registry import async_entry_of
from ..const import DOMAIN


def _waiting_for(user: User, board: Board) -> list[dict[str, Any]]:
    may = user.permissions.check_entity
    return [
        as_response(alarm) | {"may_answer": may(entity_id, POLICY_CONTROL)}
        for alarm in board.list.waiting
        if may(entity_id := entity_of(board, alarm) or "", POLICY_READ)
    ]


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/subscribe_waiting_alarms",
        probatio.Required(ATTR_DEVICE_ID): str,
    }
)
@callback
def subscribe_waiting_alarms(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send those of an instrument that the user may read, now and at each change."""
    entry = async_entry_of(hass, message[ATTR_DEVICE_ID])
    board = hass.data[DESK].async_board(entry)
    sent: list[dict[str, Any]] | None = None

    @callback
    def send() -> None:
        nonlocal sent
        if (alarms := _waiting_for(connection.user, board)) != sent:
            sent = alarms
            connection.send_event(
                message["id"], {"alarms": alarms, "longest_note": LONGEST_NOTE}
            )

    connection.subscriptions[message["id"]] = async_dispatcher_connect(
        hass, BOARD_CHANGED.format(entry.entry_id), send
    )
    connection.send_result(message["id"])
    send()
