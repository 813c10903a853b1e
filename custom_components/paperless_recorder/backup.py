"""Pause writes to the record's database during a Home Assistant backup."""

from homeassistant.core import HomeAssistant

from .record.writer import async_get_record


async def async_pre_backup(hass: HomeAssistant) -> None:
    """Write all pending values to the record, then pause writing."""
    await async_get_record(hass).async_hold()


async def async_post_backup(hass: HomeAssistant) -> None:
    """Resume writing to the record."""
    async_get_record(hass).async_release()
