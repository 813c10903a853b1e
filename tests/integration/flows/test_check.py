"""The options flow's check of an instrument against its manual."""

import json

import pytest
from pytest_homeassistant_custom_component.common import async_capture_events
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from simulator.profiles import PROFILES
from simulator.report import from_report

from ..plant import SERIALS, reads, until, writes


async def check(rig):
    result = await rig.options({"next_step_id": "check"})
    assert result["type"] == "progress"
    return await rig.hass.config_entries.options.async_configure(result["flow_id"])


@pytest.mark.parametrize("model", PROFILES)
async def test_instrument_that_follows_its_manual(hass, plant, model):
    rig = await plant.add(model)
    progress = async_capture_events(hass, "data_entry_flow_progress_update")
    result = await check(rig)
    texts = result["description_placeholders"]
    count, _, _, total, *_ = texts["confirmed"].removeprefix("- ").split()
    assert int(count) == int(total) > len(rig.enabled)
    assert texts["differs"] == "Nothing was found."
    assert texts["compare"].count("- ") in (2, 3)
    assert len(progress) > 1
    assert not writes(rig.instrument)
    done = await hass.config_entries.options.async_configure(result["flow_id"], {})
    assert done["reason"] == "check_kept"


@pytest.mark.usefixtures("short_time_outs")
@pytest.mark.parametrize(
    ("model", "readings", "told"),
    [
        (
            "logoscreen_600",
            ["silent_unlisted", "no_read_from_middle", "latin_1_texts"],
            ["gets no answer", "cannot be read in parts", "in Latin-1"],
        ),
        ("logoscreen_600", ["larger_sibling"], ["0x1088"]),
        (
            "fischer_touch",
            ["one_analog_output", "month_elsewhere"],
            ["Output 2 assignment", "Clock drift"],
        ),
    ],
)
async def test_differences_are_shown_and_replayed(
    hass, hass_client, plant, model, readings, told
):
    instrument = plant.instrument(model, *readings)
    if instrument.has_ethernet:
        instrument.put_text(0xB800, "Secret lot")
    rig = await plant.add(model, instrument=instrument)
    texts = (await check(rig))["description_placeholders"]
    assert all(each in texts["differs"] + texts["confirmed"] for each in told)

    await rig.reload()
    report = await get_diagnostics_for_config_entry(hass, hass_client, rig.entry)
    assert SERIALS[model] not in json.dumps(report)
    assert "5365 6372" not in json.dumps(report)
    await hass.config_entries.async_remove(rig.entry.entry_id)
    twin = await plant.add(model, instrument=from_report(report))
    assert (await check(twin))["description_placeholders"]["differs"] == texts[
        "differs"
    ]


async def test_check_ends_with_its_dialog_or_its_instrument(hass, plant):
    rig = await plant.add("mtron_t_840", "rtu_over_tcp")
    flows = hass.config_entries.options
    menu = await flows.async_init(rig.entry.entry_id)
    rig.instrument.requests.clear()
    await flows.async_configure(menu["flow_id"], {"next_step_id": "check"})
    await until(lambda: rig.instrument.requests)
    flows.async_abort(menu["flow_id"])
    await rig.settle()
    assert len(reads(rig.instrument)) < 10

    rig.instrument.silent = True
    assert "Nothing answers" in (await check(rig))["description_placeholders"]["cause"]
    await hass.config_entries.async_unload(rig.entry.entry_id)
    assert (await rig.options({"next_step_id": "check"}))["reason"] == "not_loaded"
