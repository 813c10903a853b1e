"""An alarm's words follow each change of a name or of the language."""

from homeassistant.helpers import entity_registry as er, translation

from ..plant import DOMAIN
from .conftest import ALARM, ALARM_BIT, INPUT, VALUE


async def test_an_event_has_the_names_of_its_moment(site, hass):
    rig, registry = await site.add(), er.async_get(hass)

    async def raised():
        await site.poll({ALARM_BIT: False})
        await site.poll({ALARM_BIT: True, VALUE: 7.5})
        return hass.states.get(rig.id("alarm")).attributes

    assert (await raised())["channel"] == "Analog input 1"
    await hass.config.async_update(language="de")
    await raised()  # The texts of a new language come a moment later.
    await translation.async_load_integrations(hass, {DOMAIN})
    assert (await raised())["summary"].startswith("Analogeingang 1, Alarm 1, 7,5")

    registry.async_update_entity(rig.id(INPUT), name="Sudpfanne")
    assert (await raised())["name"] == "Sudpfanne Alarm 1"

    registry.async_update_entity(rig.id(INPUT), new_entity_id="sensor.kettle")
    registry.async_update_entity(rig.id(ALARM), new_entity_id="binary_sensor.hot")
    await rig.settle()
    event = await raised()
    assert (event["source"], event["value"]) == ("binary_sensor.hot", 7.5)
