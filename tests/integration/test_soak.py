"""Random faults and writes, with every state and every reported success checked.

SOAK_POLLS sets the length. The waits of the line are shortened alike, so that a long
run takes minutes.
"""

import asyncio
from collections import Counter
from dataclasses import replace
import logging
import os
import random

import pytest

from custom_components.paperless_recorder.instruments import station, writer
from custom_components.paperless_recorder.settings import Settings
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError

from .plant import TRANSPORTS
from .proxy import DAMAGE

POLLS = int(os.environ.get("SOAK_POLLS", "120"))
TIMEOUT = 0.06
FAULTS = [*DAMAGE, 1.5 * TIMEOUT, 3 * TIMEOUT, 6 * TIMEOUT]
# So far apart that each takes a request, and the replies look alike.
FLOATS = {
    "external_analog_input_1": 0x1047,
    "actual_value_1": 0x223C,
    "writing_frame_1_8800": 0x8800,
}
WORDS = {"writing_frame_2_8880": 0x8880, "writing_frame_3_8900": 0x8900}


def frame(number, address, data_type):
    entries = [{"name": "Value", "address": hex(address), "data_type": data_type}]
    data = {
        "direction": "writing",
        "number": number,
        "error_value": 3e37,
        "entries": entries,
    }
    return {
        "subentry_type": "frame",
        "title": str(number),
        "unique_id": f"writing_frame_{number}",
        "data": data,
    }


@pytest.fixture
def quick_line(monkeypatch):
    wire = Settings.wire
    monkeypatch.setattr(
        Settings,
        "wire",
        lambda *args: replace(
            wire(*args), pause=0.001, character_time=0, timeout=TIMEOUT
        ),
    )
    monkeypatch.setattr(station, "SETTLE_TIME", 0.02)
    monkeypatch.setattr(station, "RETRY_WAITS", (0.01, 0.02, 0.04))
    monkeypatch.setattr(writer, "READ_BACK_DELAYS", (0, 0.01, 0.03))
    monkeypatch.setattr(writer, "MIN_WRITE_SPACING", 0)


async def write_something(rig, chance, step, tally):
    panel, text = rig.instrument, f"Event {step}"
    on = not panel.registers[0x15F0]
    key, value, holds = chance.choice(
        [
            (
                "external_integer_input_1",
                step,
                lambda: panel.get(0x118B, 2) == [step >> 16, step & 0xFFFF],
            ),
            ("external_digital_input_1", on, lambda: panel.registers[0x15F0] == on),
            ("event_text_1", text, lambda: text in panel.events),
        ]
    )
    await asyncio.sleep(chance.random() / 100)
    # Home Assistant skips an unavailable entity without an error.
    if rig.state(key) == "unavailable":
        return
    panel.ignores_writes = chance.random() < 0.15
    try:
        await rig.set(key, value)
    except HomeAssistantError:
        tally["writes reported failed"] += 1
    else:
        assert holds(), f"{key} was reported written in poll {step}"
        tally["writes reported done"] += 1
    assert panel.events.count(text) <= 1


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.usefixtures("quick_line")
async def test_soak(hass, plant, transport, shared, caplog, record_property):
    caplog.set_level(logging.CRITICAL)
    frames = [
        frame(1, 0x8800, "float_lsb"),
        frame(2, 0x8880, "uint16"),
        frame(3, 0x8900, "uint16"),
    ]
    rig = await plant.add(
        "mtron_t_840", transport, proxy=True, shared=shared, subentries=frames
    )
    await rig.enable(
        *FLOATS,
        *WORDS,
        "external_integer_input_1",
        "external_digital_input_1",
        "event_text_1",
        only=True,
    )
    keys = {rig.id(key): key for key in (*FLOATS, *WORDS)}
    line, chance = (
        random.Random(f"line {transport}"),
        random.Random(f"user {transport}"),
    )
    tally, truth, wrong = Counter(), {}, []

    def choose_fault():
        if line.random() < 0.03:
            tally["faults"] += 1
            return line.choice(
                FAULTS if transport == "serial" else [*FAULTS, "hang_up"]
            )
        return None

    @callback
    def check(event):
        key, state = keys.get(event.data["entity_id"]), event.data["new_state"].state
        if key and state not in ("unavailable", truth[key]):
            wrong.append((key, state, truth[key]))

    rig.proxy.choose_fault = choose_fault
    rig.proxy.lose_request = lambda _: line.random() < 0.005
    stop_checking = hass.bus.async_listen(EVENT_STATE_CHANGED, check)
    for step in range(1, POLLS + 1):
        for index, (key, address) in enumerate(FLOATS.items(), 1):
            rig.instrument.put_float(address, value := 100_000.0 * index + step)
            truth[key] = str(value)
        for index, (key, address) in enumerate(WORDS.items(), 1):
            rig.instrument.put(address, [value := 20_000 * index + step % 20_000])
            truth[key] = str(value)
        work = [rig.poll()]
        if chance.random() < 0.15:
            work.append(write_something(rig, chance, step, tally))
        await asyncio.gather(*work)
        states = {key: rig.state(key) for key in truth}
        assert not wrong, step
        assert states == truth or set(states.values()) == {"unavailable"}, step
        tally["polls with values"] += states == truth
    stop_checking()

    record_property("tally", dict(tally))
    assert tally["polls with values"] > 0.7 * POLLS
    assert tally["writes reported done"]
    assert tally["faults"]
