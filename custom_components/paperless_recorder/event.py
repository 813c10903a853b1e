"""One event entity for all alarms and probe failures of an instrument."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import ATTR_ERROR
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import RecorderEntity
from .instruments.formats import Fault
from .instruments.point import ALARMS, CHANNELS, Point
from .presentation import point_name
from .registry import async_entity_id

PARALLEL_UPDATES = 0

ALARM_RAISED = "alarm_raised"
ALARM_CLEARED = "alarm_cleared"
PROBE_FAILED = "probe_failed"
PROBE_RECOVERED = "probe_recovered"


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
        for key in sorted(self.coordinator.changed):
            point = self.coordinator.model.by_key[key]
            if (condition := self._condition(point)) is None:
                continue
            before = self._conditions.get(key, condition)
            self._conditions[key] = condition
            if condition != before:
                self._fire(point, condition)

    def _fire(self, point: Point, condition: bool | Fault) -> None:
        entity_id = async_entity_id(self.hass, self.coordinator.config_entry, point)
        attributes = {
            "point": point.key,
            "name": point_name(self.hass, point),
            "source": entity_id,
        }
        if isinstance(condition, Fault):
            event_type, attributes[ATTR_ERROR] = PROBE_FAILED, condition.value
        elif point.kind in CHANNELS:
            event_type = PROBE_RECOVERED
        else:
            event_type = ALARM_RAISED if condition else ALARM_CLEARED
        self._trigger_event(event_type, attributes)
        self.async_write_ha_state()
