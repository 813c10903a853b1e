"""The states, attributes and polling of the entities."""

from datetime import timedelta
import struct

import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
)

from homeassistant.components.recorder import get_instance, history, statistics
from homeassistant.components.recorder.tasks import StatisticsTask
from homeassistant.const import EVENT_STATE_REPORTED
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util import dt as dt_util
from simulator.instrument import words_of
from simulator.profiles import PROFILES

from ..plant import advance, reads, until

NOT_NUMBERS = {
    float("nan"): "invalid",
    float("inf"): "invalid",
    -float("inf"): "invalid",
}
JUMO = {
    1e37: "underrange",
    2e37: "overrange",
    3e37: "invalid",
    4e37: "division_by_zero",
    5e37: "math_error",
    6e37: "compensation_error",
    9e37: "invalid",
}
SERIES_500 = {-200000.0: "underrange", 200000.0: "overrange", 200003.0: "invalid"}
MARKERS = {
    "logoscreen_600": (
        "analog_input_1",
        0x1006,
        JUMO | {7e37: "probe_short_circuit", 8e37: "probe_break"},
    ),
    "mtron_t_840": (
        "actual_value_1",
        0x223C,
        JUMO | {7e37: "invalid_float", 8e37: "integrator_destroyed"},
    ),
    "logoscreen_aqua_500": ("channel_1", 0x35, SERIES_500),
    "datavu_5": ("channel_1", 0x35, SERIES_500),
    "fischer_touch": ("channel_1", 0, {}),
}


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """Let tests here use the recorder."""


@pytest.mark.parametrize("model", PROFILES)
async def test_markers_reach_no_state_and_no_statistic(
    recorder_mock, hass, plant, model
):
    key, address, markers = MARKERS[model]
    instrument = plant.instrument(model)
    instrument.put_float(address, 12.5)
    start = dt_util.utcnow().replace(second=0, microsecond=0)
    start -= timedelta(minutes=start.minute % 5)
    rig = await plant.add(model, instrument=instrument)
    for marker, cause in (markers | NOT_NUMBERS).items():
        instrument.put_float(address, marker)
        await rig.poll()
        assert (rig.state(key), rig.attributes(key)["error"]) == ("unknown", cause)
    instrument.put_float(address, 12.5)
    await rig.poll()
    assert rig.state(key) == "12.5"
    assert "error" not in rig.attributes(key)

    await async_wait_recording_done(hass)
    do_adhoc_statistics(hass, start=start)
    await async_wait_recording_done(hass)
    rows = await get_instance(hass).async_add_executor_job(
        statistics.statistics_during_period,
        hass,
        start,
        None,
        {rig.id(key)},
        "5minute",
        None,
        {"min", "max"},
    )
    # No row if the five minutes ended before the first state.
    assert [(row["min"], row["max"]) for row in rows.get(rig.id(key), [])] in (
        [(12.5, 12.5)],
        [],
    )


@pytest.mark.parametrize("compiled_before", [True, False])
async def test_statistics_survive_the_first_unit(
    recorder_mock, hass, plant, compiled_before
):
    rig = await plant.add()
    now = dt_util.utcnow().replace(second=0, microsecond=0)
    start = now - timedelta(minutes=now.minute % 5)
    unit = (
        {"next_step_id": "channels"},
        {"channels": ["analog_input_1"]},
        {"unit_of_measurement": "°C"},
    )
    for step in ("compile", "unit") if compiled_before else ("unit", "compile"):
        await async_wait_recording_done(hass)
        if step == "unit":
            await rig.options(*unit)
        else:
            get_instance(hass).queue_task(StatisticsTask(start, True))
        await async_wait_recording_done(hass)
        await advance(hass, 6)
    await async_wait_recording_done(hass)
    problems = await get_instance(hass).async_add_executor_job(
        statistics.validate_statistics, hass
    )
    assert problems == {}


async def test_entity_that_takes_a_yaml_sensors_id_continues_its_history(
    recorder_mock, hass, plant
):
    registry, start = er.async_get(hass), dt_util.utcnow()
    old = registry.async_get_or_create("sensor", "modbus", "kiln").entity_id
    hass.states.async_set(old, "64.5")
    await async_wait_recording_done(hass)
    registry.async_remove(old)
    hass.states.async_remove(old)

    rig = await plant.add()
    await async_wait_recording_done(hass)
    registry.async_update_entity(rig.id("analog_input_1"), new_entity_id=old)
    await rig.settle()
    rig.instrument.put_float(0x1006, 66.5)
    await rig.poll()
    await async_wait_recording_done(hass)
    recorded = await get_instance(hass).async_add_executor_job(
        history.state_changes_during_period, hass, start, None, old
    )
    states = [state.state for state in recorded[old] if state.state]
    assert states == ["64.5", "65.0", "66.5"]


@pytest.mark.parametrize("model", ["logoscreen_aqua_500", "datavu_5"])
async def test_counters_are_doubles(plant, model):
    rig = await plant.add(model)
    for value, state, error in (
        (200000.0, "200000.0", None),
        (-8e18, "unknown", "underrange"),
        (8e18, "unknown", "overrange_or_invalid"),
        (8e18 + 3, "unknown", "overrange_or_invalid"),
    ):
        rig.instrument.put(0x66, words_of(struct.pack(">d", value)))
        await rig.poll()
        # A counter's fall shows only after the second poll.
        await rig.poll()
        assert (rig.state("counter_1"), rig.attributes("counter_1").get("error")) == (
            state,
            error,
        )


async def test_dirty_text_is_cleaned_and_recorded(recorder_mock, hass, plant):
    rig = await plant.add()
    start = dt_util.utcnow()
    texts = {
        b"Lot 7 \0junk\xff\xfe": "Lot 7",
        b"\xff" * 480: "",
        b"Kessel gr\xfcn\0": "Kessel grün",
        "Würze °P\0".encode(): "Würze °P",
        b"a\x01b\r\n\xff\xff": "a b",
        b"\xed\xa0\x80x\0": "í\xa0 x",
        b"<b>{{ 1 }}</b>\0": "<b>{{ 1 }}</b>",
    }
    for raw, text in texts.items():
        rig.instrument.put(0xA600, words_of(raw))
        await rig.update("batch_line_1")
        assert rig.state("batch_line_1") == text
    await async_wait_recording_done(hass)
    recorded = await get_instance(hass).async_add_executor_job(
        history.state_changes_during_period, hass, start, None, rig.id("batch_line_1")
    )
    assert [state.state for state in recorded[rig.id("batch_line_1")]][-7:] == list(
        texts.values()
    )


async def test_long_text_keeps_its_whole_in_an_attribute(plant):
    rig = await plant.add()
    assert [
        count for address, count in reads(rig.instrument) if 0xA600 <= address < 0xA800
    ] == [125]
    text = "".join(f"{n:03} " for n in range(120)).strip()
    rig.instrument.put_text(0xA600, text)
    await rig.update("batch_line_1")
    assert rig.state("batch_line_1") == text[:254] + "…"
    assert rig.attributes("batch_line_1")["full_text"] == text


async def test_long_text_that_changes_between_its_parts_is_not_mixed(plant):
    rig = await plant.add()
    recorder, serve = rig.instrument, rig.instrument.read
    recorder.put_text(0xA600, "a" * 400)

    def change_after_first_part(address, count):
        words = serve(address, count)
        if address == 0xA600:
            recorder.put_text(0xA600, "b" * 400)
        return words

    recorder.read = change_after_first_part
    await rig.update("batch_line_1")
    assert rig.attributes("batch_line_1")["full_text"] == "b" * 400


async def test_text_without_terminator_does_not_break_its_entity(plant):
    rig = await plant.add()
    rig.instrument.put(0x1540, [0x7878] * 122)
    await rig.update("text_variable_1")
    assert rig.state("text_variable_1") == "x" * 244


async def test_device_page(hass, plant):
    rig = await plant.add()
    device = rig.device
    assert (device.manufacturer, device.model) == ("JUMO", "LOGOSCREEN 600")
    assert device.serial_number == "0184652201016230001"
    assert (device.sw_version, device.hw_version) == (str(0x01430201), "3")
    assert device.connections == {("mac", "00:0c:d8:0a:30:31")}
    children = dr.async_entries_for_parent_device(dr.async_get(hass), device.id)
    assert {child.name for child in children} == {
        "Alarms",
        "External inputs",
        "Limits",
        "Signals",
        "Texts",
    }
    for key, device_class in (
        ("fault", "problem"),
        ("battery_weak", "battery"),
        ("analog_input_1_alarm_2", "problem"),
    ):
        assert rig.attributes(key)["device_class"] == device_class
    assert rig.attributes("counter_1")["state_class"] == "total_increasing"


async def test_channels_in_use_are_enabled_with_their_alarms(plant):
    recorder = plant.instrument("logoscreen_600")
    recorder.put_float(0x100E, 8e37)
    rig = await plant.add(instrument=recorder)
    assert {
        "analog_input_4",
        "analog_input_5",
        "analog_input_5_alarm_1",
        "limit_value_1",
    } <= rig.enabled
    assert (
        not {"analog_input_6", "analog_input_6_alarm_1", "limit_value_24", "logic_1"}
        & rig.enabled
    )


async def test_mtrons_first_page_is_short(plant):
    rig = await plant.add("mtron_t_840")
    assert len(rig.entities) > 950
    assert len(rig.enabled) < 45
    assert sum(rig.entities[key].device_id == rig.device.id for key in rig.enabled) < 16


async def test_only_enabled_entities_are_read_each_at_its_rate(hass, plant):
    rig = await plant.add(transport="rtu_over_tcp", options={"scan_interval": 5})
    await rig.enable("flow", "limit_value_2", only=True)
    await advance(hass, 31)
    rig.instrument.put_float(0x1022, 1.5)
    rig.instrument.put_float(0x1A36, 2.5)
    rig.instrument.requests.clear()
    await advance(hass, 6)
    assert reads(rig.instrument) == [(0x1022, 2)]
    assert (rig.state("flow"), rig.state("limit_value_2")) == ("1.5", "101.0")
    await advance(hass, 301)
    assert rig.state("limit_value_2") == "2.5"
    for value in (3.5, 4.5):
        rig.instrument.put_float(0x1A36, value)
        await rig.update("limit_value_2")
        assert rig.state("limit_value_2") == str(value)


@pytest.mark.parametrize("model", PROFILES)
async def test_poll_writes_only_states_that_changed(hass, plant, model):
    rig = await plant.add(model)
    await rig.enable(*set(rig.entities) - {"poll_time", "line_load"}, only=True)
    changed, rewritten = rig.record(), []
    hass.bus.async_listen(
        EVENT_STATE_REPORTED, rewritten.append, callback(lambda _: True)
    )
    await rig.poll()
    key, address, _ = MARKERS[model]
    rig.instrument.put_float(address, 3.25)
    await rig.poll()
    await rig.settle()
    assert [state.entity_id for state in changed] == [rig.id(key)]
    assert not rewritten


@pytest.mark.parametrize(
    ("model", "address"),
    [("logoscreen_600", 0x1000), ("mtron_t_840", 0x1041), ("fischer_touch", 10015)],
)
async def test_clock_drift(plant, model, address):
    rig = await plant.add(model)
    await rig.enable("clock_drift")
    rig.instrument.clock_offset = timedelta(seconds=-90)
    await rig.update("clock_drift")
    assert int(rig.state("clock_drift")) in (-90, -91, -92)
    rig.instrument.now = None
    rig.instrument.put(address + 1, [13])
    await rig.reload()
    assert rig.state("clock_drift") == "unknown"


async def test_unlisted_code_is_unknown(plant):
    rig = await plant.add("mtron_t_840")
    rig.instrument.put(0x231D, [108])
    await rig.enable("interface_com_1_last_error")
    assert rig.state("interface_com_1_last_error") == "unknown"
    assert rig.attributes("interface_com_1_last_error")["code"] == 108


async def test_unload_and_remove(hass, hass_storage, plant):
    rig = await plant.add()
    await rig.set("limit_value_1", 5)
    await rig.settle()
    assert f"paperless_recorder.{rig.entry.entry_id}" in hass_storage
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert f"paperless_recorder.{rig.entry.entry_id}" not in hass_storage
    assert rig.server.active_connections
    await advance(hass, 21)
    await until(lambda: not rig.server.active_connections)


@pytest.mark.parametrize("model", ["logoscreen_aqua_500", "datavu_5"])
async def test_float_copy_tells_an_unused_counter_from_an_overrange(plant, model):
    recorder = plant.instrument(model)
    for number, copy in ((2, 200003), (3, 200000)):
        recorder.put_counter(number, 8e18)
        recorder.put_float(0x3F + 2 * number, copy)
    rig = await plant.add(model, instrument=recorder)
    assert not {"counter_2", "counter_2_limit_alarm"} & rig.enabled
    assert rig.attributes("counter_3")["error"] == "overrange"
    recorder.put_float(0x45, 200003)
    await rig.poll()
    assert rig.attributes("counter_3")["error"] == "invalid"


async def test_aquas_calibration_flag_is_not_called_running(plant):
    rig = await plant.add("logoscreen_aqua_500")
    assert "device_class" not in rig.attributes("electrode_calibration")
    assert "is or was" in rig.attributes("electrode_calibration")["friendly_name"]
