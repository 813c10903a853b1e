"""Select entities for settings with a list of choices."""

from typing import override

from homeassistant.components.select import SelectEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import RecorderConfigEntry
from .entity import PointEntity, async_add_point_entities
from .instruments import Choice

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the selects."""
    await async_add_point_entities(
        entry, async_add_entities, Platform.SELECT, PointSelect
    )


class PointSelect(PointEntity, SelectEntity):
    """A select entity for a writable setting with fixed options."""

    @property
    @override
    def options(self) -> list[str]:
        """Return the options that the manual lists."""
        assert isinstance(self.point.format, Choice)
        return list(self.point.format.options.values())

    @property
    @override
    def current_option(self) -> str | None:
        """Return the option that is set in the instrument."""
        return self.reading_as(str)

    @override
    async def async_select_option(self, option: str) -> None:
        """Write an option to the instrument."""
        await self._async_write(option)
