"""Carry a channel's statistics over when the user first names its unit.

A new channel has no unit, and so its statistics begin without one. Home Assistant
would stop them once a unit appears, although the numbers mean what they always did.
"""

from functools import partial
import logging

from homeassistant.components.recorder import DOMAIN as RECORDER_DOMAIN, get_instance
from homeassistant.components.recorder.statistics import (
    STATISTIC_UNIT_TO_UNIT_CONVERTER,
    async_update_statistics_metadata,
    get_metadata,
)
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_UNIT_OF_MEASUREMENT,
    EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
    Platform,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer

from .const import CONF_CHANNELS, DOMAIN
from .registry import unique_id

_LOGGER = logging.getLogger(__name__)

COMMIT_TIME = 5


@callback
def async_keep_statistics(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Name the units now, and after each run that may have begun new statistics."""
    if (
        RECORDER_DOMAIN not in hass.config.components
        or CONF_CHANNELS not in entry.options
    ):
        return

    # The recorder announces a run before it has committed it.
    debouncer = Debouncer(
        hass,
        _LOGGER,
        cooldown=COMMIT_TIME,
        immediate=False,
        function=partial(_async_name_units, hass, entry),
        background=True,
    )
    debouncer.async_schedule_call()
    entry.async_on_unload(debouncer.async_shutdown)
    entry.async_on_unload(
        hass.bus.async_listen(
            EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
            callback(lambda _event: debouncer.async_schedule_call()),
        )
    )


async def _async_name_units(hass: HomeAssistant, entry: ConfigEntry) -> None:
    sensor_id = partial(er.async_get(hass).async_get_entity_id, Platform.SENSOR, DOMAIN)
    units = {
        entity_id: unit
        for key, options in entry.options[CONF_CHANNELS].items()
        if (unit := options.get(CONF_UNIT_OF_MEASUREMENT))
        and (entity_id := sensor_id(unique_id(entry, key)))
    }
    if not units:
        return
    known = await get_instance(hass).async_add_executor_job(
        partial(get_metadata, hass, statistic_ids=set(units))
    )
    for entity_id, (_, metadata) in known.items():
        if metadata["unit_of_measurement"] is None:
            converter = STATISTIC_UNIT_TO_UNIT_CONVERTER.get(units[entity_id])
            async_update_statistics_metadata(
                hass,
                entity_id,
                new_unit_class=converter.UNIT_CLASS if converter else None,
                new_unit_of_measurement=units[entity_id],
            )
