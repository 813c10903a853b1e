"""Limit values, external inputs and numeric settings."""

from typing import override

from homeassistant.components.number import NumberEntity, NumberMode
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import RecorderConfigEntry
from .entity import PointEntity, async_add_point_entities
from .instruments.formats import Integer
from .instruments.point import Traits
from .units import standard_unit

PARALLEL_UPDATES = 0

FLOAT_STEP = 0.001


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the numbers."""
    async_add_point_entities(entry, async_add_entities, Platform.NUMBER, PointNumber)


class PointNumber(PointEntity, NumberEntity):
    """A number that can be written.

    It has no device class: Home Assistant would convert a differential of 2 °C like
    a temperature, and round what it converts.
    """

    _attr_mode = NumberMode.BOX

    @override
    def _apply_traits(self, traits: Traits) -> None:
        super()._apply_traits(traits)
        self._attr_native_unit_of_measurement = standard_unit(self._unit(traits))
        self._attr_native_step = FLOAT_STEP
        if isinstance(integer := self.point.format, Integer):
            self._attr_native_step = 1 / abs(integer.factor)
            self._attr_native_min_value, self._attr_native_max_value = integer.limits
        if traits.minimum is not None and traits.maximum is not None:
            self._attr_native_min_value = traits.minimum
            self._attr_native_max_value = traits.maximum

    @property
    @override
    def native_value(self) -> float | None:
        """Return the number."""
        return reading if isinstance(reading := self.reading, int | float) else None

    @override
    async def async_set_native_value(self, value: float) -> None:
        """Write the number."""
        await self._async_write(value)
