"""Follow renamed entities, which Home Assistant does not update in automations."""

import probatio

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from .stores import async_load_if_readable

STORAGE_KEY = f"{DOMAIN}.renames"
STORAGE_VERSION = 1
STORAGE_SCHEMA = probatio.Schema({str: str})
MAX_FORMER_IDS = 5000

FORMER_IDS: HassKey[dict[str, str]] = HassKey(f"{DOMAIN}_former_ids")
"""By former entity ID, the registry ID of its last owner. Oldest rename first."""


@singleton(FORMER_IDS, async_=True)
async def async_setup_renames(hass: HomeAssistant) -> dict[str, str]:
    """Load the former entity IDs, and store each rename from now on.

    Only the first call has an effect.
    """
    store = Store[dict[str, str]](
        hass, STORAGE_VERSION, STORAGE_KEY, atomic_writes=True
    )
    former_ids: dict[str, str] = (
        await async_load_if_readable(store, STORAGE_SCHEMA) or {}
    )
    registry = er.async_get(hass)

    @callback
    def note(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        data = event.data
        if data["action"] != "update" or "old_entity_id" not in data:
            return
        former_ids.pop(data["old_entity_id"], None)
        if entity := registry.async_get(data["entity_id"]):
            former_ids[data["old_entity_id"]] = entity.id
        if len(former_ids) > MAX_FORMER_IDS:
            del former_ids[next(iter(former_ids))]
        store.async_delay_save(former_ids.copy)

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, note)
    return former_ids


@callback
def async_present_id(hass: HomeAssistant, entity_id: str) -> str:
    """Return a renamed entity's current ID. Return any other ID unchanged.

    An ID that another entity has taken since means that entity, as it does everywhere
    in Home Assistant.
    """
    former_ids, registry = hass.data.get(FORMER_IDS), er.async_get(hass)
    # While the former IDs are loading, `singleton` keeps a placeholder under their key.
    if not isinstance(former_ids, dict) or entity_id not in former_ids:
        return entity_id
    if registry.async_is_registered(entity_id) or hass.states.get(entity_id):
        return entity_id
    entity = registry.async_get(former_ids[entity_id])
    return entity.entity_id if entity else entity_id
