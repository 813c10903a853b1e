"""New instruments of one model get distinct titles."""

from homeassistant.config_entries import ConfigEntryDisabler

from ..plant import DOMAIN
from .test_config_flow import flow


async def add(hass, wiring, unit_id):
    form = {**wiring.form, "unit_id": unit_id}
    return (await flow(hass, {"transport": wiring.transport}, form))["result"]


async def test_duplicate_title_gets_the_address_or_else_a_number(hass, plant):
    for addresses in ((1, 7), (1, 7)):
        units = {each: plant.instrument("datavu_5") for each in addresses}
        wiring = await plant.wire(units, "rtu_over_tcp")
        for address in addresses:
            await add(hass, wiring, address)
    titles = [entry.title for entry in hass.config_entries.async_entries(DOMAIN)]
    assert titles == ["DataVU 5", "DataVU 5 (7)", "DataVU 5 #2", "DataVU 5 #3"]
    names = {state.name for state in hass.states.async_all("event")}
    assert len(names) == 4


async def test_title_of_a_disabled_entry_is_taken_too(hass, plant):
    wirings = [await plant.wire({255: plant.instrument("mtron_t_840")}) for _ in "ab"]
    first = await add(hass, wirings[0], 255)
    await hass.config_entries.async_set_disabled_by(
        first.entry_id, ConfigEntryDisabler.USER
    )
    assert (await add(hass, wirings[1], 255)).title == f"{first.title} #2"
