"""The button that sets an instrument's clock."""

from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .entity import RecorderEntity
from .instruments.point import Point
from .presentation import naming_errors

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the button, if the instrument's clock can be set."""
    if clock := entry.runtime_data.model.settable_clock:
        async_add_entities([SyncClockButton(entry.runtime_data, clock)])


class SyncClockButton(RecorderEntity, ButtonEntity):
    """Sets the clock to Home Assistant's local time."""

    _attr_entity_category = EntityCategory.CONFIG

    def __init__(self, coordinator: RecorderCoordinator, clock: Point) -> None:
        """Take the clock to set."""
        super().__init__(coordinator, "sync_clock")
        self._clock = clock

    @override
    async def async_press(self) -> None:
        """Set the clock."""
        with naming_errors(self.hass, self._clock):
            await self.coordinator.instrument.set_clock(self._clock, dt_util.now)
