"""Update a range's `active_while` option when the entity that it names is renamed."""

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import CONF_ACTIVE_WHILE, CONF_CHANNELS, DOMAIN
from .options import with_channels
from .ranges import active_while_of


@callback
def async_follow_active_while(hass: HomeAssistant) -> None:
    """Keep the `active_while` entity IDs current in all entries, loaded or not."""

    @callback
    def has_new_id(data: er.EventEntityRegistryUpdatedData) -> bool:
        return "old_entity_id" in data

    @callback
    def follow(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        old, new = event.data.get("old_entity_id"), event.data["entity_id"]
        for entry in hass.config_entries.async_entries(DOMAIN):
            if changed := {
                key: {**entry.options[CONF_CHANNELS][key], CONF_ACTIVE_WHILE: new}
                for key, entity_id in active_while_of(entry).items()
                if entity_id == old
            }:
                hass.config_entries.async_update_entry(
                    entry, options=with_channels(entry, changed)
                )

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, follow, has_new_id)
