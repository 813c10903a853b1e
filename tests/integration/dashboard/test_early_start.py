"""The resource that waits for the strategy. `tests/e2e` runs it in a browser."""

import pytest

from homeassistant.setup import async_setup_component

from ..plant import DOMAIN

OTHER = {"id": "other", "type": "module", "url": "/local/card.js"}
FORMER = {"id": "former", "type": "module", "url": f"data:text/javascript,/*{DOMAIN}*/"}


@pytest.fixture
def resources(hass, hass_ws_client):
    async def urls():
        await hass.async_block_till_done()
        client = await hass_ws_client(hass)
        await client.send_json_auto_id({"type": "lovelace/resources"})
        return [item["url"] for item in (await client.receive_json())["result"]]

    return urls


async def test_one_resource_lasts_as_long_as_the_instruments(
    hass, hass_storage, plant, resources
):
    stored = {"version": 1, "data": {"items": [OTHER, FORMER]}}
    hass_storage["lovelace_resources"] = stored
    assert await async_setup_component(hass, "lovelace", {})
    rigs = [await plant.add(), await plant.add("datavu_5")]
    for rig in rigs:
        other, ours = await resources()
        assert other == OTHER["url"]
        assert f"/{DOMAIN}/strategy.js" in ours
        await hass.config_entries.async_remove(rig.entry.entry_id)
    assert await resources() == [OTHER["url"]]


async def test_resources_in_yaml_are_left_alone(hass, plant, resources, caplog):
    config = {"lovelace": {"resource_mode": "yaml", "resources": []}}
    assert await async_setup_component(hass, "lovelace", config)
    await plant.add()
    assert await resources() == []
    assert "Error handling when_setup" not in caplog.text
