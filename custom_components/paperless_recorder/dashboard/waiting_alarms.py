"""Keep the dashboard's card supplied with the alarms that wait for an answer."""

from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components import websocket_api
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..alarms.actions import LONGEST_NOTE, as_response
from ..alarms.manager import MANAGER
from ..alarms.state import ALARMS_CHANGED, AlarmState
from ..alarms.wording import AlarmWording
from ..common.registry import async_entry_of
from ..const import DOMAIN


def _waiting_for(user: User, state: AlarmState) -> list[dict[str, Any]]:
    may, say = user.permissions.check_entity, AlarmWording.of(state.hass)
    return [
        as_response(alarm, say) | {"may_answer": may(entity_id, POLICY_CONTROL)}
        for alarm in state.list.unacknowledged
        if may(entity_id := state.entity_of(alarm.point) or "", POLICY_READ)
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
    state = hass.data[MANAGER].async_state(entry)
    sent: list[dict[str, Any]] | None = None

    @callback
    def send() -> None:
        nonlocal sent
        if (alarms := _waiting_for(connection.user, state)) != sent:
            sent = alarms
            connection.send_event(
                message["id"], {"alarms": alarms, "longest_note": LONGEST_NOTE}
            )

    connection.subscriptions[message["id"]] = async_dispatcher_connect(
        hass, ALARMS_CHANGED.format(entry.entry_id), send
    )
    connection.send_result(message["id"])
    send()
