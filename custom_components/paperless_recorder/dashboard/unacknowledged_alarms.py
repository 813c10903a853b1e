"""Keep the dashboard's card supplied with an instrument's unacknowledged alarms."""

from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components import websocket_api
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_call_later

from ..alarms.actions import MAX_NOTE_LENGTH, as_response
from ..alarms.manager import MANAGER
from ..alarms.state import ALARMS_CHANGED, AlarmState
from ..alarms.wording import AlarmWording
from ..common.registry import async_entry_of
from ..const import DOMAIN
from .status import GATHER_SECONDS
from .wording import alarm_wording


def _unacknowledged(
    user: User, state: AlarmState, say: AlarmWording
) -> list[dict[str, Any]]:
    may = user.permissions.check_entity
    return [
        as_response(alarm, say) | {"may_answer": may(entity_id, POLICY_CONTROL)}
        for alarm in state.list.unacknowledged
        if may(entity_id := state.entity_of(alarm.point) or "", POLICY_READ)
    ]


@websocket_api.websocket_command(
    {
        # The command and its field `may_answer` keep the names of release 1.2.0.
        probatio.Required("type"): f"{DOMAIN}/subscribe_waiting_alarms",
        probatio.Required(ATTR_DEVICE_ID): str,
        probatio.Optional("language"): str,
    }
)
@callback
def subscribe_unacknowledged_alarms(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send the unacknowledged alarms that the user may read, now and on each change."""
    entry = async_entry_of(hass, message[ATTR_DEVICE_ID])
    state = hass.data[MANAGER].async_state(entry)
    sent: list[dict[str, Any]] | None = None
    cancel_timer: CALLBACK_TYPE | None = None

    @callback
    def send(_now: object = None) -> None:
        nonlocal sent, cancel_timer
        cancel_timer = None
        say = alarm_wording(hass, message.get("language", hass.config.language))
        if (alarms := _unacknowledged(connection.user, state, say)) != sent:
            sent = alarms
            connection.send_event(
                message["id"], {"alarms": alarms, "longest_note": MAX_NOTE_LENGTH}
            )

    @callback
    def send_soon() -> None:
        nonlocal cancel_timer
        if cancel_timer is None:
            job = HassJob(send, cancel_on_shutdown=True)
            cancel_timer = async_call_later(hass, GATHER_SECONDS, job)

    disconnect = async_dispatcher_connect(
        hass, ALARMS_CHANGED.format(entry.entry_id), send_soon
    )

    @callback
    def stop() -> None:
        disconnect()
        if cancel_timer:
            cancel_timer()

    connection.subscriptions[message["id"]] = stop
    connection.send_result(message["id"])
    send()
