"""Naming channels, and the entities that take on a channel's name."""

import asyncio
import re

import pytest

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from ..flows.test_config_flow import defaults, flow, suggested
from ..plant import DOMAIN, Rig, advance, issues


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


NAMES = {"next_step_id": "names"}


def rows(form):
    return {
        str(row): suggested({"data_schema": fields.schema})
        for row, fields in form["data_schema"].schema.items()
    }


async def test_new_instrument_leads_to_its_channels(hass, plant):
    recorder = plant.instrument("logoscreen_600")
    recorder.put_float(0x1008, 8e37)
    wiring = await plant.wire({255: recorder})
    result = await flow(hass, {}, wiring.form)
    rig = Rig(hass, result["result"], recorder, wiring)
    entity_id = rig.id("analog_input_1")
    kind, flow_id = result["next_flow"]
    form = await hass.config_entries.options.async_configure(flow_id)
    headings = [form["description_placeholders"][row] for row in rows(form)]
    assert kind == "options_flow"
    assert headings[:2] == ["Analog input 1: 65.0", "Analog input 2: Probe break"]
    assert not any("Analog input 5" in heading for heading in headings)

    counter = f"row_{headings.index('Counter 1: 1520.0') + 1}"
    first = {"name": "Mash tun", "unit_of_measurement": "°C", "decimals": 1}
    await hass.config_entries.options.async_configure(
        flow_id,
        {
            "row_1": first,
            "row_3": {"unit_of_measurement": "K"},
            "row_4": {"unit_of_measurement": "%"},
            counter: {"unit_of_measurement": "kWh"},
        },
    )
    recorder.put_float(0x1006, 65.4321)
    await rig.settle()
    assert (rig.id("analog_input_1"), rig.state("analog_input_1")) == (
        entity_id,
        "65.4",
    )
    assert rig.entities["analog_input_1"].name == "Mash tun"
    keys = ("analog_input_1", "analog_input_3", "analog_input_4", "counter_1")
    classes = [rig.attributes(key).get("device_class") for key in keys]
    assert classes == ["temperature", None, None, "energy"]

    rename(rig, "analog_input_1", "Kettle")
    assert rows(await rig.options(NAMES))["row_1"] == first | {"name": "Kettle"}
    await rig.options(NAMES, {"row_1": {}})
    assert rig.entities["analog_input_1"].name is None
    assert "unit_of_measurement" not in rig.attributes("analog_input_1")
    assert rig.attributes("counter_1")["unit_of_measurement"] == "kWh"


async def test_page_that_is_submitted_as_it_is_changes_nothing(plant):
    chosen = {"unit_of_measurement": "m³", "device_class": "water"}
    rig = await plant.add("datavu_5", options={"channels": {"counter_1": chosen}})
    before = rig.entry.options
    present = rows(await rig.options(NAMES))
    typed = {row: {k: v for k, v in each.items() if v} for row, each in present.items()}
    await rig.options(NAMES, typed)
    assert rig.entry.options == before


async def test_page_takes_on_a_new_channel_and_refuses_a_long_name(plant):
    rig = await plant.add("datavu_5")
    rig.instrument.put_float(0x3B, 1.5)
    result = await rig.options(NAMES, {"row_1": {"name": "x" * 101}})
    assert result["errors"] == {"base": "name_too_long"}
    await rig.options(NAMES, {"row_4": {"name": "Dock"}})
    await asyncio.sleep(0)
    await advance(rig.hass, 31)
    assert (rig.state("channel_4"), rig.entities["channel_4"].name) == ("1.5", "Dock")


async def test_fischer_brings_its_units_and_labels(plant):
    form = await (await plant.add("fischer_touch")).options(NAMES)
    assert form["description_placeholders"]["row_1"] == "Channel 1 Airlock: 22.0 Pa"
    fields = next(iter(form["data_schema"].schema.values())).schema.schema
    assert list(map(str, fields)) == ["name", "decimals"]


async def test_more_channels_than_fit_a_page(plant):
    rig = await plant.add("mtron_t_840")
    await rig.enable(*(key for key in rig.entities if re.search(r"value(_\d+)?$", key)))
    second = await rig.options(NAMES, {})
    assert len(rows(second)) == 54
    assert second["description_placeholders"]["row_1"].startswith("Actual value 1:")


async def test_no_page_without_channels(hass, plant):
    panel = plant.instrument("mtron_t_840")
    for address in range(0x223C, 0x22A8, 2):
        panel.put_float(address, 3e37)
    wiring = await plant.wire({255: panel})
    result = await flow(hass, {}, wiring.form)
    assert "next_flow" not in result
    rig = Rig(hass, result["result"], panel, wiring)
    assert (await rig.options(NAMES))["reason"] == "no_channel_in_use"
    await hass.config_entries.async_unload(rig.entry.entry_id)
    assert (await rig.options(NAMES))["reason"] == "not_loaded"


async def test_frontends_own_flow_gets_the_page_once(hass, plant, hass_client):
    assert await async_setup_component(hass, "config", {})
    wiring = await plant.wire({255: plant.instrument("logoscreen_600")})
    entry = (await flow(hass, {}, wiring.form))["result"]
    client, steps = await hass_client(), []
    for headers in ({}, {"Origin": "null"}, {"Origin": "null"}):
        response = await client.post(
            "/api/config/config_entries/options/flow",
            json={"handler": entry.entry_id},
            headers=headers,
        )
        steps.append((await response.json())["step_id"])
    assert steps == ["init", "names", "init"]
