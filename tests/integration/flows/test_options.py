"""The options flow: general options and the options of channels."""

import pytest

from homeassistant.exceptions import ServiceValidationError

from ..plant import advance, issues, writes

GENERAL, CHANNELS = {"next_step_id": "general"}, {"next_step_id": "channels"}


@pytest.mark.parametrize("shared", [False, True])
async def test_general_options_apply_without_reconnecting(hass, plant, shared):
    rig = await plant.add(shared=shared)
    await rig.options(GENERAL, {"scan_interval": 2, "timeout": 7, "read_only": True})
    rig.instrument.put_float(0x1006, 4.5)
    await advance(hass, 3)
    assert rig.state("analog_input_1") == "4.5"
    for key, value in (
        ("limit_value_1", 1),
        ("external_digital_input_1", True),
        ("event_text_1", "x"),
    ):
        with pytest.raises(ServiceValidationError, match="read-only"):
            await rig.set(key, value)
    with pytest.raises(ServiceValidationError, match="read-only"):
        await rig.call("set_batch", recipe="x")
    assert not writes(rig.instrument)
    assert (rig.server.connections, rig.server.turned_away) == (1, 0)


async def test_swap_words(plant):
    rig = await plant.add("mtron_t_840")
    await rig.set("external_integer_input_1", -2)
    assert rig.instrument.get(0x118B, 2) == [0xFFFF, 0xFFFE]
    await rig.options(GENERAL, {"swap_words": True, "timeout": 1})
    assert rig.state("external_integer_input_1") == "-65537"


async def test_counter_for_the_energy_dashboard(plant):
    rig = await plant.add()
    choose = (CHANNELS, {"channels": ["counter_1"]})
    energy = {"unit_of_measurement": "kWh", "device_class": "energy"}
    result = await rig.options(*choose, energy | {"unit_of_measurement": "bar"})
    assert result["errors"] == {"base": "unit_mismatch"}
    assert "kWh" in result["description_placeholders"]["allowed"]
    result = await rig.options(*choose, energy | {"state_class": "measurement"})
    assert result["errors"] == {"base": "state_class_mismatch"}

    await rig.options(*choose, energy)
    assert (
        rig.attributes("counter_1").items()
        >= (energy | {"state_class": "total_increasing"}).items()
    )
    await rig.options(*choose, {"state_class": "none"})
    assert not {"unit_of_measurement", "device_class", "state_class"} & set(
        rig.attributes("counter_1")
    )


async def test_numbers_take_a_unit_along_with_their_channel(plant):
    rig = await plant.add()
    await rig.enable("switching_differential_1")
    await rig.options(
        CHANNELS, {"channels": ["flow"]}, {"unit_of_measurement": " m3/h "}
    )
    keys = ["analog_input_1", "limit_value_1", "external_analog_input_2"]
    await rig.options(
        CHANNELS,
        {"channels": keys},
        {"unit_of_measurement": "°C", "device_class": "temperature"},
    )
    for key in (*keys, "switching_differential_1"):
        assert rig.attributes(key)["unit_of_measurement"] == "°C"
    assert rig.attributes("flow")["unit_of_measurement"] == "m³/h"


async def test_instruments_own_unit_is_not_asked_for(plant):
    display = plant.instrument("fischer_touch")
    display.put_text(40, "%")
    rig = await plant.add("fischer_touch", instrument=display)
    choose = (CHANNELS, {"channels": ["channel_1"]})
    assert (
        "unit_of_measurement" not in (await rig.options(*choose))["data_schema"].schema
    )
    await rig.options(*choose, {"device_class": "humidity"})
    assert rig.attributes("channel_1")["device_class"] == "humidity"
    display.put_text(40, "kPa")
    await rig.poll()
    assert rig.attributes("channel_1")["device_class"] == "pressure"


async def test_channels_need_a_choice_and_a_connection(hass, plant):
    rig = await plant.add()
    assert (await rig.options(CHANNELS, {"channels": []}))["errors"] == {
        "channels": "no_channel"
    }
    await hass.config_entries.async_unload(rig.entry.entry_id)
    assert (await rig.options(CHANNELS))["reason"] == "not_loaded"


async def test_unit_that_disagrees_with_the_interface(hass, plant):
    recorder = plant.instrument("logoscreen_600")
    recorder.put(0x113D, [1])
    rig = await plant.add(instrument=recorder)
    await rig.options(
        {"next_step_id": "channels"},
        {"channels": ["analog_input_1", "limit_value_2"]},
        {"unit_of_measurement": "°F"},
    )
    details = issues(hass)["temperature_unit"].translation_placeholders
    assert (details["sent"], details["names"]) == (
        "°C",
        "Analog input 1, Limit value 2",
    )
    for flag in (1, 0):
        recorder.put(0x113C, [flag])
        await rig.poll()
        assert ("temperature_unit" in issues(hass)) == (not flag)
