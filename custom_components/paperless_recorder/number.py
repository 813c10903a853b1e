"""Number entities for limit values, external inputs and numeric settings."""

from typing import override

from homeassistant.components.number import NumberEntity, NumberMode
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .channels.units import standard_unit
from .coordinator import RecorderConfigEntry
from .entity import PointEntity, async_add_point_entities
from .instruments import Integer, Traits

PARALLEL_UPDATES = 0

# JUMO's manuals give no range for floats. A 32-bit float holds seven digits, and the
# frontend makes the input box as wide as its limits and step, which leaves less room
# for the entity's name.
MAX_FLOAT_MAGNITUDE = 9_999_999


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the numbers."""
    await async_add_point_entities(
        entry, async_add_entities, Platform.NUMBER, PointNumber
    )


class PointNumber(PointEntity, NumberEntity):
    """A number entity for a writable numeric point.

    The entity has no device class: Home Assistant would convert a differential of 2 °C
    like a temperature, and round the converted value.
    """

    _attr_mode = NumberMode.BOX

    @override
    def _apply_traits(self, traits: Traits) -> None:
        super()._apply_traits(traits)
        self._attr_native_unit_of_measurement = standard_unit(self._unit(traits))
        if isinstance(integer := self.point.format, Integer):
            (low, high), step = integer.limits, 1 / abs(integer.factor)
        else:
            low, high = -MAX_FLOAT_MAGNITUDE, MAX_FLOAT_MAGNITUDE
            step = 0.001 if traits.maximum < 10_000 else 0.01
        self._attr_native_min_value = max(low, traits.minimum)
        self._attr_native_max_value = min(high, traits.maximum)
        self._attr_native_step = step

    @property
    @override
    def native_value(self) -> float | None:
        """Return the point's value."""
        return reading if isinstance(reading := self.reading, int | float) else None

    @override
    async def async_set_native_value(self, value: float) -> None:
        """Write a value to the instrument."""
        await self._async_write(value)
