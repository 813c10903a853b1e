"""Instruments that take the other reading of a guess."""

import pytest

from homeassistant.config_entries import ConfigEntryState

from .plant import Rig, writes
from .test_config_flow import Stranger, flow


@pytest.mark.usefixtures("short_time_outs")
@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp"])
@pytest.mark.parametrize(
    ("model", "quirks", "has", "lacks"),
    [
        ("mtron_t_840", {"version": 2}, "batch_text_27", "batch_text_28"),
        ("logoscreen_600", {"version": 1}, "limit_monitor_6", "limit_value_1"),
        (
            "fischer_touch",
            {"channels": 2, "switch_outputs": 2},
            "channel_2",
            "switch_output_3",
        ),
        ("datavu_5", {"jbus": True}, "math_1", "electrode_calibration"),
        ("logoscreen_aqua_500", {}, "electrode_calibration", "math_1"),
    ],
)
async def test_silent_unlisted(hass, plant, transport, model, quirks, has, lacks):
    instrument = plant.instrument(model, "silent_unlisted", **quirks)
    wiring = await plant.wire({1: instrument}, transport)
    entry = (await flow(hass, {"transport": transport}, wiring.form | {"unit_id": 1}))[
        "result"
    ]
    rig = Rig(hass, entry, instrument, wiring)
    assert (entry.data["model"], entry.state) == (model, ConfigEntryState.LOADED)
    assert {has, lacks} & set(rig.entities) == {has}
    assert "unavailable" not in {rig.state(key) for key in rig.enabled}


@pytest.mark.usefixtures("short_time_outs")
async def test_stranger_with_silent_addresses_stays_unknown(hass, plant):
    oven = Stranger(0x2020, [(0, 0x2B), (0x1000, 0x1400)])
    oven.unanswered = {0x03E8, 0x219C, 0x7008}
    wiring = await plant.wire({1: oven}, "rtu_over_tcp")
    result = await flow(hass, {"transport": "rtu_over_tcp"}, wiring.form)
    assert result["errors"] == {"base": "unknown_device"}
    assert not writes(oven)


@pytest.mark.usefixtures("short_time_outs")
@pytest.mark.parametrize("shared", [False, True])
async def test_silent_listed_address_costs_only_its_entity(plant, shared):
    rig = await plant.add(transport="rtu_over_tcp", shared=shared)
    rig.instrument.unanswered = {0x1009, 0x1A36}
    for _ in range(2):
        await rig.update("fault")
    lost = {key for key in rig.enabled if rig.state(key) == "unavailable"}
    assert lost == {"analog_input_2", "limit_value_2"}
