"""Behaviour that only the FISCHER TOUCH has: units, ranges, byte order and clock."""

from datetime import timedelta

import pytest

from homeassistant.exceptions import HomeAssistantError
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from ..flows.test_config_flow import flow
from ..plant import Rig, writes


async def test_channels_carry_the_instruments_names_and_units(plant):
    rig = await plant.add("fischer_touch")
    shown = [
        (
            rig.entities[key].original_name,
            rig.attributes(key)["unit_of_measurement"],
            rig.attributes(key)["device_class"],
        )
        for key in ("channel_1", "channel_2", "channel_3")
    ]
    assert shown == [
        ("Channel 1 Airlock", "Pa", "pressure"),
        ("Channel 2 Room", "°C", "temperature"),
        ("Channel 3 Humidity", "%", "humidity"),
    ]
    assert (
        rig.entities["channel_1"].options["sensor"]["suggested_display_precision"] == 1
    )
    assert rig.device.sw_version == "1.12"

    await rig.enable("channel_1_name", "channel_1_decimals")
    await rig.set("channel_1_name", "Tür")
    await rig.set("channel_1_decimals", 3)
    assert rig.instrument.get(11000, 5) == [0x54FC, 0x7200, 0, 0, 0]
    assert rig.attributes("channel_1")["friendly_name"].endswith("Channel 1 Tür")
    assert (
        rig.entities["channel_1"].options["sensor"]["suggested_display_precision"] == 3
    )


async def test_value_is_never_shown_in_a_former_unit(hass, plant):
    hass.config.units = US_CUSTOMARY_SYSTEM
    rig = await plant.add("fischer_touch")
    assert rig.attributes("channel_1")["unit_of_measurement"] == "psi"
    states = rig.record("channel_1")
    rig.instrument.put_text(40, "Stk")
    rig.instrument.put_float(0, 7)
    await rig.poll()
    assert [
        (state.state, state.attributes["unit_of_measurement"]) for state in states
    ] == [("7.0", "Stk")]
    assert "device_class" not in states[0].attributes


async def test_signals_are_in_the_configured_unit(plant):
    rig = await plant.add("fischer_touch")
    await rig.enable("channel_1_signal", "channel_1_signal_type", "output_2_signal")
    await rig.set("channel_1_signal_type", "voltage")
    assert rig.instrument.registers[11005] == 1
    assert rig.attributes("channel_1_signal")["unit_of_measurement"] == "V"
    assert rig.attributes("output_2_signal")["unit_of_measurement"] == "mA"


async def test_inactive_input_has_no_value(plant):
    display = plant.instrument("fischer_touch")
    display.put(12015, [1])
    rig = await plant.add("fischer_touch", instrument=display)
    assert not {"channel_2", "channel_2_alarm"} & rig.enabled
    await rig.enable("channel_1_active")
    await rig.set("channel_1_active", False)
    assert display.registers[11015] == 1
    assert (rig.state("channel_1"), rig.attributes("channel_1")["error"]) == (
        "unknown",
        "inactive",
    )


async def test_only_thresholds_and_switch_points_are_enabled(plant):
    rig = await plant.add("fischer_touch")
    settings = {
        key
        for key, entity in rig.entities.items()
        if entity.entity_category == "config"
    } - {"sync_clock"}
    assert len(settings) == 14 + 4 * (2 + 6 + 48 + 12 + 1 + 6)
    assert len(settings & rig.enabled) == 4 * (4 + 4 + 2)
    assert {
        rig.entities[key].domain for key in ("baud_rate", "bus_address", "byte_order")
    } == {"sensor"}
    assert "bus_errors" not in rig.enabled


async def test_ranges_follow_the_measuring_range(plant):
    rig = await plant.add("fischer_touch")
    await rig.enable()

    def limits(key):
        return rig.attributes(key)["min"], rig.attributes(key)["max"]

    assert (
        limits("channel_1_threshold_low_red")
        == limits("switch_output_1_on_point")
        == (-25, 75)
    )
    assert (limits("channel_1_hysteresis"), limits("channel_1_offset")) == (
        (0, 50),
        (-50, 50),
    )
    assert (limits("output_1_current_max"), limits("channel_1_damping")) == (
        (0, 21.5),
        (0, 30000),
    )
    await rig.set("channel_1_linear_range_end", 100)
    await rig.set("channel_1_threshold_high_red", 150)
    assert rig.instrument.get_float(11033) == 150
    await rig.set("channel_1_characteristic", "square_root")
    assert limits("channel_1_threshold_low_red") == (-25, 75)
    await rig.set("switch_output_1_assignment", "channel_4")
    assert limits("switch_output_1_on_point") == (-5, 15)
    assert rig.attributes("switch_output_1_on_point")["unit_of_measurement"] == "mbar"

    rig.instrument.put_float(14185, float("nan"))
    await rig.update("alarm")
    assert rig.state("switch_output_1_on_point") == "unavailable"


async def test_dropped_write_names_the_parameter(plant):
    rig = await plant.add("fischer_touch")
    # The range was narrowed on the instrument since it was last read.
    rig.instrument.put_float(12185, 10)
    with pytest.raises(
        HomeAssistantError, match=r"High red threshold, channel 2: .*parameter 80 "
    ):
        await rig.set("channel_2_threshold_high_red", 50)
    assert rig.state("channel_2_threshold_high_red") == "22.3"


async def test_change_of_byte_order_shows_no_wrong_value(plant):
    rig = await plant.add("fischer_touch")
    states = rig.record("channel_1")
    rig.server.units[1] = other_order = plant.instrument(
        "fischer_touch", little_endian=True
    )
    other_order.put_float(0, 1234.56)
    with pytest.raises(HomeAssistantError, match="byte order"):
        await rig.set("channel_1_threshold_low_red", 1)
    await rig.poll()
    await rig.settle()
    assert {state.state for state in states} == {"unavailable", "1234.56"}
    assert not writes(other_order)


async def test_sync_clock(plant):
    rig = await plant.add("fischer_touch")
    for sync in (rig.call("sync_clock"), rig.set("sync_clock", None)):
        rig.instrument.clock_offset = timedelta(days=-45, hours=-1)
        await sync
        assert abs(rig.instrument.clock_offset.total_seconds()) < 3
        assert abs(int(rig.state("clock_drift"))) < 4
    assert [(request.address, request.count) for request in writes(rig.instrument)] == [
        (10015, 6)
    ] * 2

    rig.instrument.clock_offset, rig.instrument.ignores_writes = (
        timedelta(hours=1),
        True,
    )
    with pytest.raises(HomeAssistantError, match="still holds another value"):
        await rig.call("sync_clock")


@pytest.mark.parametrize("count", [2, 4])
async def test_two_channels_with_two_or_four_switch_outputs(plant, count):
    display = plant.instrument("fischer_touch", channels=2, switch_outputs=count)
    rig = await plant.add("fischer_touch", instrument=display)
    assert sum(key.endswith("on_point") for key in rig.enabled) == count
    assert rig.state(f"switch_output_{count}_on_point") != "unavailable"


@pytest.mark.usefixtures("short_time_outs")
async def test_end_of_frame_wait_is_part_of_the_time_out(hass, plant):
    display = plant.instrument("fischer_touch", channels=1, switch_outputs=0)
    display.put(10204, [0, 300])
    display.waits = True
    wiring = await plant.wire({1: display})
    result = await flow(hass, {"model": "fischer_touch"}, wiring.form)
    assert Rig(hass, result["result"], display, wiring).state("sd_card") == "ok"


async def test_entity_names_do_not_repeat_their_device_name(plant):
    rig = await plant.add("fischer_touch")
    key = "channel_1_threshold_low_red"
    assert (
        rig.attributes(key)["friendly_name"] == "Channel 1 settings Low red threshold"
    )
    rig.instrument.ignores_writes = True
    with pytest.raises(HomeAssistantError, match="Low red threshold, channel 1"):
        await rig.set(key, 1)
