"""A register map that differs from the manual stops no writes that 1.0.0 allowed."""

from datetime import timedelta

from freezegun import freeze_time
import pytest

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er, issue_registry as ir
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from ..plant import DOMAIN, Rig, issues, writes

SWITCH = "external_digital_input_1"
FEED = {
    "subentry_type": "feed",
    "title": "Feed",
    "unique_id": "external_analog_input_3",
    "data": {
        "source": "sensor.source",
        "input": "external_analog_input_3",
        "fallback": "custom",
        "fallback_value": "-1",
        "interval": 5,
        "source_id": None,
    },
}


async def start(plant, ages=None, *, added=30, feeds=(), stored_writes=None):
    """Load an entry. `ages` gives the days since each entity was registered."""
    hass, now = plant.hass, dt_util.utcnow()
    hass.states.async_set("sensor.source", "1")
    recorder = plant.instrument("logoscreen_600", "zero_unlisted", version=1)
    wiring = await plant.wire({255: recorder})
    with freeze_time(now - timedelta(days=added)):
        entry = plant.entry("logoscreen_600", wiring, 255, subentries=feeds)
    for name, days in (ages or {}).items():
        platform, key = name.split()
        with freeze_time(now - timedelta(days=days)):
            er.async_get(hass).async_get_or_create(
                platform, DOMAIN, f"{entry.unique_id}_{key}", config_entry=entry
            )
    if stored_writes is not None:
        usage = {"version": 1, "data": {"total": 3, "spent": {}}}
        stored_writes[f"{DOMAIN}.{entry.entry_id}"] = usage
    await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done(wait_background_tasks=True)
    return Rig(hass, entry, recorder, wiring)


async def reload(rig):
    await rig.hass.config_entries.async_reload(rig.entry.entry_id)
    await rig.settle()


async def assert_only_warned(rig):
    ((key, issue),) = issues(rig.hass).items()
    assert (key, issue.severity) == ("map_misfit_warning", ir.IssueSeverity.WARNING)
    assert "0x1A94" in issue.translation_placeholders["addresses"]
    on = rig.state(SWITCH) == "on"
    await rig.set(SWITCH, not on)
    assert rig.state(SWITCH) == ("off" if on else "on")


async def assert_blocked(rig):
    assert set(issues(rig.hass)) >= {"map_misfit"}
    with pytest.raises(HomeAssistantError, match="another model"):
        await rig.set(SWITCH, True)
    assert not writes(rig.instrument)


@pytest.mark.parametrize(
    "ages",
    [{"event alarm": 30}, {"event alarm": 30, "binary_sensor connection": 10}, {}],
    ids=["from 1.0.0", "by way of 1.1.0", "without a registry"],
)
async def test_entry_of_the_first_release_is_only_warned(plant, ages):
    rig = await start(plant, ages, feeds=[FEED])
    assert writes(rig.instrument)
    await assert_only_warned(rig)
    await reload(rig)
    await assert_only_warned(rig)


async def test_stored_writes_show_an_old_entry(plant, hass_storage):
    await assert_only_warned(await start(plant, stored_writes=hass_storage))


@pytest.mark.parametrize(
    ("ages", "added"),
    [
        ({"event alarm": 10, "binary_sensor connection": 10}, 10),
        ({"event alarm": 30, "binary_sensor connection": 10}, 10),
    ],
    ids=["made by 1.1.0", "added again with 1.1.0"],
)
async def test_later_entry_stays_blocked(plant, ages, added):
    rig = await start(plant, ages, added=added, feeds=[FEED])
    await assert_blocked(rig)
    await reload(rig)
    await assert_blocked(rig)


async def test_new_entry_stays_blocked_and_leaves_nothing(plant, hass, hass_storage):
    rig = await start(plant, added=0)
    await reload(rig)
    await assert_blocked(rig)
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert not [key for key in hass_storage if rig.entry.entry_id in key]


async def confirm(rig, client, key):
    issue = {"handler": DOMAIN, "issue_id": issues(rig.hass)[key].issue_id}
    form = await (await client.post("/api/repairs/issues/fix", json=issue)).json()
    await client.post(f"/api/repairs/issues/fix/{form['flow_id']}", json={})
    await rig.settle()


async def test_confirming_ends_the_warning(plant, hass, hass_client):
    rig = await start(plant, {"event alarm": 30})
    await async_setup_component(hass, "repairs", {})
    await confirm(rig, await hass_client(), "map_misfit_warning")
    await reload(rig)
    assert not issues(hass)


async def test_replacement_is_checked_against_the_manual(plant, hass, hass_client):
    rig = await start(plant, {"event alarm": 30})
    await async_setup_component(hass, "repairs", {})
    rig.instrument = rig.wiring.server.units[255] = plant.instrument(
        "logoscreen_600", "zero_unlisted", version=1, serial="NEW"
    )
    await reload(rig)
    await confirm(rig, await hass_client(), "replacement")
    await assert_blocked(rig)
