"""Text entities for event texts, batch texts and text settings."""

from typing import override

from homeassistant.components.text import TextEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import RecorderConfigEntry
from .entity import PointEntity, async_add_point_entities
from .instruments import Text

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the texts."""
    await async_add_point_entities(entry, async_add_entities, Platform.TEXT, PointText)


class PointText(PointEntity, TextEntity):
    """A text entity for a writable text."""

    @property
    @override
    def native_max(self) -> int:
        """Return the maximum length, or the current text's length if that is more."""
        assert isinstance(self.point.format, Text)
        return max(self.point.format.limit, len(self.native_value or ""))

    @property
    @override
    def native_value(self) -> str | None:
        """Return the text that the instrument holds."""
        return self.reading_as(str)

    @override
    async def async_set_value(self, value: str) -> None:
        """Write a text to the instrument."""
        await self._async_write(value)
