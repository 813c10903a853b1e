"""What the card of unacknowledged alarms is sent. `tests/e2e` uses it in a browser."""

import pytest

from ..plant import DOMAIN
from .test_dashboard import cards, generate  # noqa: F401

FIRST, SECOND = "analog_input_1_out_of_range", "analog_input_2_out_of_range"
TOO_WARM = {"channels": {f"analog_input_{n}": {"high": -100} for n in (1, 2)}}


@pytest.fixture
def subscribe(hass, hass_ws_client):
    async def run(device_id, token=None, **fields):
        client = await hass_ws_client(hass, *[token] * bool(token))
        await client.send_json_auto_id(
            {
                "type": f"{DOMAIN}/subscribe_waiting_alarms",
                "device_id": device_id,
                **fields,
            }
        )
        client.result = await client.receive_json()
        return client

    return run


async def listed(client):
    alarms = (await client.receive_json())["event"]["alarms"]
    return {alarm["point"]: alarm["may_answer"] for alarm in alarms}


async def test_card_is_on_the_overview_and_the_view(plant, generate):  # noqa: F811
    rig = await plant.add()
    for view in await generate():
        assert [card["device_id"] for card in cards(view, "alarms")] == [rig.device.id]


async def test_list_follows_alarms_and_acknowledgements_even_unloaded(
    hass, plant, subscribe
):
    rig = await plant.add()
    client = await subscribe(rig.device.id)
    assert await listed(client) == {}
    await rig.poll()
    hass.config_entries.async_update_entry(
        rig.entry, options=rig.entry.options | TOO_WARM
    )
    await rig.reload()
    assert await listed(client) == {FIRST: True, SECOND: True}

    await hass.config_entries.async_unload(rig.entry.entry_id)
    await rig.call("acknowledge_alarm", point=FIRST)
    assert await listed(client) == {SECOND: True}
    assert await listed(await subscribe(rig.device.id)) == {SECOND: True}


@pytest.mark.parametrize(
    ("rights", "expected"),
    [
        ({"read": True}, {SECOND: False}),
        ({"read": True, "control": True}, {SECOND: True}),
        ({"control": True}, {}),
    ],
)
async def test_user_gets_only_what_they_may_read(
    plant, subscribe, hass_read_only_user, hass_read_only_access_token, rights, expected
):
    rig = await plant.add(options=TOO_WARM)
    policy = {"entities": {"entity_ids": {rig.id(SECOND): rights}}}
    hass_read_only_user.mock_policy(policy)
    client = await subscribe(rig.device.id, hass_read_only_access_token)
    assert await listed(client) == expected


async def test_list_is_in_the_users_language(plant, subscribe):
    rig = await plant.add(options=TOO_WARM)
    for language, words in (("de", "ist zu hoch"), ("nl", "is too high")):
        client = await subscribe(rig.device.id, language=language)
        alarm, _ = (await client.receive_json())["event"]["alarms"]
        assert words in alarm["summary"]


async def test_unknown_device_is_refused(plant, subscribe):
    await plant.add()
    client = await subscribe("gone")
    assert not client.result["success"]
    assert client.result["error"]["translation_key"]
