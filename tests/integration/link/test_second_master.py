"""Foreign replies and transaction numbers, which only our own connection sees."""

import asyncio
from itertools import count

import pytest

from custom_components.paperless_recorder.instruments.bus import traffic
from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError

from ..flows.test_config_flow import flow
from ..plant import issues, until
from ..proxy import DAMAGE, rtu_reply

pytestmark = pytest.mark.usefixtures("fast_clock")

# Decoded as doubles, the other master's words are counters of 0.
THEIRS = [0] * 24


async def cold_store(plant, transport="rtu_over_tcp"):
    rig = await plant.add("datavu_5", transport, proxy=True)
    for number in range(1, 7):
        rig.instrument.put_counter(number, 2e6)
    # With the state class "measurement", a drop shows at once.
    counters = [f"counter_{n}" for n in range(1, 7)]
    await rig.options(
        {"next_step_id": "channels"},
        {"channels": counters},
        {"state_class": "measurement"},
    )
    await rig.enable("channel_1", *counters, only=True)
    return rig


@pytest.mark.parametrize("transport", ["rtu_over_tcp", "serial"])
@pytest.mark.parametrize("when", ["between polls", "ahead of ours", "in place of ours"])
async def test_second_masters_reply_is_never_shown(
    hass, plant, transport, when, monkeypatch
):
    rig = await cold_store(plant, transport)
    states = rig.record("counter_1")
    if when == "ahead of ours":
        rig.proxy.faults.extend([rtu_reply(1, THEIRS), rtu_reply(1, THEIRS)])
    else:
        rig.proxy.pass_on_foreign(1, THEIRS)
        rig.proxy.pass_on_foreign(1, [1] * 24)
        await until(lambda: rig.entry.runtime_data.instrument.line_load.second_master)
    if when == "in place of ours":
        rig.proxy.lose_request = lambda request: request[3] == 0x66
        rig.proxy.choose_fault = lambda: rtu_reply(1, THEIRS)
    rig.instrument.put_float(0x35, 1.5)
    await rig.poll()
    await rig.poll()
    assert [state.state for state in states] == ["unavailable"]
    assert rig.state("channel_1") == "1.5"
    assert "second_master" in issues(hass)

    rig.proxy.lose_request, rig.proxy.choose_fault = lambda _: False, lambda: None
    monkeypatch.setattr(traffic, "MAX_CONTESTED_SECONDS", 0)
    await rig.poll()
    assert rig.state("counter_1") == "2000000.0"
    assert not issues(hass)


async def test_first_foreign_reply_is_detected_later_in_the_poll(plant):
    rig = await cold_store(plant)
    states = rig.record("channel_1")

    def answer_first(request):
        if request[3] == 0x35:
            rig.proxy.pass_on_foreign(1, [0, 0x4000])
            rig.proxy.faults.append(0.1)
        return False

    rig.proxy.lose_request = answer_first
    await rig.poll()
    assert [state.state for state in states] == ["unavailable"]


@pytest.mark.parametrize("words", [[0x4040] * 12, THEIRS, [1, 2]])
async def test_one_stray_frame_is_no_second_master(hass, plant, words):
    rig = await cold_store(plant)
    states = rig.record()
    rig.proxy.pass_on_foreign(1, words)
    await asyncio.sleep(0.05)
    await rig.poll()
    assert (states, issues(hass)) == ([], {})


@pytest.mark.parametrize("held", [1, 3])
async def test_buffered_old_replies_are_no_second_master(hass, plant, held):
    wiring = await plant.wire(
        {1: plant.instrument("logoscreen_600")}, "rtu_over_tcp", True
    )
    wiring.proxy.faults.append(b"".join(rtu_reply(1, [n] * 100) for n in range(held)))
    rig = await plant.connect("logoscreen_600", wiring, 1)
    await rig.poll()
    assert "unavailable" not in {rig.state(key) for key in rig.enabled}
    assert not issues(hass)


async def test_frame_inside_a_damaged_reply_is_no_master(hass, plant, short_waits):
    rig = await cold_store(plant)
    for step in range(3):
        # A flipped bit in a long reply occasionally produces such a frame.
        rig.proxy.faults.append(b"\x01\x7f" + rtu_reply(9, [step]) + b"\x7f")
        await rig.poll()
    await rig.poll()
    assert rig.state("counter_1") == "2000000.0"
    assert not issues(hass)


async def test_master_is_forgotten_soon_after_it_has_left(hass, plant, monkeypatch):
    assert traffic.MIN_CONTESTED_SECONDS <= 10
    monkeypatch.setattr(traffic, "MIN_CONTESTED_SECONDS", 1)
    rig = await cold_store(plant)
    for step in range(2):
        rig.proxy.pass_on_foreign(1, [step] * 24)
    line = rig.entry.runtime_data.instrument
    await until(lambda: line.line_load.second_master)
    await until(lambda: not line.line_load.second_master)
    await rig.poll()
    assert rig.state("counter_1") == "2000000.0"
    assert not issues(hass)


async def test_master_of_another_unit_hides_no_value(hass, plant):
    rig = await cold_store(plant)
    rig.proxy.choose_fault = lambda: rtu_reply(2, THEIRS)
    await rig.poll()
    assert rig.state("counter_1") == "2000000.0"
    assert "second_master" in issues(hass)
    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert not issues(hass)


async def test_late_and_damaged_replies_are_no_second_master(hass, plant, short_waits):
    rig = await plant.add("datavu_5", "rtu_over_tcp", proxy=True)
    for fault in (*DAMAGE, 0.5, 1.0):
        rig.proxy.faults.append(fault)
        await rig.poll()
        await rig.poll()
    await asyncio.sleep(0.05)
    await rig.poll()
    assert not issues(hass)


@pytest.mark.usefixtures("short_time_outs")
@pytest.mark.parametrize("numbers", [count(700), iter(lambda: 1, 0)])
async def test_foreign_transaction_numbers_are_named(hass, plant, numbers):
    wiring = await plant.wire({1: plant.instrument("datavu_5")}, proxy=True)
    wiring.proxy.choose_fault = lambda: ("number", next(numbers))
    result = await flow(hass, {}, wiring.form | {"unit_id": 1})
    assert result["errors"] == {"base": "misnumbered"}

    rig = await plant.connect("datavu_5", wiring, 1)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert "transparent mode" in rig.entry.reason


@pytest.mark.parametrize("fault", [("number", 999), "previous"])
async def test_event_text_is_sent_once_whatever_comes_back(plant, fault):
    rig = await plant.add("datavu_5", proxy=True)
    with pytest.raises(HomeAssistantError):
        await rig.call("read_registers", True, address="0x0500")
    await rig.settle()
    rig.proxy.choose_fault = lambda: fault if rig.proxy.sent[-1][7] == 16 else None
    with pytest.raises(HomeAssistantError, match="may have arrived"):
        await rig.call("log_event", text="Once")
    assert rig.instrument.events == ["Once"]
