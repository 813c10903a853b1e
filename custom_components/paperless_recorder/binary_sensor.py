"""Binary sensors for alarms, digital signals and the connection."""

from typing import override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .alarms.monitor import RANGES_JUDGED
from .alarms.range_monitor import NAMES, range_points
from .channels.names import RENAMED, default_name, name_after_channel
from .channels.ranges import RANGES_CHANGED
from .common.registry import unique_id
from .common.shown import Reading
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import LinkEntity, PointEntity, RecorderEntity, async_add_point_entities
from .instruments import Kind, Point

PARALLEL_UPDATES = 0

DEVICE_CLASSES = {
    Kind.ALARM: BinarySensorDeviceClass.PROBLEM,
    Kind.BATTERY: BinarySensorDeviceClass.BATTERY,
    Kind.PLUGGED: BinarySensorDeviceClass.PLUG,
    Kind.RUNNING: BinarySensorDeviceClass.RUNNING,
    Kind.TROUBLE: BinarySensorDeviceClass.PROBLEM,
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the binary sensors."""
    await async_add_point_entities(
        entry, async_add_entities, Platform.BINARY_SENSOR, PointBinarySensor
    )

    async_add_entities([ConnectionSensor(entry.runtime_data, "connection")])
    added: set[str] = set()

    @callback
    def async_follow_ranges() -> None:
        """Add alarm entities for new ranges, and remove those of deleted ranges."""
        registry, coordinator = er.async_get(hass), entry.runtime_data
        points = {
            unique_id(entry, each.key): each for each in range_points(coordinator)
        }
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
            if (
                entity.translation_key in NAMES.values()
                and entity.unique_id not in points
            ):
                registry.async_remove(entity.entity_id)
        added.intersection_update(points)
        if new := [each for key, each in points.items() if key not in added]:
            added.update(points)
            async_add_entities([RangeAlarmSensor(coordinator, each) for each in new])

    async_follow_ranges()
    changed = RANGES_CHANGED.format(entry.entry_id)
    entry.async_on_unload(async_dispatcher_connect(hass, changed, async_follow_ranges))


class PointBinarySensor(PointEntity, BinarySensorEntity):
    """A binary sensor for a read-only digital signal."""

    def __init__(self, coordinator: RecorderCoordinator, point: Point) -> None:
        """Initialize the sensor, with the device class of the point's kind."""
        super().__init__(coordinator, point)
        self._attr_device_class = DEVICE_CLASSES.get(point.kind)

    @property
    @override
    def is_on(self) -> bool | None:
        """Return whether the signal is on."""
        return self.reading_as(bool)


class ConnectionSensor(LinkEntity, BinarySensorEntity):
    """A binary sensor that is on while the instrument responds."""

    _attr_device_class = BinarySensorDeviceClass.CONNECTIVITY
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    @property
    @override
    def is_on(self) -> bool:
        """Return whether the last poll succeeded."""
        return self.coordinator.last_update_success


class RangeAlarmSensor(RecorderEntity, BinarySensorEntity):
    """A channel's range alarm or warning: on once a limit's delay has passed."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM

    def __init__(self, coordinator: RecorderCoordinator, point: Point) -> None:
        """Initialize the sensor for one of the range monitor's points."""
        super().__init__(coordinator, point.key)
        self._point = point
        self._attr_translation_key = point.name
        self._attr_name = self._name()

    def _name(self) -> str:
        coordinator, point = self.coordinator, self._point
        return name_after_channel(coordinator, point) or default_name(
            coordinator, point
        )

    @override
    async def async_added_to_hass(self) -> None:
        """Subscribe to the range monitor and to channel renames, but not to polls."""
        entry = self.coordinator.config_entry
        channel = unique_id(entry, self._point.about or "")
        for signal, target in (
            (RANGES_JUDGED.format(entry.entry_id), self._handle_coordinator_update),
            (RENAMED.format(channel), self._async_renamed),
        ):
            self.async_on_remove(async_dispatcher_connect(self.hass, signal, target))

    @callback
    def _async_renamed(self) -> None:
        self._attr_name = self._name()
        self.async_write_ha_state()

    @property
    def _reading(self) -> Reading:
        return self.coordinator.shown.values.get(self._point.key)

    @property
    @override
    def available(self) -> bool:
        """Return whether the channel could be read."""
        return self._reading is not None

    @property
    @override
    def is_on(self) -> bool | None:
        """Return whether the alarm is active, or None if no value shows it is off."""
        return self._reading if isinstance(self._reading, bool) else None
