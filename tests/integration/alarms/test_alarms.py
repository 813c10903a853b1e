"""The alarm event, and the blueprints."""

from pathlib import Path
import shutil

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from homeassistant.core import CoreState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component

from ..channels.test_names import rename
from ..plant import DOMAIN, until, writes

BLUEPRINTS = Path(__file__).parents[3] / "blueprints"


@pytest.fixture
def hass_config_dir(hass_tmp_config_dir):
    shutil.copytree(
        BLUEPRINTS, Path(hass_tmp_config_dir) / "blueprints", dirs_exist_ok=True
    )
    return hass_tmp_config_dir


def events(states):
    """Return the events among an event entity's states."""
    fired = {
        state.state: state.attributes for state in states if state.state[0].isdigit()
    }
    return [
        (each["event_type"], each["point"], each.get("error"))
        for each in fired.values()
    ]


async def outage(rig, meanwhile=lambda: None):
    rig.proxy.choose_fault = lambda: "gateway_error"
    await rig.poll()
    assert rig.state("alarm") == "unavailable"
    meanwhile()
    rig.proxy.choose_fault = lambda: None
    await rig.poll()
    await rig.settle()


async def use(hass, domain, name, **inputs):
    config = {"use_blueprint": {"path": f"{DOMAIN}/{name}.yaml", "input": inputs}}
    assert await async_setup_component(
        hass, domain, {domain: {name: config} if domain == "script" else config}
    )
    await hass.async_block_till_done()


async def test_event_says_what_happened(plant):
    rig = await plant.add()
    states = rig.record("alarm")
    for state, value in ((1, 8e37), (0, 20)):
        for address in (0x1070, 0x1134, 0x10A0, 0x1144):  # The last two must not fire.
            rig.instrument.put(address, [state])
        rig.instrument.put_float(0x1008, value)
        await rig.poll()
        await rig.poll()
    assert events(states) == [
        ("alarm_raised", "analog_input_1_alarm_2", None),
        ("probe_failed", "analog_input_2", "probe_break"),
        ("alarm_raised", "collective_alarm", None),
        ("alarm_cleared", "analog_input_1_alarm_2", None),
        ("probe_recovered", "analog_input_2", None),
        ("alarm_cleared", "collective_alarm", None),
    ]
    assert states[0].attributes["name"] == "Analog input 1 alarm 2"
    assert states[0].attributes["source"] == rig.id("analog_input_1_alarm_2")


async def test_restart_and_reconnect_fire_only_what_is_true(plant):
    recorder = plant.instrument("logoscreen_600")
    recorder.put(0x1138, [1])
    recorder.put_float(0x1006, 8e37)
    rig = await plant.add(instrument=recorder, proxy=True)
    states, notified = rig.record("alarm"), rig.state("alarm")
    assert rig.attributes("alarm")["found_on"]
    await rig.reload()
    await outage(rig)
    assert {state.state for state in states} == {notified, "unavailable"}
    await outage(rig, lambda: recorder.put(0x1138, [0]))
    assert events(states)[1:] == [("alarm_cleared", "fault", None)]


async def test_fischer_alarm_follows_the_color(plant):
    rig = await plant.add("fischer_touch")
    states = rig.record("alarm")
    rig.instrument.put(12015, [1])
    await rig.update("alarm")
    rig.instrument.put_float(2, float("nan"))
    for color in (1, 2, 0):
        rig.instrument.put(28, [color])
        await rig.poll()
    assert events(states) == [
        ("alarm_raised", "channel_1_alarm", None),
        ("alarm_raised", "channel_1_alarm", None),
        ("alarm_cleared", "channel_1_alarm", None),
    ]


async def test_notify_on_alarm(hass, plant):
    rig = await plant.add(proxy=True)
    entries = [{"name": "*Oven* [1]", "address": "0x9004", "data_type": "float_lsb"}]
    await rig.subentry("frame", {"entries": entries})
    await use(hass, "automation", "notify_on_alarm", alarm_events=[rig.id("alarm")])
    calls = async_mock_service(hass, "persistent_notification", "create")
    rig.instrument.put(0x1138, [1])
    rig.instrument.put_float(0x9004, 8e37)
    await rig.poll()
    await outage(rig, lambda: rig.instrument.put(0x1134, [1]))
    await rig.reload()
    rig.instrument.put(0x1138, [0])
    await rig.poll()
    await rig.settle()
    assert [call.data["message"] for call in calls] == [
        r"logoscreen\_600: \*Oven\* \[1\], Probe break; Fault",
        r"logoscreen\_600: Collective alarm",
    ]


@pytest.mark.parametrize(
    ("language", "message"),
    [
        ("en", "Brewhouse: Mash tun, alarm 2, 78.5 °C; Collective alarm"),
        ("de", "Brewhouse: Mash tun, Alarm 2, 78,5 °C; Sammelalarm"),
    ],
)
async def test_alarms_of_one_poll_make_one_message(hass, plant, language, message):
    await hass.config.async_update(language=language)
    channel = {"unit_of_measurement": "°C", "decimals": 1}
    recorder = plant.instrument("logoscreen_600")
    recorder.put(0x106F, [1])
    rig = await plant.add(
        instrument=recorder, options={"channels": {"analog_input_1": channel}}
    )
    dr.async_get(hass).async_update_device(rig.device.id, name_by_user="Brewhouse")
    rename(rig, "analog_input_1", "Mash tun")
    await use(hass, "automation", "notify_on_alarm", alarm_events=[rig.id("alarm")])
    calls = async_mock_service(hass, "persistent_notification", "create")
    states = rig.record("alarm")
    recorder.put_float(0x1006, 78.5123)
    recorder.put(0x106F, [0, 1])
    recorder.put(0x1134, [1])
    await rig.poll()
    await rig.settle()
    assert [call.data["message"] for call in calls] == [message]
    expected = {"channel": "Mash tun", "value": 78.5, "unit": "°C"}
    assert states[1].attributes.items() >= expected.items()
    assert "channel" not in states[2].attributes


async def test_alarm_of_an_external_input_has_its_value(plant):
    rig = await plant.add()
    await rig.enable(
        "external_analog_input_1_alarm_1", "external_analog_input_9_alarm_1"
    )
    states = rig.record("alarm")
    rig.instrument.put_float(0x103E, 4.5)
    for address in (0x10A5, 0x10B5):
        rig.instrument.put(address, [1])
    await rig.poll()
    assert [state.attributes["value"] for state in states] == [4.5, None]


async def test_activity_list_says_which_alarm(recorder_mock, hass, plant, hass_client):
    rig = await plant.add()
    hass.config.components.add("frontend")
    assert await async_setup_component(hass, "logbook", {})
    rig.instrument.put(0x1070, [1])
    await rig.poll()
    await async_wait_recording_done(hass)
    client = await hass_client()
    lines = await (await client.get(f"/api/logbook?entity={rig.id('alarm')}")).json()
    assert "Analog input 1, alarm 2, 65.0" in [line.get("message") for line in lines]


async def test_notify_tells_of_a_lost_instrument(hass, plant, short_waits):
    rig = await plant.add(proxy=True)
    inputs = {"alarm_events": [rig.id("alarm")], "lost_after": {"seconds": 2}}
    await use(hass, "automation", "notify_on_alarm", **inputs)
    calls = async_mock_service(hass, "persistent_notification", "create")
    await outage(rig)
    assert not calls

    rig.proxy.choose_fault = lambda: "gateway_error"
    await rig.poll()
    await until(lambda: calls)
    rig.proxy.choose_fault = lambda: None
    await rig.poll()
    await rig.settle()
    assert [call.data["message"] for call in calls] == [
        r"logoscreen\_600: connection lost. Its alarms are not seen.",
        r"logoscreen\_600: connection is back.",
    ]


async def test_notify_tells_of_an_instrument_that_is_off_at_the_start(hass, plant):
    rig = await plant.add()
    await hass.config_entries.async_unload(rig.entry.entry_id)
    hass.set_state(CoreState.not_running)
    inputs = {"alarm_events": [rig.id("alarm")], "lost_after": {"milliseconds": 50}}
    await use(hass, "automation", "notify_on_alarm", **inputs)
    calls = async_mock_service(hass, "persistent_notification", "create")
    await hass.async_start()
    await until(lambda: calls)
    assert "connection lost" in calls[0].data["message"]


async def test_start_batch(hass, plant):
    rig = await plant.add(proxy=True)
    await use(
        hass,
        "script",
        "start_batch",
        instrument=rig.device.id,
        signal=rig.id("external_digital_input_2"),
    )

    async def start(*texts):
        await hass.services.async_call(
            "script", "start_batch", {"texts": list(texts)}, blocking=True
        )

    with pytest.raises(HomeAssistantError, match="only 243 fit"):
        await start("x" * 250)
    rig.proxy.faults.extend([None, None, *["gateway_error"] * 4])
    with pytest.raises(
        HomeAssistantError, match="Written before that: Text variable 1"
    ):
        await start("a", "b")
    assert rig.instrument.registers[0x1145] == 0

    rig.instrument.requests.clear()
    await start("Bock", "007")
    await start("Too", "early")
    assert [request.address for request in writes(rig.instrument)] == [
        0x1540,
        0x15BA,
        0x1145,
    ]
    assert rig.instrument.get_text(0x15BA) == "007"


async def test_log_state_change(hass, plant):
    rig = await plant.add("mtron_t_840")
    door = "binary_sensor.door"
    await use(
        hass,
        "automation",
        "log_state_change",
        instrument=rig.device.id,
        entities=[door],
        group=2,
    )
    for state in ("off", "on", "unavailable", "on", "off"):
        hass.states.async_set(door, state, {"friendly_name": "Door {{ 1 }}"})
        await rig.settle()
    assert rig.instrument.events == ["Door {{ 1 }}: on", "Door {{ 1 }}: off"]
    assert writes(rig.instrument)[0].address == 0x1478


@pytest.mark.parametrize(
    ("model", "address"), [("logoscreen_600", 0x1040), ("mtron_t_840", 0x1049)]
)
async def test_external_input_as_a_measurement(plant, model, address):
    key = "external_analog_input_2_value"
    rig = await plant.add(
        model,
        options={
            "channels": {"external_analog_input_2": {"unit_of_measurement": "bar"}}
        },
    )
    assert key not in rig.enabled
    rig.instrument.put_float(address, 1.5)
    await rig.enable(key)
    assert rig.state(key) == "1.5"
    assert (
        rig.attributes(key).items()
        >= {"state_class": "measurement", "unit_of_measurement": "bar"}.items()
    )
    states = rig.record("alarm")
    rig.instrument.put_float(address, 2e37)
    await rig.poll()
    assert events(states) == [("probe_failed", key, "overrange")]


async def test_fischers_buzzer_and_full_card_are_alarms(plant):
    rig = await plant.add("fischer_touch")
    states = rig.record("alarm")
    for address, word in ((32, -1), (32, 1), (32, 0), (1012, 2), (1012, 3)):
        rig.instrument.put(address, [word])
        await rig.poll()
    assert events(states) == [
        ("alarm_raised", "channel_2_buzzer_alarm", None),
        ("alarm_raised", "channel_2_buzzer_alarm", None),
        ("alarm_cleared", "channel_2_buzzer_alarm", None),
        ("alarm_raised", "sd_card_full", None),
    ]
