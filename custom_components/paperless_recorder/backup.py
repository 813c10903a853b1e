"""Hold the record still while Home Assistant's backup copies it."""

from homeassistant.core import HomeAssistant

from .record.writer import async_get_record


async def async_pre_backup(hass: HomeAssistant) -> None:
    """Write all that is known, and then nothing more."""
    await async_get_record(hass).async_hold()


async def async_post_backup(hass: HomeAssistant) -> None:
    """Go on writing."""
    async_get_record(hass).async_release()
