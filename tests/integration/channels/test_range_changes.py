"""A change of ranges is signalled, and reloads nothing."""

import pytest

from custom_components.paperless_recorder.channels.ranges import RANGES_CHANGED
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.core import callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from .test_range_settings import (
    CELSIUS,
    CHANNEL_FORM,
    FIRST,
    PAGE,
    cold_store,
    helper,
    rename,
    set_range,
    stored,
)


def signalled(rig, key=FIRST):
    """Collect a channel's high limit each time `RANGES_CHANGED` is sent."""
    limits = []
    async_dispatcher_connect(
        rig.hass,
        RANGES_CHANGED.format(rig.entry.entry_id),
        callback(lambda: limits.append(stored(rig, key).get("high"))),
    )
    return limits


async def test_ranges_and_names_reload_nothing(plant, hass):
    rig = await cold_store(plant)
    running, limits, entity_id = rig.entry.runtime_data, signalled(rig), helper(hass)
    for _ in range(2):
        await rig.call("set_range", channel=rig.id(FIRST), high=1)
        assert limits == [1]
    page = await rig.options(PAGE)
    await hass.config_entries.options.async_configure(
        page["flow_id"], {"row_1": {"high": 2}}
    )
    assert limits == [1, 2]
    await rig.options(*CHANNEL_FORM, CELSIUS | {"high": 3, "active_while": entity_id})
    rename(hass, entity_id, "input_boolean.other")
    row = {"name": "Cellar", "unit_of_measurement": "°C"}
    await rig.options({"next_step_id": "names"}, {"row_1": row})
    await set_range(rig)
    assert limits == [1, 2, 3, 3, None]
    assert rig.entry.runtime_data is running


async def test_first_range_of_a_channel_that_shares_its_unit_reloads_nothing(plant):
    rig = await plant.add(options={"channels": {"external_analog_input_1": CELSIUS}})
    key = "external_analog_input_1_value"
    running, limits = rig.entry.runtime_data, signalled(rig, key)
    await set_range(rig, key, high=8)
    await set_range(rig, key)
    assert limits == [8, None]
    assert rig.entry.runtime_data is running


@pytest.mark.parametrize("other", [{"decimals": 1}, {"unit_of_measurement": "°F"}])
async def test_other_options_still_reload(plant, other):
    rig = await cold_store(plant)
    running, limits = rig.entry.runtime_data, signalled(rig)
    await rig.options(*CHANNEL_FORM, CELSIUS | other | {"high": 8})
    assert limits == []
    assert rig.entry.runtime_data is not running


async def test_entry_that_is_not_loaded_is_signalled(plant, hass):
    rig = await cold_store(plant)
    limits = signalled(rig)
    await hass.config_entries.async_set_disabled_by(
        rig.entry.entry_id, ConfigEntryDisabler.USER
    )
    await rig.call("set_range", channel=rig.id(FIRST), high=8)
    assert limits == [8]
