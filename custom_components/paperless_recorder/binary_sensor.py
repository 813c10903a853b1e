"""Alarms, digital signals and states."""

from typing import override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .alarms.board import Board
from .alarms.desk import async_get_desk
from .alarms.out_of_range import RangeJudge, async_remove_former_ranges, range_points
from .channels.names import RENAMED, name_after_channel
from .common.presentation import point_name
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
    async_add_point_entities(
        entry, async_add_entities, Platform.BINARY_SENSOR, PointBinarySensor
    )

    async_add_entities([ConnectionSensor(entry.runtime_data, "connection")])
    coordinator, board = (
        entry.runtime_data,
        (await async_get_desk(hass)).async_board(entry),
    )
    async_remove_former_ranges(hass, entry, board)
    async_add_entities(
        RangeAlarm(coordinator, board, point) for point in range_points(coordinator)
    )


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


class RangeAlarm(RecorderEntity, BinarySensorEntity):
    """Whether a channel has been outside its range for longer than it may."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM
    _reading: Reading = None

    def __init__(
        self, coordinator: RecorderCoordinator, board: Board, point: Point
    ) -> None:
        """Hear of every update, which is after the channel's own entity."""
        super().__init__(coordinator, point.key)
        self._point = point
        self._judge = RangeJudge(coordinator, board, point)
        self._attr_translation_key = point.name
        self._attr_name = self._name()

    def _name(self) -> str:
        coordinator, point = self.coordinator, self._point
        return name_after_channel(coordinator, point) or point_name(
            coordinator.hass, point
        )

    @override
    async def async_added_to_hass(self) -> None:
        """Keep the channel polled, even if its own entity is disabled."""
        await super().async_added_to_hass()
        coordinator, channel = self.coordinator, self._judge.channel
        renamed = RENAMED.format(unique_id(coordinator.config_entry, channel.key))
        self.async_on_remove(coordinator.async_add_listener(lambda: None, channel))
        self.async_on_remove(
            async_dispatcher_connect(self.hass, renamed, self._async_renamed)
        )
        self.async_on_remove(self._judge.async_lose_sight)
        # Only what is shown gets watched, and a poll can put the first judgement off.
        coordinator.shown.show(self._point.key, self._reading)

    @callback
    def _async_renamed(self) -> None:
        self._attr_name = self._name()
        self.async_write_ha_state()

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        if not self.coordinator.polling:
            self._reading = self._judge.async_judge()
            self.coordinator.shown.show(self._point.key, self._reading)
            super()._handle_coordinator_update()

    @property
    @override
    def available(self) -> bool:
        """Whether the channel was read."""
        return self._reading is not None

    @property
    @override
    def is_on(self) -> bool | None:
        """Return the alarm. Without a value, it is not known to be off."""
        return self._reading if isinstance(self._reading, bool) else None
