"""The dashboard that builds itself. `tests/e2e` looks at it in a browser."""

import json
from pathlib import Path

import pytest

from homeassistant.helpers import entity_registry as er
from simulator.profiles import PROFILES

from ..channels.test_names import rename
from ..plant import DOMAIN


@pytest.fixture
def generate(hass, hass_ws_client):
    async def run(token=None, **fields):
        client = await hass_ws_client(hass, *[token] * bool(token))
        await client.send_json_auto_id({"type": f"{DOMAIN}/dashboard", **fields})
        return (await client.receive_json())["result"]["views"]

    return run


def parts(view):
    """Return the names and cards under each of a view's headings."""
    found = {}
    for card in (card for section in view["sections"] for card in section["cards"]):
        if card["type"] == "heading" and "heading_style" not in card:
            rows = found[card["heading"]] = []
        elif card["type"] == "tile":
            rows.append(card["name"])
        elif "entities" in card:
            rows.append([row["name"] for row in card["entities"]])
    return found


async def test_view_of_a_recorder(plant, generate):
    units = {"analog_input_1": "°C", "analog_input_2": "bar", "analog_input_3": "°C"}
    channels = {key: {"unit_of_measurement": unit} for key, unit in units.items()}
    rig = await plant.add(options={"channels": channels})
    rename(rig, "analog_input_1", "<b>Mash</b> {{ tun }}")
    await rig.settle()
    overview, view = await generate()
    shown = parts(view)
    assert (overview["title"], view["title"]) == ("Overview", "logoscreen_600")
    assert shown["Trends"][:2] == [
        ["<b>Mash</b> {{ tun }}", "Analog input 3"],
        ["Analog input 2"],
    ]
    assert "Counter 1" in shown["Current values"]
    assert "<b>Mash</b> {{ tun }} alarm 2" in shown["Active alarms"][1]
    assert shown["Limits"] == [[f"Limit value {n}" for n in (1, 2, 3, 4)]]
    assert shown["Batch"] == [[f"Batch line {n}" for n in (1, 2, 3)]]
    assert shown["Connection"] == ["Connection"]
    assert "markdown" not in json.dumps([overview, view])


async def test_it_follows_the_registry_even_while_unloaded(hass, plant, generate):
    rig = await plant.add("datavu_5")
    await rig.enable("channel_6")
    await hass.config_entries.async_unload(rig.entry.entry_id)
    registry = er.async_get(hass)
    registry.async_update_entity(
        rig.id("channel_1"), disabled_by=er.RegistryEntryDisabler.USER
    )
    registry.async_update_entity(
        rig.id("channel_2"), hidden_by=er.RegistryEntryHider.USER
    )
    _, view = await generate(language="de")
    assert parts(view)["Aktuelle Werte"][:2] == ["Channel 3", "Channel 6"]


async def test_button_makes_a_report_that_the_view_links_to(past, hass, generate):
    await past.report(title="Old")
    deleted = await past.report(title="Deleted")
    await hass.async_add_executor_job(Path(deleted["pdf"]).unlink)
    await past.rig.set("report", None)
    assert past.rig.attributes("report")["last_report"]
    _, view = await generate()
    links = [card for card in view["sections"][0]["cards"] if "badges" in card]
    assert [card["heading"][17:] for card in links] == [
        "Report on logoscreen_600",
        "Old",
    ]
    assert links[1]["badges"][0]["tap_action"]["paperless_recorder_download"] == (
        f"/api/{DOMAIN}/reports/2026-07-01_1200_old.pdf"
    )


async def test_every_model_has_a_view_of_entities_that_exist(hass, plant, generate):
    for model in PROFILES:
        await plant.add(model)
    overview, *views = await generate()
    assert len(overview["sections"]) == len(views) == 5
    for view in views:
        assert parts(view)["Trends"]
        cards = [card for section in view["sections"] for card in section["cards"]]
        rows = [row for card in cards for row in card.get("entities", [card])]
        assert all(hass.states.get(row["entity"]) for row in rows if "entity" in row)


async def test_user_sees_only_what_they_may_read(
    hass, plant, generate, hass_read_only_user, hass_read_only_access_token
):
    rig = await plant.add()
    plant.entry("datavu_5", rig.wiring, 1)
    policy = {"entities": {"entity_ids": {rig.id("analog_input_2"): True}}}
    hass_read_only_user.mock_policy(policy)
    _, view = await generate(hass_read_only_access_token)
    assert parts(view) == {
        "Current values": ["Analog input 2"],
        "Trends": [["Analog input 2"]],
    }
    hass_read_only_user.mock_policy({"entities": {}})
    (overview,) = await generate(hass_read_only_access_token)
    assert "Add an instrument" in next(iter(parts(overview)))


@pytest.mark.parametrize(
    ("name", "kind", "columns"),
    [
        ("Freezer", "tile", None),
        ("Freezer in the north hall 2", "tile", "full"),
        ("Freezer in the north hall, upper shelf, probe 2", "entities", "full"),
    ],
)
async def test_value_gets_the_room_that_its_name_needs(
    plant, generate, name, kind, columns
):
    rig = await plant.add("logoscreen_aqua_500")
    rename(rig, "channel_1", name)
    overview, _ = await generate()
    card = next(c for c in overview["sections"][0]["cards"] if f"'{name}'" in str(c))
    assert (card["type"], card.get("grid_options", {}).get("columns")) == (
        kind,
        columns,
    )
