"""Random faults and writes, with every state and every reported success checked.

SOAK_POLLS sets the number of polls. All waits on the line are shortened, so that a long
run takes minutes.
"""

import asyncio
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
import logging
import os
import random

import pytest

from custom_components.paperless_recorder.instruments.bus import (
    retries,
    sender,
    traffic,
)
from custom_components.paperless_recorder.instruments.recognition import password
from custom_components.paperless_recorder.instruments.writing import writer
from custom_components.paperless_recorder.link import pool
from custom_components.paperless_recorder.link.settings import Settings
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError

from ..plant import TRANSPORTS
from ..proxy import DAMAGE, rtu_reply

POLLS = int(os.environ.get("SOAK_POLLS", "60"))
# A long run is meant to meet real timing. The short one shares its machine with other
# tests, whose load would cause time-outs.
CLOCK_FIXTURES = () if "SOAK_POLLS" in os.environ else ("fast_clock",)
TIMEOUT = 0.06
RELOAD_EVERY = 200 if POLLS > 1000 else 30
FAULTS = [*DAMAGE, "busy", "failure", "heartbeat", *(n * TIMEOUT for n in (1.5, 3, 6))]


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


@dataclass(frozen=True, kw_only=True)
class Subject:
    """An instrument under test, with the points that are read and written."""

    values: dict
    """By key, a function that sets the value and returns the expected one."""
    writes: Callable
    """Returns a step's possible writes: key, value, and a check that it arrived."""
    quirks: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)


def put_float(address):
    return lambda instrument, value: (
        instrument.put_float(address, value) or float(value)
    )


def put_word(address):
    return lambda instrument, value: instrument.put(address, [value]) or value & 0xFFFF


def put_counter(instrument, value):
    instrument.put_counter(1, value)
    return float(value)


def put_signal(display, value):
    """Set a signal within 4 to 20 mA, since any other means a failed probe."""
    return put_float(8)(display, (500 + value % 1000) / 100)


def mtron_writes(panel, step):
    on, text = not panel.registers[0x15F0], f"Event {step}"
    words = [step >> 16, step & 0xFFFF]
    return [
        ("external_integer_input_1", step, lambda: panel.get(0x118B, 2) == words),
        ("external_digital_input_1", on, lambda: panel.registers[0x15F0] == on),
        ("event_text_1", text, lambda: text in panel.events),
    ]


def datavu_writes(recorder, step):
    on, text = not recorder.registers[0x33], f"Event {step}"
    return [
        ("modbus_flag", on, lambda: recorder.registers[0x33] == on),
        ("message_text", text, lambda: text in recorder.events),
    ]


def fischer_writes(display, step):
    name = f"Room {step}"
    return [("device_name", name, lambda: display.get_text(10000) == name)]


# The addresses lie so far apart that each takes its own request, and the replies have
# equal lengths.
SUBJECTS = {
    "mtron_t_840": Subject(
        values={
            "external_analog_input_1": put_float(0x1047),
            "actual_value_1": put_float(0x223C),
            "writing_frame_1_8800": put_float(0x8800),
            "writing_frame_2_8880": put_word(0x8880),
            "writing_frame_3_8900": put_word(0x8900),
        },
        writes=mtron_writes,
        settings={
            "subentries": [
                frame(1, 0x8800, "float_lsb"),
                frame(2, 0x8880, "uint16"),
                frame(3, 0x8900, "uint16"),
            ]
        },
    ),
    "datavu_5": Subject(
        values={
            "channel_1": put_float(0x35),
            "math_6": put_float(0x63),
            "counter_1": put_counter,
        },
        writes=datavu_writes,
        quirks={"password": 4711},
        settings={"password": 4711},
    ),
    "fischer_touch": Subject(
        values={"channel_1": put_float(0), "channel_1_signal": put_signal},
        writes=fischer_writes,
        settings={"options": {"write_budget": 1000}},
    ),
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
    monkeypatch.setattr(sender, "SETTLE_SECONDS", 0.02)
    monkeypatch.setattr(retries, "RETRY_WAIT_SECONDS", (0.01, 0.02, 0.04))
    monkeypatch.setattr(writer, "READ_BACK_DELAY_SECONDS", (0, 0.01, 0.03))
    monkeypatch.setattr(writer, "MIN_WRITE_SPACING_SECONDS", 0)
    monkeypatch.setattr(traffic, "MAX_CONTESTED_SECONDS", 0.3)
    monkeypatch.setattr(password, "BLOCK_SECONDS", 0.05)
    monkeypatch.setattr(pool, "PORT_BLOCK_SECONDS", 0)


class Soak:
    def __init__(self, rig, subject, transport, shared):
        self.rig, self.subject, self.instrument = rig, subject, rig.instrument
        self.line = random.Random(f"line {transport}")
        self.user = random.Random(f"user {transport}")
        self.tally, self.wrong, self.before = Counter(), [], {}
        self.truth = {key: rig.state(key) for key in subject.values}
        self.keys = {rig.id(key): key for key in subject.values}
        self.faults = [*FAULTS]
        if transport != "serial":
            self.faults += ["hang_up", "power_cut"]
        if transport == "tcp":
            self.faults += ["previous", "renumbered"]
        elif not shared:
            self.faults.append("second_master")

    def choose_fault(self):
        if self.line.random() >= 0.03:
            return None
        self.tally["faults"] += 1
        match fault := self.line.choice(self.faults):
            case "power_cut":
                self.rig.proxy.cut_power()
            case "heartbeat":
                self.rig.proxy.heartbeat()
            case "renumbered":
                return "number", 65500
            case "second_master" if (reply := self.rig.proxy.received[-1])[1] == 3:
                return rtu_reply(reply[0], [0x4040] * (reply[2] // 2))
        return fault

    @callback
    def check(self, event):
        key, state = self.keys.get(event.data["entity_id"]), event.data["new_state"]
        # Until this poll is done, the previous poll's value may be written to the state
        # again.
        right = ("unavailable", self.truth.get(key), self.before.get(key))
        if key and state and state.state not in right:
            self.wrong.append((key, state.state, self.truth[key]))

    async def write(self, step):
        rig, instrument = self.rig, self.instrument
        key, value, holds = self.user.choice(self.subject.writes(instrument, step))
        await asyncio.sleep(self.user.random() / 100)
        # Home Assistant skips an unavailable entity without an error.
        if rig.state(key) == "unavailable":
            return
        instrument.ignores_writes = self.user.random() < 0.15
        try:
            await rig.set(key, value)
        except HomeAssistantError:
            self.tally["writes reported failed"] += 1
        else:
            assert holds(), f"{key} was reported written in poll {step}"
            self.tally["writes reported done"] += 1
        assert instrument.events.count(value) <= 1

    async def reload(self, step):
        rig = self.rig
        self.tally["reloads"] += 1
        if self.tally["reloads"] % 2:
            await rig.options(
                {"next_step_id": "general"},
                {"scan_interval": 3600 + step, "timeout": 1},
            )
        else:
            await rig.reload()

    async def step(self, step):
        rig, instrument = self.rig, self.instrument
        self.before = dict(self.truth)
        for index, (key, put) in enumerate(self.subject.values.items(), 1):
            self.truth[key] = str(put(instrument, 2_000_000 * index + step))
        if "counter_1" in self.truth and step % 25 == 0 and self.counter_was_shown:
            instrument.put_counter(1, 0)
        if "password" in self.subject.quirks and self.user.random() < 0.05:
            instrument.lock()
        if step % RELOAD_EVERY == 7:
            await self.reload(step)
        while rig.entry.state is not ConfigEntryState.LOADED:
            await rig.reload()
        work = [rig.poll()]
        if self.user.random() < 0.15 or step == 1:
            work.append(self.write(step))
        await asyncio.gather(*work)
        states = {key: rig.state(key) for key in self.truth}
        assert not self.wrong, step
        for key, state in states.items():
            assert state in ("unavailable", self.truth[key]), (step, key)
        self.counter_was_shown = states == self.truth
        self.tally["polls with values"] += states == self.truth


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("model", SUBJECTS)
@pytest.mark.usefixtures("quick_line", *CLOCK_FIXTURES)
async def test_soak(hass, plant, model, transport, shared, caplog, record_property):
    caplog.set_level(logging.CRITICAL)
    subject = SUBJECTS[model]
    instrument = plant.instrument(model, **subject.quirks)
    instrument.block_time = 0
    wiring = await plant.wire({1: instrument}, transport, proxy=True)
    wiring.proxy.longest, wiring.proxy.too_long = {3: 20, 16: 20}, 3
    rig = await plant.connect(model, wiring, 1, shared=shared, **subject.settings)
    written = [key for key, *_ in subject.writes(instrument, 0)]
    await rig.enable(*subject.values, *written, only=True)

    soak = Soak(rig, subject, transport, shared)
    rig.proxy.choose_fault = soak.choose_fault
    rig.proxy.lose_request = lambda _: soak.line.random() < 0.005
    stop_checking = hass.bus.async_listen(EVENT_STATE_CHANGED, soak.check)
    for step in range(1, POLLS + 1):
        await soak.step(step)
    stop_checking()

    record_property("tally", dict(soak.tally))
    assert soak.tally["polls with values"] > 0.5 * POLLS
    assert soak.tally["writes reported done"]
    assert soak.tally["faults"]
