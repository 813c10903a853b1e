"""Another instrument answers at the address of a configured one."""

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component

from ..plant import DOMAIN, advance, issues, until, writes


async def fix(hass, hass_client):
    await async_setup_component(hass, "repairs", {})
    client = await hass_client()
    issue = {"handler": DOMAIN, "issue_id": issues(hass)["replacement"].issue_id}
    form = await (await client.post("/api/repairs/issues/fix", json=issue)).json()
    assert form["description_placeholders"]["found"] == "NEW"
    result = await (
        await client.post(f"/api/repairs/issues/fix/{form['flow_id']}", json={})
    ).json()
    await hass.async_block_till_done(wait_background_tasks=True)
    return result


async def swap(rig, instrument):
    rig.server.units[1] = instrument
    rig.server.hang_up()
    await until(lambda: not rig.server.active_connections)
    await rig.poll()


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("restart", [False, True])
async def test_replacement_is_shown_only_once_accepted(
    hass, hass_client, plant, shared, restart
):
    rig = await plant.add(transport="rtu_over_tcp", shared=shared)
    await rig.set("limit_value_1", 1)
    before = {key: (e.entity_id, e.device_id) for key, e in rig.entities.items()}
    states = rig.record("analog_input_1")
    new = plant.instrument("logoscreen_600", serial="NEW")
    new.put_float(0x1006, 999)
    await swap(rig, new)
    with pytest.raises(HomeAssistantError, match="Another instrument"):
        await rig.call("log_event", text="x")
    if restart:
        await rig.reload()
        assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert {state.state for state in states} == {"unavailable"}
    assert not writes(new)

    assert (await fix(hass, hass_client))["type"] == "create_entry"
    assert (rig.entry.unique_id, rig.device.serial_number) == ("NEW", "NEW")
    assert rig.device.connections == {("mac", "00:0c:d8:0a:45:57")}
    assert {
        key: (e.entity_id, e.device_id) for key, e in rig.entities.items()
    } == before
    assert (
        len(
            dr.async_child_entries_for_config_entry(
                dr.async_get(hass), rig.entry.entry_id
            )
        )
        == 5
    )
    assert (rig.state("analog_input_1"), rig.state("stored_writes")) == ("999.0", "0")
    assert not issues(hass)


async def test_instrument_of_another_entry_is_no_replacement(hass, hass_client, plant):
    new = plant.instrument("logoscreen_600", serial="NEW")
    await plant.add(instrument=new, serial_number="NEW")
    rig = await plant.add(transport="rtu_over_tcp")
    await swap(rig, new)
    assert (await fix(hass, hass_client))["reason"] == "already_configured"


async def test_other_model_is_explained_until_the_right_one_returns(hass, plant):
    rig = await plant.add("datavu_5", "serial")
    # A serial line has no reconnect to show the swap. A refused request reveals it.
    rig.server.units[1] = plant.instrument("fischer_touch")
    await rig.poll()
    assert rig.state("channel_1") == "unavailable"
    assert not issues(hass)["other_model"].is_fixable
    rig.server.units[1] = rig.instrument
    await rig.poll()
    assert float(rig.state("channel_1"))
    assert not issues(hass)


async def test_silent_swap_is_found_with_the_next_read_of_settings(hass, plant):
    rig = await plant.add(transport="serial")
    rig.server.units[1] = plant.instrument("logoscreen_600", serial="NEW")
    await advance(hass, 301)
    await rig.poll()
    assert rig.state("analog_input_1") == "unavailable"
    assert "replacement" in issues(hass)


async def test_new_firmware_brings_its_entities(plant):
    rig = await plant.add(
        transport="rtu_over_tcp",
        instrument=plant.instrument("logoscreen_600", version=1),
    )
    await swap(rig, plant.instrument("logoscreen_600", version=2))
    await rig.settle()
    assert rig.state("limit_value_1") == "68.0"


async def test_only_pages_that_the_instrument_lacks_can_be_deleted(
    hass, hass_ws_client, plant
):
    await async_setup_component(hass, "config", {})
    rig = await plant.add("fischer_touch", "rtu_over_tcp")
    client = await hass_ws_client()
    await swap(rig, plant.instrument("fischer_touch", channels=2))
    await rig.settle()
    for key, deleted in (
        ("channel_1", False),
        ("channel_2_name", False),
        ("channel_3_name", True),
    ):
        device_id = rig.entities[key].device_id
        await client.send_json_auto_id(
            {"type": "config/device_registry/remove", "device_id": device_id}
        )
        assert (await client.receive_json())["success"] is deleted
        assert (key not in rig.entities) is deleted


async def test_switch_to_jbus_is_followed(plant):
    rig = await plant.add("logoscreen_aqua_500", "serial")
    states = rig.record("channel_1")
    rig.instrument.jbus = True
    rig.instrument.put_float(0x35, 6.5)
    rig.instrument.silent = True
    await rig.poll()
    rig.instrument.silent = False
    await rig.poll()
    await rig.settle()
    assert {state.state for state in states} == {"unavailable", "6.5"}
