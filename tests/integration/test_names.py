"""Naming channels, and where the names show."""

import pytest

from homeassistant.helpers import entity_registry as er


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
