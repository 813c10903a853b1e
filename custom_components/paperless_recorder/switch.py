"""Switches for external digital inputs, the Modbus flag, on/off settings and pause."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import RecorderConfigEntry
from .entity import LinkEntity, PointEntity, async_add_point_entities

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the switches."""
    await async_add_point_entities(
        entry, async_add_entities, Platform.SWITCH, PointSwitch
    )

    async_add_entities([PauseSwitch(entry.runtime_data, "pause")])


class PointSwitch(PointEntity, SwitchEntity):
    """A switch for a writable digital signal."""

    @property
    @override
    def is_on(self) -> bool | None:
        """Return whether the signal is on."""
        return self.reading_as(bool)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Set the signal."""
        await self._async_write(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Clear the signal."""
        await self._async_write(False)


class PauseSwitch(LinkEntity, SwitchEntity):
    """A switch that pauses polling, to free the port for the maker's set-up program."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_entity_registry_enabled_default = False

    @property
    @override
    def is_on(self) -> bool:
        """Return whether the instrument is paused."""
        return self.coordinator.instrument.paused

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Pause communication with the instrument."""
        await self.coordinator.async_set_paused(paused=True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        """Resume communication with the instrument."""
        await self.coordinator.async_set_paused(paused=False)
