"""Offer to enable channels that came into use after their entities were created."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_time_interval

from ..common import issues
from ..common.registry import async_entity_id
from ..coordinator import SETTINGS_INTERVAL, RecorderConfigEntry
from ..instruments import InstrumentError, Point


def _left_disabled(
    hass: HomeAssistant, entry: RecorderConfigEntry, points: Iterable[Point]
) -> dict[Point, str]:
    """Return by point the IDs of featured entities that the integration disabled."""
    entities = er.async_get(hass).entities
    return {
        point: entity_id
        for point in points
        if point.featured
        and (entity_id := async_entity_id(hass, entry, point))
        and entities[entity_id].disabled_by is er.RegistryEntryDisabler.INTEGRATION
    }


@callback
def async_unused_channels(
    hass: HomeAssistant, entry: RecorderConfigEntry
) -> list[Point]:
    """Return the channels that were unused at first, and so are still disabled."""
    points = entry.runtime_data.model.points
    return list(_left_disabled(hass, entry, (p for p in points if p.channel == p.key)))


@callback
def async_decide_on_channels(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    keys: Collection[str],
    *,
    wanted: bool,
) -> bool:
    """Enable channels and their alarms, or mark them as disabled by the user.

    A channel that the user has disabled is never offered again. Return whether any
    entity was changed.
    """
    points = (p for p in entry.runtime_data.model.points if p.channel in keys)
    undecided = _left_disabled(hass, entry, points)
    for entity_id in undecided.values():
        er.async_get(hass).async_update_entity(
            entity_id, disabled_by=None if wanted else er.RegistryEntryDisabler.USER
        )
    return bool(undecided)


@callback
def async_watch_for_new_channels(
    hass: HomeAssistant, entry: RecorderConfigEntry
) -> None:
    """Check for newly used channels now, and as often as the settings are read."""

    async def review() -> None:
        # An instrument error can be ignored here, because the next poll reports it.
        with suppress(InstrumentError):
            unused = async_unused_channels(hass, entry)
            if not (new := await entry.runtime_data.instrument.channels_in_use(unused)):
                issues.async_withdraw(hass, entry, issues.NEW_CHANNELS)
                return
            issues.async_raise(
                hass,
                entry,
                issues.NEW_CHANNELS,
                issues.NEW_CHANNELS,
                {"keys": " ".join(point.key for point in new)},
            )

    @callback
    def start(_now: datetime | None = None) -> None:
        if entry.runtime_data.last_update_success:
            entry.async_create_background_task(hass, review(), entry.title)

    if not entry.pref_disable_polling:
        start()
        entry.async_on_unload(
            async_track_time_interval(
                hass, start, SETTINGS_INTERVAL, cancel_on_shutdown=True
            )
        )
