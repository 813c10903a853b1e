"""One event entity for all alarms and probe failures of an instrument."""

from typing import Any, override

from homeassistant.components.event import ATTR_EVENT_TYPE, EventEntity
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID
from homeassistant.core import Context, CoreState, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .alarms.description import (
    ALARM_CLEARED,
    ALARM_RAISED,
    ATTR_SUMMARY,
    PROBE_FAILED,
    PROBE_RECOVERED,
)
from .alarms.manager import async_get_manager
from .alarms.state import ALARMS_CHANGED, AlarmState
from .const import EVENT_ALARM
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import RecorderEntity

PARALLEL_UPDATES = 0

ATTR_POLL = "poll"


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the event entity."""
    alarms = (await async_get_manager(hass)).async_state(entry)
    async_add_entities([AlarmEvent(entry.runtime_data, alarms)])


class AlarmEvent(RecorderEntity, EventEntity):
    """Fires once for each change, also for one that came while nobody looked."""

    # Each event lists all of its poll, which would fill the database.
    _unrecorded_attributes = frozenset({ATTR_POLL})

    def __init__(self, coordinator: RecorderCoordinator, alarms: AlarmState) -> None:
        """Fire what this instrument holds."""
        super().__init__(coordinator, "alarm")
        self._alarms = alarms
        self._attr_event_types = [
            ALARM_RAISED,
            ALARM_CLEARED,
            PROBE_FAILED,
            PROBE_RECOVERED,
        ]

    @override
    async def async_added_to_hass(self) -> None:
        """Follow the alarms."""
        await super().async_added_to_hass()
        changed = ALARMS_CHANGED.format(self._alarms.entry.entry_id)
        self.async_on_remove(
            async_dispatcher_connect(
                self.hass, changed, self._handle_coordinator_update
            )
        )

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        # Becoming available is a state change of its own, which automations skip.
        super()._handle_coordinator_update()
        while (
            self._alarms.unfired
            and self.available
            and self.hass.state is CoreState.running
        ):
            changes = self._alarms.unfired.pop(0)
            events = [
                (each["event_type"], each["attributes"])
                for each in changes
                if each["is_event"]
            ]
            poll = [
                {
                    ATTR_EVENT_TYPE: kind,
                    "point": each["point"],
                    ATTR_SUMMARY: each[ATTR_SUMMARY],
                }
                for kind, each in sorted(
                    events, key=lambda event: "channel" not in event[1]
                )
            ]
            for event_type, attributes in events:
                self._fire(event_type, attributes | {ATTR_POLL: poll})

    def _fire(self, event_type: str, attributes: dict[str, Any]) -> None:
        # The activity list shows only an event's type, so it gets a line of its own.
        self.async_set_context(context := Context())
        self.hass.bus.async_fire(
            EVENT_ALARM,
            {
                ATTR_DEVICE_ID: self.coordinator.device_id,
                ATTR_ENTITY_ID: self.entity_id,
                ATTR_EVENT_TYPE: event_type,
                ATTR_SUMMARY: attributes[ATTR_SUMMARY],
            },
            context=context,
        )
        self._trigger_event(event_type, attributes)
        self.async_write_ha_state()
