"""The diagnostic sensors of the link."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfTime

from .coordinator import RecorderCoordinator
from .entity import LinkEntity
from .instruments.health import Health


@dataclass(frozen=True, kw_only=True)
class HealthDescription(SensorEntityDescription):
    """One figure."""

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
    """A figure, rounded so that not every poll makes a new state."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_entity_registry_enabled_default = False
    _attr_state_class = SensorStateClass.MEASUREMENT
    entity_description: HealthDescription

    def __init__(
        self, coordinator: RecorderCoordinator, description: HealthDescription
    ) -> None:
        """Take the figure to show."""
        super().__init__(coordinator, description.key)
        self.entity_description = description
        self._attr_suggested_display_precision = description.decimals

    @property
    @override
    def native_value(self) -> float | None:
        """Return the figure."""
        figure = self.entity_description
        value = figure.value(self.coordinator.instrument.health)
        return None if value is None else round(value * figure.factor, figure.decimals)
