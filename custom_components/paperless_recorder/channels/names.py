"""Name channels, and the entities that are named after a channel.

The name that a user gives a channel is stored in the entity registry.
"""

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.signal_type import SignalTypeFormat

from ..common.presentation import point_name
from ..common.registry import async_entity_id
from ..const import DOMAIN
from ..coordinator import RecorderConfigEntry, RecorderCoordinator
from ..instruments import Point

RENAMED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_renamed")
"""The signal that an entity was renamed. Format it with the entity's unique ID."""


@callback
def async_announce_renames(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
    """Send `RENAMED` whenever the user changes the name of an entry's entity."""

    @callback
    def is_rename(data: er.EventEntityRegistryUpdatedData) -> bool:
        return data["action"] == "update" and "name" in data["changes"]

    @callback
    def announce(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        entity = er.async_get(hass).async_get(event.data["entity_id"])
        if entity and entity.config_entry_id == entry.entry_id:
            async_dispatcher_send(hass, RENAMED.format(entity.unique_id))

    entry.async_on_unload(
        hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, announce, is_rename)
    )


def given_name(coordinator: RecorderCoordinator, point: Point) -> str | None:
    """Return the name that the user has given a point's entity."""
    entity_id = async_entity_id(coordinator.hass, coordinator.config_entry, point)
    return (
        er.async_get(coordinator.hass).entities[entity_id].name if entity_id else None
    )


def channel_name(coordinator: RecorderCoordinator, channel: Point) -> str:
    """Return a channel's name: the user's, else the instrument's, else the manual's."""
    traits = channel.traits_for(coordinator.instrument.values)
    return (
        given_name(coordinator, channel)
        or (traits and traits.label)
        or point_name(coordinator.hass, channel)
    )


def default_name(coordinator: RecorderCoordinator, point: Point) -> str:
    """Return a point's name in the current language, ignoring user-given names."""
    hass, by_key = coordinator.hass, coordinator.model.by_key
    if point.key in by_key or point.about is None:
        return point_name(hass, point)
    # A range alarm's point holds its channel's name in the language that was set when
    # the point was created, so the name is translated again.
    return point_name(hass, point, channel=point_name(hass, by_key[point.about]))


def name_suffix(coordinator: RecorderCoordinator, point: Point) -> str:
    """Return what a point's name adds to its channel's name, such as "alarm 2"."""
    assert point.about is not None
    hass, by_key = coordinator.hass, coordinator.model.by_key
    channel = by_key[point.about]
    stem = point_name(hass, by_key[channel.unit_of or channel.key])
    return default_name(coordinator, point).removeprefix(stem).strip()


def name_after_channel(coordinator: RecorderCoordinator, point: Point) -> str | None:
    """Return a name such as "Mash tun alarm 2", if the user has named the channel."""
    if point.about is None:
        return None
    name = given_name(coordinator, coordinator.model.by_key[point.about])
    return f"{name} {name_suffix(coordinator, point)}" if name else None
