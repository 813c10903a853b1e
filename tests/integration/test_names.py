"""Naming channels, and where the names show."""

import pytest

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from .plant import DOMAIN, advance, issues
from .test_config_flow import defaults


def rename(rig, key, name):
    er.async_get(rig.hass).async_update_entity(rig.id(key), name=name)


@pytest.mark.parametrize(
    ("language", "expected"), [("en", "Mash tun alarm 2"), ("de", "Mash tun Alarm 2")]
)
async def test_alarms_follow_their_channels_name(hass, plant, language, expected):
    await hass.config.async_update(language=language)
    rig = await plant.add()
    key = "analog_input_1_alarm_2"
    before = rig.entities[key]
    rename(rig, "analog_input_1", "Mash tun")
    for _ in range(2):
        await rig.settle()
        assert rig.entities[key].original_name == expected
        assert rig.attributes(key)["friendly_name"].endswith(expected)
        await rig.reload()
    assert rig.id(key) == before.entity_id

    rename(rig, "analog_input_1", None)
    await rig.settle()
    assert rig.entities[key].original_name == before.original_name


async def test_channel_that_comes_into_use_is_offered(hass, plant):
    rig = await plant.add()
    events = rig.record("alarm")
    await advance(hass, 301)
    assert not issues(hass)
    for address in (0x100E, 0x1010):
        rig.instrument.put_float(address, 1.5)
    await advance(hass, 602)
    offer = issues(hass)["new_channels"]
    assert not events

    assert await async_setup_component(hass, "repairs", {})
    flows = repairs_flow_manager(hass)
    form = await flows.async_init(DOMAIN, data={"issue_id": offer.issue_id})
    assert defaults(form) == {"channels": ["analog_input_5", "analog_input_6"]}
    await flows.async_configure(form["flow_id"], {"channels": ["analog_input_5"]})
    await rig.settle()
    assert (rig.state("analog_input_5"), rig.state("analog_input_5_alarm_1")) == (
        "1.5",
        "off",
    )
    await advance(hass, 903)
    assert "analog_input_6" not in rig.enabled
    assert not issues(hass)
