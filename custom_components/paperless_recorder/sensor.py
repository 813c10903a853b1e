"""Sensors for read-only measurements, texts and states, and for the link's health."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import (
    CONF_DEVICE_CLASS,
    MAX_LENGTH_STATE_STATE,
    PERCENTAGE,
    EntityCategory,
    Platform,
    UnitOfInformation,
    UnitOfTime,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util
from homeassistant.util.enum import try_parse_enum

from .alarms.manager import async_get_manager
from .alarms.state import ALARMS_CHANGED, COUNT, AlarmState
from .channels.options import rounds_to, state_class_of
from .channels.rounding import Rounder
from .channels.unit_statistics import async_follow_unit
from .channels.units import device_class_of, standard_unit, state_class_fits, unit_fits
from .const import CONF_DECIMALS
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import LinkEntity, PointEntity, RecorderEntity, async_add_point_entities
from .instruments import (
    Access,
    Choice,
    Clock,
    ClockReading,
    Derived,
    Health,
    Numeric,
    Point,
    Traits,
)
from .record.writer import COMMITTED, async_get_record

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the sensors."""
    await async_add_point_entities(entry, async_add_entities, Platform.SENSOR, _sensor)
    coordinator = entry.runtime_data
    async_add_entities(HealthSensor(coordinator, each) for each in HEALTH_SENSORS)
    alarms = (await async_get_manager(hass)).async_state(entry)
    async_add_entities(
        [
            UnacknowledgedAlarmsSensor(coordinator, alarms),
            RecordSizeSensor(coordinator, "record_size"),
        ]
    )
    if any(point.access is Access.STORED for point in coordinator.model.points):
        async_add_entities([StoredWritesSensor(coordinator, "stored_writes")])


def _sensor(coordinator: RecorderCoordinator, point: Point) -> PointEntity:
    match point.format:
        case Numeric():
            return NumberSensor(coordinator, point)
        case Choice():
            return ChoiceSensor(coordinator, point)
        case Clock():
            return ClockDriftSensor(coordinator, point)
    return TextSensor(coordinator, point)


class NumberSensor(PointEntity, SensorEntity):
    """A numeric sensor, in the instrument's unit or else in the user's unit."""

    def __init__(self, coordinator: RecorderCoordinator, point: Point) -> None:
        """Initialize the sensor, with rounding if the user has set decimals."""
        self._rounder = None
        if (decimals := rounds_to(coordinator.config_entry, point)) is not None:
            self._rounder = Rounder(
                coordinator.hass, decimals, self._handle_coordinator_update
            )
            self.async_on_remove(self._rounder.reset)
        super().__init__(coordinator, point)

    @override
    def _take_reading(self) -> bool:
        new_traits = super()._take_reading()
        if self._rounder:
            if isinstance(self.reading, int | float):
                self.reading = self._rounder.round(self.reading)
            else:
                self._rounder.reset()
        return new_traits

    @override
    def _apply_traits(self, traits: Traits) -> None:
        super()._apply_traits(traits)
        options, unit = self.channel_options, self._unit(traits)

        state_class = state_class_of(self.coordinator.config_entry, self.point)
        device_class = try_parse_enum(SensorDeviceClass, options.get(CONF_DEVICE_CLASS))
        # The instrument's unit can change after the user has chosen a class.
        if device_class is None or not unit_fits(device_class, unit):
            device_class = device_class_of(traits.unit)
        if device_class and not state_class_fits(device_class, state_class):
            device_class = None

        self._attr_device_class = device_class
        self._attr_state_class = state_class
        self._attr_native_unit_of_measurement = standard_unit(unit)
        decimals = options.get(CONF_DECIMALS, traits.decimals)
        self._attr_suggested_display_precision = decimals
        if device_class and decimals is None:
            # Some classes default to whole numbers, which would show 4.6 m³/h as 5.
            self._attr_suggested_display_precision = 2

    @callback
    @override
    def _async_traits_changed(self) -> None:
        assert self.registry_entry is not None
        async_follow_unit(
            self.hass,
            self.registry_entry,
            self.native_unit_of_measurement,
            reported=isinstance(self.point.traits, Derived),
        )
        super()._async_traits_changed()

    @property
    @override
    def native_value(self) -> float | None:
        """Return the point's value."""
        return reading if isinstance(reading := self.reading, int | float) else None


class ChoiceSensor(PointEntity, SensorEntity):
    """An enum sensor that shows a numeric code by its name."""

    _attr_device_class = SensorDeviceClass.ENUM

    @property
    @override
    def options(self) -> list[str]:
        """Return the states that the manual lists."""
        assert isinstance(self.point.format, Choice)
        return list(self.point.format.options.values())

    @property
    @override
    def native_value(self) -> str | None:
        """Return the name of the current code."""
        return self.reading_as(str)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """Add the raw code as an attribute, if the manual does not list it."""
        if attributes := super().extra_state_attributes:
            attributes["code"] = self.coordinator.instrument.words(self.point)[0]
        return attributes


class TextSensor(PointEntity, SensorEntity):
    """A sensor for a text, which can exceed the maximum length of a state."""

    @property
    @override
    def native_value(self) -> str | None:
        """Return the text, truncated to the maximum length of a state."""
        text = self.reading_as(str)
        if text and len(text) > MAX_LENGTH_STATE_STATE:
            return text[: MAX_LENGTH_STATE_STATE - 1] + "…"
        return text

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """Add the full text as an attribute, if the state is truncated."""
        text = self.reading_as(str)
        return None if text == self.native_value else {"full_text": text}


class ClockDriftSensor(PointEntity, SensorEntity):
    """How far the instrument's clock is ahead of Home Assistant's local time."""

    _attr_device_class = SensorDeviceClass.DURATION
    _attr_native_unit_of_measurement = UnitOfTime.SECONDS
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_suggested_display_precision = 0

    @property
    @override
    def native_value(self) -> int | None:
        """Return the drift in seconds.

        The instrument's clock has no fractions of a second, so the local time is
        truncated too.
        """
        if (clock := self.reading_as(ClockReading)) is None:
            return None
        now = dt_util.as_local(clock.at).replace(tzinfo=None, microsecond=0)
        return round((clock.shown - now).total_seconds())

    @override
    def _shown_reading(self) -> int | None:
        return self.native_value


class StoredWritesSensor(RecorderEntity, SensorEntity):
    """How often this integration has written to the instrument's flash memory."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_state_class = SensorStateClass.TOTAL_INCREASING

    @property
    @override
    def native_value(self) -> int:
        """Return the total number of writes."""
        return self.coordinator.instrument.budget.usage["total"]


@dataclass(frozen=True, kw_only=True)
class HealthDescription(SensorEntityDescription):
    """Describes a sensor for one metric of the link's health."""

    value: Callable[[Health], float | None]
    factor: int = 1
    decimals: int


HEALTH_SENSORS = (
    HealthDescription(
        key="failed_requests",
        native_unit_of_measurement=PERCENTAGE,
        value=lambda health: health.failed_share,
        factor=100,
        decimals=1,
    ),
    HealthDescription(
        key="poll_time",
        device_class=SensorDeviceClass.DURATION,
        native_unit_of_measurement=UnitOfTime.SECONDS,
        value=lambda health: health.poll_seconds,
        decimals=2,
    ),
    HealthDescription(
        key="line_load",
        native_unit_of_measurement=PERCENTAGE,
        value=lambda health: health.line_share,
        factor=100,
        decimals=0,
    ),
)


class HealthSensor(LinkEntity, SensorEntity):
    """A sensor for a link metric, rounded so that not every poll changes its state."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_entity_registry_enabled_default = False
    _attr_state_class = SensorStateClass.MEASUREMENT
    entity_description: HealthDescription

    def __init__(
        self, coordinator: RecorderCoordinator, description: HealthDescription
    ) -> None:
        """Initialize the sensor from its description."""
        super().__init__(coordinator, description.key)
        self.entity_description = description
        self._attr_suggested_display_precision = description.decimals

    @property
    @override
    def native_value(self) -> float | None:
        """Return the metric, scaled and rounded."""
        figure = self.entity_description
        value = figure.value(self.coordinator.instrument.health)
        return None if value is None else round(value * figure.factor, figure.decimals)


class RecordSizeSensor(LinkEntity, SensorEntity):
    """A sensor for the size on disk of the record, which all instruments share."""

    _attr_device_class = SensorDeviceClass.DATA_SIZE
    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_native_unit_of_measurement = UnitOfInformation.MEGABYTES
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_suggested_display_precision = 1

    @override
    async def async_added_to_hass(self) -> None:
        """Subscribe to the record's commits, but not to polls."""
        self.async_on_remove(
            async_dispatcher_connect(
                self.hass, COMMITTED, self._handle_coordinator_update
            )
        )

    @property
    @override
    def native_value(self) -> float | None:
        """Return the size, rounded so that not every commit makes a new state."""
        size = async_get_record(self.hass).size
        return None if size is None else round(size / 1e6, 1)


class UnacknowledgedAlarmsSensor(LinkEntity, SensorEntity):
    """A sensor that counts an instrument's unacknowledged alarms."""

    def __init__(self, coordinator: RecorderCoordinator, alarms: AlarmState) -> None:
        """Initialize the sensor with the instrument's alarm state."""
        super().__init__(coordinator, COUNT)
        self._alarms = alarms

    @override
    async def async_added_to_hass(self) -> None:
        """Subscribe to changes of the alarms, but not to polls."""
        changed = ALARMS_CHANGED.format(self._alarms.entry.entry_id)
        self.async_on_remove(
            async_dispatcher_connect(
                self.hass, changed, self._handle_coordinator_update
            )
        )

    @property
    @override
    def native_value(self) -> int:
        """Return the number of unacknowledged alarms."""
        return self._alarms.list.unacknowledged_count
