"""Alarms, digital signals and states."""

from typing import override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import LinkEntity, PointEntity, async_add_point_entities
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
    async_add_point_entities(
        entry, async_add_entities, Platform.BINARY_SENSOR, PointBinarySensor
    )

    async_add_entities([ConnectionSensor(entry.runtime_data, "connection")])


class PointBinarySensor(PointEntity, BinarySensorEntity):
    """A signal that can only be read."""

    def __init__(self, coordinator: RecorderCoordinator, point: Point) -> None:
        """Take the device class that fits the signal's meaning."""
        super().__init__(coordinator, point)
        self._attr_device_class = DEVICE_CLASSES.get(point.kind)

    @property
    @override
    def is_on(self) -> bool | None:
        """Return the signal."""
        return self.reading_as(bool)


class ConnectionSensor(LinkEntity, BinarySensorEntity):
    """Whether the instrument answers."""

    _attr_device_class = BinarySensorDeviceClass.CONNECTIVITY
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    @property
    @override
    def is_on(self) -> bool:
        """Return whether the last poll worked."""
        return self.coordinator.last_update_success
