"""The dashboard that builds itself. `tests/e2e` looks at it in a browser."""

import json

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


def cards(view, kind=None):
    """Return a view's cards, or those of the integration's own that have this name."""
    return [
        card
        for section in view["sections"]
        for card in section["cards"]
        if kind is None or card["type"] == f"custom:paperless-recorder-{kind}"
    ]


def parts(view):
    """Return the names under each of a view's headings."""
    found = {}
    for card in cards(view):
        if card["type"] == "heading" and "heading_style" not in card:
            rows = found[card["heading"]] = []
        elif "entity" in card:
            rows.append(card["name"])
        elif "entities" in card:
            rows.append([row["name"] for row in card["entities"]])
    return found


def row_types(view):
    rows = (row for card in cards(view) for row in card.get("entities", ()))
    return {row["name"]: row.get("row_type", row["type"]) for row in rows}


async def test_view_of_a_recorder(plant, generate):
    rig = await plant.add()
    rename(rig, "analog_input_1", "<b>Mash</b> {{ tun }}")
    await rig.settle()
    overview, view = await generate(hours_to_show=12)
    shown = parts(view)
    assert (overview["title"], view["title"]) == ("Overview", "logoscreen_600")
    assert cards(overview)[0] == cards(overview, "status")[0]
    assert cards(overview)[0]["navigation_paths"] == {rig.device.id: view["path"]}
    assert cards(view)[0] == cards(view, "status")[0]
    (trend,) = cards(view, "trend")
    assert cards(view)[0]["device_id"] == trend["device_id"] == rig.device.id
    assert trend["hours_to_show"] == 12
    assert "External digital input 1" in [each["name"] for each in trend["signals"]]
    assert {"<b>Mash</b> {{ tun }}", "Counter 1"} < set(shown["Current values"])
    assert row_types(view)["Limit value 1"] == "custom:paperless-recorder-limit"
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


async def test_button_makes_a_report(past, hass, generate):
    _, view = await generate()
    (button,) = (card for card in cards(view) if card["type"] == "tile")
    action = button["tap_action"]
    await hass.services.async_call(
        *action["perform_action"].split("."), action["target"], blocking=True
    )
    assert past.rig.attributes("report")["last_report"]
    assert cards(view, "reports")[0]["device_id"] == past.rig.device.id


async def test_many_values_get_the_whole_width(plant, generate):
    rig = await plant.add()
    await rig.enable(
        *(f"{key}_{n}" for key in ("math", "counter") for n in range(1, 7))
    )
    _, view = await generate()
    status, values, trend = view["sections"][:3]
    assert [each["column_span"] for each in (status, values, trend)] == [3, 3, 3]
    assert len(values["cards"]) > 13


async def test_read_only_user_gets_no_fields(
    plant, generate, hass_read_only_access_token
):
    await plant.add()
    _, view = await generate(hass_read_only_access_token)
    types = row_types(view)
    assert types["Limit value 1"] == types["External analog input 1"] == "simple-entity"
    assert parts(view)["Reports"] == []
    assert cards(view, "reports")


async def test_every_model_has_a_view_of_entities_that_exist(hass, plant, generate):
    for model in PROFILES:
        await plant.add(model)
    overview, *views = await generate()
    assert len(overview["sections"]) - 1 == len(views) == 5
    for view in views:
        assert cards(view, "trend")
        rows = [row for card in cards(view) for row in card.get("entities", [card])]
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
        "Trends": [],
        "Reports": [],
    }
    hass_read_only_user.mock_policy({"entities": {}})
    (overview,) = await generate(hass_read_only_access_token)
    assert "Add an instrument" in next(iter(parts(overview)))


async def test_limits_of_each_channel_have_a_section_and_name_it(plant, generate):
    await plant.add("fischer_touch")
    _, view = await generate()
    shown = parts(view)
    assert "Switch output 1" in shown["States"]
    for page in ("Channel 1 settings", "Channel 2 settings"):
        (section,) = (s for s in view["sections"] if page in s["cards"][0].values())
        assert "Low red threshold" in shown[page][0]
        assert {row["group"] for row in section["cards"][1]["entities"]} == {page}
