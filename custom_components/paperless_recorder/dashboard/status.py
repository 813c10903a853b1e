"""Keep a browser supplied with the status of the whole plant."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
import time
from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components import websocket_api
from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_call_later, async_track_time_interval

from ..alarms.manager import MANAGER
from ..alarms.state import ALARMS_CHANGED
from ..common.registry import async_enabled_entries
from ..const import DOMAIN
from ..outbox.outbox import OUTBOX, OUTBOX_CHANGED, Outbox
from ..outbox.recipients import name_of
from .instrument_status import InstrumentStatus, Json, Setup
from .reports import LANGUAGE
from .wording import alarm_wording

# Changes within this time are sent together, so an alarm flood costs few events.
GATHER_SECONDS = 0.5
# An event is sent at least this often, so that a browser notices a dead connection.
HEARTBEAT = timedelta(seconds=10)


class StatusSubscription:
    """Sends one user the instruments whose status has changed, and a heartbeat."""

    def __init__(
        self,
        hass: HomeAssistant,
        user: User,
        language: str,
        send: Callable[[Json], None],
    ) -> None:
        """Prepare a subscription, which sends nothing until it is started."""
        self._hass = hass
        self._user = user
        self._language = language
        self._send = send
        self._setups: dict[str, Setup] = {}
        self._changed: set[str] = set()
        self._sent_instruments: dict[str, Json] = {}
        self._sent_plant: Json | None = None
        self._followed: dict[str, CALLBACK_TYPE] = {}
        """By entry ID, the function that stops listening to that entry's alarms."""
        self._listeners: list[CALLBACK_TYPE] = []
        self._cancel_timer: CALLBACK_TYPE | None = None

    @callback
    def async_start(self) -> None:
        """Send the present status, and listen for everything that can change it."""
        hass, listen = self._hass, self._hass.bus.async_listen
        self._listeners = [
            listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._async_registry_changed),
            listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, self._async_registry_changed),
            listen(EVENT_HOMEASSISTANT_STARTED, self._async_update_soon),
            listen(EVENT_HOMEASSISTANT_STOP, self._async_heartbeat),
            async_dispatcher_connect(hass, OUTBOX_CHANGED, self._async_update_soon),
            async_dispatcher_connect(
                hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
            ),
            async_track_time_interval(
                hass, self._async_heartbeat, HEARTBEAT, cancel_on_shutdown=True
            ),
        ]
        self._async_update()

    @callback
    def async_stop(self) -> None:
        """Remove the subscription's listeners and its timer."""
        for stop in (*self._listeners, *self._followed.values(), self._cancel_timer):
            if stop:
                stop()

    @callback
    def _async_registry_changed(self, _event: object) -> None:
        self._setups.clear()
        self._async_update_soon()

    @callback
    def _async_entry_changed(
        self, _change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        if entry.domain == DOMAIN:
            self._setups.pop(entry.entry_id, None)
            self._async_update_soon()

    @callback
    def _async_alarms_changed(self, entry_id: str) -> None:
        self._changed.add(entry_id)
        self._async_update_soon()

    @callback
    def _async_update_soon(self, _event: object = None) -> None:
        if self._cancel_timer is None:
            job = HassJob(self._async_gathered, cancel_on_shutdown=True)
            self._cancel_timer = async_call_later(self._hass, GATHER_SECONDS, job)

    @callback
    def _async_gathered(self, _now: object) -> None:
        self._cancel_timer = None
        self._async_update()

    @callback
    def _async_heartbeat(self, _now: object) -> None:
        """Check all instruments, as some changes have no signal, and send an event."""
        self._changed.update(self._followed)
        self._sent_plant = None
        self._async_update()

    @callback
    def _async_update(self) -> None:
        entries = {each.entry_id: each for each in async_enabled_entries(self._hass)}
        self._follow(set(entries))
        due = self._changed | (entries.keys() - self._setups.keys())
        self._changed, sent = set(), self._sent_instruments
        now = dict.fromkeys(sent.keys() - entries.keys()) | {
            entry_id: self._status(entries[entry_id])
            for entry_id in due & entries.keys()
        }
        changes = {key: each for key, each in now.items() if each != sent.get(key)}
        self._sent_instruments = {k: e for k, e in (sent | changes).items() if e}
        plant = {
            "running": self._hass.state is CoreState.running,
            "failing_recipients": self._failing_recipients(),
        }
        if changes or plant != self._sent_plant:
            self._sent_plant = plant
            self._send({**plant, "instruments": changes, "time": time.time()})

    def _follow(self, entry_ids: set[str]) -> None:
        for entry_id in self._followed.keys() - entry_ids:
            self._followed.pop(entry_id)()
        for entry_id in entry_ids - self._followed.keys():
            self._followed[entry_id] = async_dispatcher_connect(
                self._hass,
                ALARMS_CHANGED.format(entry_id),
                partial(self._async_alarms_changed, entry_id),
            )

    def _status(self, entry: ConfigEntry) -> Json | None:
        hass, setup = self._hass, self._setups.get(entry.entry_id)
        if setup is None or not setup.has_its_units(hass, entry):
            setup = self._setups[entry.entry_id] = Setup.of(hass, entry)
        state = hass.data[MANAGER].async_state(entry)
        say = alarm_wording(hass, self._language)
        return InstrumentStatus(state, setup, self._user, say).as_json()

    def _failing_recipients(self) -> list[Json]:
        """Return the recipients whose notifications fail, and the causes.

        A recipient has no permissions, so only users who may read everything get them.
        """
        outbox = self._hass.data.get(OUTBOX)
        may_read = self._user.permissions.access_all_entities(POLICY_READ)
        # While the outbox loads, a future stands in its place.
        if not (may_read and isinstance(outbox, Outbox)):
            return []
        causes = {e.recipient: e.cause for e in outbox.deliveries if e.failures}
        return [
            {"name": name_of(self._hass, recipient), "cause": cause}
            for recipient, cause in causes.items()
        ]


@websocket_api.websocket_command(
    {probatio.Required("type"): f"{DOMAIN}/subscribe_status", **LANGUAGE}
)
@callback
def subscribe_status(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send each instrument's status by entry ID, then changes. None means removed."""
    send = partial(connection.send_event, message["id"])
    subscription = StatusSubscription(hass, connection.user, message["language"], send)
    connection.subscriptions[message["id"]] = subscription.async_stop
    connection.send_result(message["id"])
    subscription.async_start()
