"""One event entity for all alarms and probe failures of an instrument."""

from typing import Any, override

from homeassistant.components.event import ATTR_EVENT_TYPE, EventEntity
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .alarms.description import (
    ALARM_CLEARED,
    ALARM_RAISED,
    ATTR_SUMMARY,
    PROBE_FAILED,
    PROBE_RECOVERED,
    describe,
)
from .const import EVENT_ALARM
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import RecorderEntity
from .instruments import ALARMS, CHANNELS, Fault, Point

PARALLEL_UPDATES = 0

ATTR_POLL = "poll"


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the event entity."""
    async_add_entities([AlarmEvent(entry.runtime_data)])


class AlarmEvent(RecorderEntity, EventEntity):
    """Fires on a change between two values that were really read.

    So a restart fires nothing, and a reconnect only what changed meanwhile.
    """

    # Each event lists all of its poll, which would fill the database.
    _unrecorded_attributes = frozenset({ATTR_POLL})

    def __init__(self, coordinator: RecorderCoordinator) -> None:
        """Start without knowing any condition."""
        super().__init__(coordinator, "alarm")
        self._attr_event_types = [
            ALARM_RAISED,
            ALARM_CLEARED,
            PROBE_FAILED,
            PROBE_RECOVERED,
        ]
        self._conditions: dict[str, bool | Fault] = {}

    def _condition(self, point: Point) -> bool | Fault | None:
        """Return whether an alarm is on, or a channel's fault. None says nothing."""
        values = self.coordinator.instrument.values
        value = values.get(point.key)
        if point.kind in ALARMS:
            return value if isinstance(value, bool) else None
        if point.kind not in CHANNELS or value is None:
            return None
        if (traits := point.traits_for(values)) is None or not traits.active:
            return None
        return value if isinstance(value, Fault) else False

    @override
    async def async_added_to_hass(self) -> None:
        """Take the present conditions for given."""
        await super().async_added_to_hass()
        for point in self.coordinator.model.points:
            if (condition := self._condition(point)) is not None:
                self._conditions[point.key] = condition

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        # Becoming available is a state change of its own, which automations skip.
        super()._handle_coordinator_update()
        if not self.available:
            return
        events = []
        for key in sorted(self.coordinator.changed):
            point = self.coordinator.model.by_key[key]
            if (condition := self._condition(point)) is None:
                continue
            before = self._conditions.get(key, condition)
            self._conditions[key] = condition
            if condition != before:
                events.append(describe(self.coordinator, point, condition))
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
