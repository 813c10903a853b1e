"""A write is validated, sent and read back before its entity shows the value."""

import asyncio
from datetime import timedelta
import time
from types import SimpleNamespace

import pytest

from custom_components.paperless_recorder.instruments.writing import (
    pending_write,
    writer,
)
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..plant import TRANSPORTS, advance, issues, reads, until, writes

pytestmark = pytest.mark.usefixtures("fast_clock")


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_each_kind_of_write(plant, transport):
    rig = await plant.add(transport=transport)
    await rig.enable(
        "switching_differential_24",
        "external_analog_input_24",
        "external_digital_input_24",
        "text_variable_10",
    )
    recorder = rig.instrument
    for key, value, state in (
        ("limit_value_1", 58.272, "58.272"),
        ("switching_differential_24", 550, "550.0"),
        ("external_analog_input_24", -1.5, "-1.5"),
        ("external_digital_input_24", True, "on"),
        ("text_variable_10", "ü" * 121 + "!", "ü" * 121 + "!"),
    ):
        await rig.set(key, value)
        assert rig.state(key) == state
    assert recorder.get(0x1A34, 2) == [0x1687, 0x4269]
    assert recorder.get(0x1A92, 2) == [0x8000, 0x4409]
    assert recorder.get_float(0x106C) == -1.5
    assert recorder.registers[0x115B] == 1
    assert recorder.get_text(0x198A) == "ü" * 121 + "!"
    await rig.set("external_digital_input_24", False)
    assert recorder.registers[0x115B] == 0


@pytest.mark.parametrize(
    ("model", "key", "value", "message"),
    [
        ("logoscreen_600", "limit_value_1", float("nan"), "not a finite number"),
        ("logoscreen_600", "external_analog_input_1", 3e37, "outside"),
        ("logoscreen_600", "external_analog_input_1", float("inf"), "outside"),
        ("logoscreen_600", "text_variable_1", "ü" * 122, "244 bytes, and only 243"),
        ("logoscreen_600", "text_variable_1", "a\0b", "U\\+0000"),
        ("logoscreen_600", "text_variable_1", "a\ud800", "U\\+D800"),
        ("mtron_t_840", "external_integer_input_1", 1.5, "not a multiple of 1"),
        ("mtron_t_840", "external_integer_input_1", 2**31, "outside"),
        ("datavu_5", "message_text", "Tür", "ASCII"),
        ("fischer_touch", "channel_1_threshold_high_red", 75.1, "outside"),
    ],
)
async def test_bad_value_is_refused_before_anything_is_sent(
    plant, model, key, value, message
):
    rig = await plant.add(model)
    rig.instrument.requests.clear()
    with pytest.raises(ServiceValidationError, match=message):
        await rig.set(key, value)
    assert not rig.instrument.requests


@pytest.mark.parametrize(
    ("model", "group", "address"),
    [
        ("logoscreen_600", 4, 0x14C6),
        ("mtron_t_840", 9, 0x15C1),
        ("datavu_5", 1, 0x0080),
    ],
)
async def test_same_event_is_logged_each_time(plant, model, group, address):
    rig = await plant.add(model)
    for _ in range(2):
        await rig.call("log_event", text="Door open", group=group)
    assert rig.instrument.events == ["Door open"] * 2
    assert {request.address for request in writes(rig.instrument)} == {address}
    for data, message in (
        ({"text": "x", "group": group + 1}, "no group"),
        ({"text": " "}, "nothing to write"),
        ({"text": "x" * 244}, "only"),
    ):
        with pytest.raises(ServiceValidationError, match=message):
            await rig.call("log_event", **data)


async def test_event_is_not_repeated_after_an_unclear_outcome(plant):
    rig = await plant.add(transport="rtu_over_tcp", proxy=True)
    rig.proxy.faults.append("lost")
    with pytest.raises(HomeAssistantError, match="may have arrived"):
        await rig.call("log_event", text="Once")
    assert rig.instrument.events == ["Once"]


@pytest.mark.parametrize(
    ("model", "action", "data"),
    [
        ("logoscreen_600", "set_modbus_flag", {"state": True}),
        ("logoscreen_aqua_500", "log_event", {"text": "x"}),
        ("mtron_t_840", "sync_clock", {}),
        ("datavu_5", "set_batch", {"recipe": "x"}),
        ("fischer_touch", "get_batch", {"response": True}),
        ("logoscreen_600", "backup_parameters", {"response": True}),
        ("logoscreen_600", "restore_parameters", {"backup": {}}),
    ],
)
async def test_model_without_the_function_says_so(plant, model, action, data):
    rig = await plant.add(model)
    with pytest.raises(
        ServiceValidationError, match=f"no function for the action {action}"
    ):
        await rig.call(action, **data)


async def test_protected_address_is_named_as_such(plant):
    rig = await plant.add()
    rig.instrument.writable.clear()
    with pytest.raises(HomeAssistantError, match=r"Limit value 1: .*write-protected"):
        await rig.set("limit_value_1", 1)
    assert rig.state("limit_value_1") == "68.0"


async def test_write_that_never_applies_is_reported(plant):
    rig = await plant.add()
    rig.instrument.ignores_writes = True
    with pytest.raises(HomeAssistantError, match="still holds another value"):
        await rig.set("external_digital_input_1", True)
    assert rig.state("external_digital_input_1") == "off"


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("apply_delay", [0, 0.35])
async def test_state_never_flips_back(plant, shared, apply_delay):
    rig = await plant.add(transport="rtu_over_tcp", shared=shared)
    rig.instrument.apply_delay = apply_delay
    states = rig.record("external_analog_input_1")
    for value in (1, 2):
        rig.instrument.requests.clear()
        poll = asyncio.create_task(rig.poll())
        await until(lambda: rig.instrument.requests)
        await asyncio.gather(
            poll, rig.set("external_analog_input_1", value), rig.poll()
        )
        await rig.poll()
    assert [state.state for state in states] == ["1.0", "2.0"]


@pytest.mark.parametrize("shared", [False, True])
async def test_write_waits_only_for_the_request_in_flight(plant, shared):
    rig = await plant.add("mtron_t_840", "rtu_over_tcp", shared=shared, baudrate=115200)
    await rig.enable(*(key for key in rig.entities if "alarm" in key))
    rig.instrument.requests.clear()
    poll = asyncio.create_task(rig.poll())
    await until(lambda: rig.instrument.requests)
    sent = len(rig.instrument.requests)
    await rig.set("external_analog_input_1", 5)
    await poll
    order = [(request.function, request.address) for request in rig.instrument.requests]
    assert order[sent : sent + 2] == [(16, 0x1047), (3, 0x1047)]
    assert len(order) > sent + 3


@pytest.mark.parametrize("lost", ["request", "reply"])
async def test_write_survives_one_loss(plant, lost):
    rig = await plant.add(transport="serial", proxy=True)
    if lost == "reply":
        rig.proxy.faults.append("lost")
    else:
        rig.proxy.lose_request = lambda request: (
            sum(r[1] == 16 for r in rig.proxy.sent) == 1 and request[1] == 16
        )
    await rig.set("external_analog_input_1", 5)
    assert rig.instrument.get_float(0x103E) == 5
    assert len(writes(rig.instrument)) == 1


async def test_failed_read_back_makes_the_entity_unavailable(plant):
    rig = await plant.add(proxy=True)
    rig.proxy.faults.append(None)
    rig.proxy.choose_fault = lambda: "gateway_error"
    with pytest.raises(HomeAssistantError, match="may have arrived"):
        await rig.set("external_analog_input_1", 5)
    assert rig.state("external_analog_input_1") == "unavailable"


async def test_write_is_skipped_only_if_a_fresh_read_matches(plant):
    rig = await plant.add()
    await rig.set("limit_value_1", 68)
    await rig.set("external_digital_input_1", False)
    rig.instrument.put_float(0x1A34, 70.1)
    await rig.set("limit_value_1", 70.1)
    assert not writes(rig.instrument)
    assert (rig.state("limit_value_1"), rig.state("stored_writes")) == ("70.1", "0")

    rig.instrument.put(0x1144, [1])
    await rig.set("external_digital_input_1", False)
    assert rig.instrument.registers[0x1144] == 0


async def test_flash_budget(hass, plant, monkeypatch):
    monkeypatch.setattr(
        "custom_components.paperless_recorder.instruments.writing.writer.MIN_WRITE_SPACING_SECONDS",
        0,
    )
    rig = await plant.add()
    for value in range(20):
        await rig.set("limit_value_1", value)
    await rig.reload()
    with pytest.raises(
        HomeAssistantError, match=r"budget of 20 writes .* in 240 minutes"
    ):
        await rig.set("limit_value_1", 99)
    assert len(writes(rig.instrument)) == 20
    assert issues(hass)["budget_spent"].translation_placeholders["entity_id"] == rig.id(
        "limit_value_1"
    )

    await rig.set("limit_value_1", 19)
    await rig.set("limit_value_2", 1)
    await rig.set("external_analog_input_1", 1)
    assert rig.state("stored_writes") == "21"

    later = time.time() + 4 * 3600 + 60
    with monkeypatch.context() as patch:
        patch.setattr(
            "custom_components.paperless_recorder.instruments.writing.budget.time",
            SimpleNamespace(time=lambda: later),
        )
        await advance(hass, 301)
        assert not issues(hass)
        await rig.set("limit_value_1", 99)
        with pytest.raises(HomeAssistantError, match="budget"):
            await rig.set("limit_value_1", 98)

    await rig.options({"next_step_id": "general"}, {"write_budget": 30, "timeout": 1})
    await rig.set("limit_value_1", 98)
    assert rig.state("limit_value_1") == "98.0"


async def test_clock_gets_the_time_of_sending(plant):
    rig = await plant.add(
        "fischer_touch", "rtu_over_tcp", proxy=True, options={"timeout": 2}
    )
    rig.instrument.clock_offset = timedelta(hours=1)
    losses = [True]
    rig.proxy.lose_request = lambda request: (
        request[1] == 16 and losses and losses.pop()
    )
    await rig.call("sync_clock")
    assert not losses
    assert abs(rig.instrument.clock_offset) < timedelta(seconds=2)


@pytest.mark.parametrize("by", ["timer", "poll"])
async def test_setting_applied_late_shows_before_the_next_settings_read(
    hass, plant, monkeypatch, by
):
    monkeypatch.setattr(writer, "READ_BACK_DELAY_SECONDS", (0,))
    rig = await plant.add()
    rig.instrument.ignores_writes = True
    with pytest.raises(HomeAssistantError):
        await rig.set("limit_value_1", 70)
    await rig.poll()
    await rig.settle()
    assert rig.state("limit_value_1") == "68.0"

    rig.instrument.put_float(0x1A34, 70)
    await (advance(hass, 3) if by == "timer" else rig.poll())
    assert rig.state("limit_value_1") == "70.0"

    later = time.monotonic() + 31
    monkeypatch.setattr(pending_write, "time", SimpleNamespace(monotonic=lambda: later))
    await advance(hass, 3)
    rig.instrument.requests.clear()
    await advance(hass, 3)
    await rig.poll()
    assert 0x1A34 not in dict(reads(rig.instrument))
