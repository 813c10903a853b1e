"""An action needs the same permissions as the instrument's entities."""

from types import SimpleNamespace

import pytest
from pytest_homeassistant_custom_component.common import MockUser

from homeassistant.auth.const import GROUP_ID_USER
from homeassistant.exceptions import Unauthorized

from ..instruments.test_backup import backup_of
from ..plant import writes

BACKUP = backup_of(language="french")
WRITING = {
    "datavu_5": {"set_modbus_flag": {}, "log_event": {"text": "x"}},
    "logoscreen_600": {"set_batch": {"recipe": "x"}},
    "fischer_touch": {"sync_clock": {}, "restore_parameters": {"backup": BACKUP}},
}
READING = {
    "logoscreen_600": {"get_batch": {}},
    "fischer_touch": {
        "backup_parameters": {},
        "restore_parameters": {"backup": BACKUP, "dry_run": True},
    },
}


def user_with(hass, entities):
    user = MockUser().add_to_hass(hass)
    user.mock_policy({"entities": entities})
    return user


@pytest.mark.parametrize("model", WRITING)
async def test_writing_takes_control(hass, hass_read_only_user, plant, model):
    rig = await plant.add(model)
    ordinary = await hass.auth.async_create_user("Operator", group_ids=[GROUP_ID_USER])
    assert not ordinary.is_admin
    for action, data in WRITING[model].items():
        rig.instrument.requests.clear()
        for user in (hass_read_only_user, SimpleNamespace(id="gone")):
            with pytest.raises(Unauthorized):
                await rig.call(action, user=user, **data)
        assert not rig.instrument.requests
        await rig.call(action, user=ordinary, **data)
        assert writes(rig.instrument)


@pytest.mark.parametrize("model", READING)
async def test_reading_takes_the_right_to_read(hass, hass_read_only_user, plant, model):
    rig = await plant.add(model)
    for action, data in READING[model].items():
        assert await rig.call(action, True, hass_read_only_user, **data)
        with pytest.raises(Unauthorized):
            await rig.call(action, True, user_with(hass, {}), **data)


async def test_right_to_one_text_is_no_right_to_the_others(hass, plant):
    rig = await plant.add()
    user = user_with(hass, {"entity_ids": {rig.id("text_variable_1"): True}})
    await rig.call("set_batch", user=user, texts=["Mine"])
    for data in ({"texts": ["Mine", "Not mine"]}, {"recipe": "x"}):
        with pytest.raises(Unauthorized):
            await rig.call("set_batch", user=user, **data)
    assert len(writes(rig.instrument)) == 1
