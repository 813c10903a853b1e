"""Random events of a healthy plant, none of which may be reported as a fault.

SOAK_POLLS sets the number of polls. Home Assistant polls by its own timers and with the
default time-outs, on a clock that skips the waits.
"""

import asyncio
from collections import Counter, deque
from contextlib import suppress
import logging
import random
import time

import pytest

from custom_components.paperless_recorder.diagnostics import (
    async_get_config_entry_diagnostics,
)
from homeassistant.config_entries import RELOAD_AFTER_UPDATE_DELAY, ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError

from ..clock import skipping_waits
from ..plant import TRANSPORTS
from ..project.test_simulator import tcp_read
from .test_soak import POLLS, datavu_writes

RECORDER, NEIGHBOUR, NOBODY = 1, 2, 9
PASSWORD = 4711
SCAN_INTERVAL = 5
TIME_TO_RETURN = 15
FRESH = 1 + TIME_TO_RETURN // SCAN_INTERVAL
GATEWAY_WAIT = 2.5
LONG_REPLY = 40
RESTART_EVERY = 150 if POLLS > 1000 else 20
SWITCH_EVERY = 170 if POLLS > 1000 else 25
HELD_REPLY = ("with our request", "on connecting", "never")

CHANNELS = {f"channel_{n + 1}": 0x35 + 2 * n for n in range(6)}
MATH = {f"math_{n + 1}": 0x59 + 2 * n for n in range(6)}


class Watched:
    """An instrument with changing values, and checks of the states that show them."""

    def __init__(self, rig, floats, find):
        self.rig, self._floats, self._find = rig, floats, find
        self.last_cause = time.monotonic()
        self._keys = {rig.id(key): key for key in floats}
        # Each key's values since the last one shown: a poll with retries can outlast
        # several values.
        self._held = {key: [rig.state(key)] for key in floats}
        self._limits = None

    def move(self, chance):
        for key, address in self._floats.items():
            value = chance.randrange(1, 100_000) / 100
            self.rig.instrument.put_float(address, value)
            self._held[key].append(str(value))

    @callback
    def check_state(self, event):
        key, state = self._keys.get(event.data["entity_id"]), event.data["new_state"]
        if key and state and state.state != "unavailable":
            if state.state in (held := self._held[key]):
                del held[: held.index(state.state)]
            else:
                self._find(f"{key} became {state.state}, not one of {held}")

    def check_shown(self):
        """Return whether every entity is available and shows a recent value."""
        rig = self.rig
        missing = rig.hidden | {
            key
            for id_, key in self._keys.items()
            if rig.hass.states.get(id_).state not in self._held[key][-FRESH:]
        }
        if missing and (age := time.monotonic() - self.last_cause) > TIME_TO_RETURN:
            entry = rig.entry
            loaded = entry.state is ConfigEntryState.LOADED
            why = entry.runtime_data.last_exception if loaded else entry.reason
            self._find(f"{entry.title} lacks {len(missing)} for {age:.0f} s ({why})")
        return not missing

    async def check_limits(self):
        rig = self.rig
        if rig.entry.state is ConfigEntryState.LOADED:
            report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
            link = report["link"]
            limits = link["longest_read"], link["longest_write"], report["refused"]
            if self._limits not in (None, limits):
                self._find(f"{rig.entry.title} went from {self._limits} to {limits}")
            self._limits = limits


class SoundPlant:
    def __init__(self, plant, recorder, neighbour, seed):
        self.plant, self.proxy, self.server = plant, recorder.proxy, recorder.server
        self.recorder = Watched(recorder, CHANNELS | MATH, self.find)
        self.neighbour = Watched(neighbour, {"channel_1": 0}, self.find)
        self.both = self.recorder, self.neighbour
        self.line = random.Random(f"line {seed}")
        self.world = random.Random(f"world {seed}")
        self.rtu = recorder.wiring.transport != "tcp"
        self.step, self.tally, self.findings = 0, Counter(), []
        self._recent = deque(maxlen=4)
        self._held = None
        self._repairs = plant.record_repairs()

    def find(self, what):
        self.findings.append(f"Poll {self.step}: {what}, after {list(self._recent)}")

    def note(self, cause):
        self.tally[cause] += 1
        self._recent.append((self.step, cause))
        for each in self.both:
            each.last_cause = time.monotonic()

    def lose_request(self, _request):
        if lost := self.line.random() < 0.005:
            self.note("lost request")
        return lost

    def choose_fault(self):
        reply = self.proxy.received[-1]
        if self._held and not self._held.done():
            self._held.set_result(reply)
            return "lost"
        if self.rtu and len(reply) > LONG_REPLY and self.line.random() < 0.04:
            self.note("flipped bit")
            return "flip", self.line.randrange(8 * len(reply))
        if self.line.random() >= 0.015:
            return None
        # A gateway does not forward a damaged reply: it sends nothing, or an exception.
        noise = ["cut", "bad_crc", "stray_byte"] if self.rtu else ["gateway_error"]
        self.note(fault := self.line.choice(["lost", "split", *noise]))
        return fault

    async def switch_neighbour(self):
        """Keep the neighbouring unit switched off for a fifth of the time."""
        rig, units = self.neighbour.rig, self.server.units
        if (self.step - 2) % SWITCH_EVERY < SWITCH_EVERY / 5:
            units.pop(NEIGHBOUR, None)
            self.tally["polls without the neighbour"] += 1
            self.neighbour.last_cause = time.monotonic() + SCAN_INTERVAL
        else:
            units[NEIGHBOUR] = rig.instrument

    async def restart(self):
        """Stop Home Assistant during a poll, and restart with no state of the line."""
        self._held = asyncio.get_running_loop().create_future()
        reply = await asyncio.wait_for(self._held, 300)
        await self.plant.stop()
        kind = HELD_REPLY[self.step // RESTART_EVERY % len(HELD_REPLY)]
        if kind != "never":
            self.proxy.hand_over(reply, at_once=kind == "on connecting")
        self.note(f"restart, held reply {kind}")
        await self.plant.start()

    async def be_second_client(self):
        """Read through the gateway from the recorder, or at times an absent unit."""
        reader, writer = await asyncio.open_connection("127.0.0.1", self.server.port)
        try:
            while True:
                await asyncio.sleep(self.world.uniform(1, 20))
                if to_nobody := self.world.random() < 0.2:
                    self.note("second client asks nobody")
                writer.write(tcp_read(0x0000, 2, NOBODY if to_nobody else RECORDER))
                await reader.read(99)
        finally:
            writer.close()

    async def write(self):
        rig = self.recorder.rig
        key, value, holds = self.world.choice(datavu_writes(rig.instrument, self.step))
        # Home Assistant skips an unavailable entity without an error.
        if rig.state(key) == "unavailable":
            return
        with suppress(HomeAssistantError):
            await rig.set(key, value)
            self.tally["writes"] += 1
            if not holds():
                self.find(f"{key} was reported written")

    async def run(self):
        for self.step in range(1, POLLS + 1):
            for each in self.both:
                each.move(self.world)
            work = [asyncio.sleep(SCAN_INTERVAL), self.switch_neighbour()]
            if self.step % 15 == 1:
                work.append(self.write())
            await asyncio.gather(*work)
            self.tally["polls with all values"] += self.recorder.check_shown()
            self.neighbour.check_shown()
            for each in self.both:
                await each.check_limits()
            if self.step % RESTART_EVERY == 12:
                await self.restart()
            while self._repairs:
                self.find(f"the repair {self._repairs.pop()} was raised")


@pytest.fixture
async def fast_clock():
    random.seed(0)  # Home Assistant staggers the polls at random.
    with skipping_waits():
        yield


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
@pytest.mark.parametrize("way", [*TRANSPORTS, "queueing_gateway"])
@pytest.mark.usefixtures("fast_clock")
async def test_sound_plant(hass, plant, way, shared, caplog, record_property):
    caplog.set_level(logging.CRITICAL)
    units = {
        RECORDER: plant.instrument("datavu_5", password=PASSWORD),
        NEIGHBOUR: plant.instrument("fischer_touch"),
    }
    queueing = way == "queueing_gateway"
    wiring = await plant.wire(
        units,
        "tcp" if queueing else way,
        proxy=True,
        baudrate=9600,
        gateway_wait=GATEWAY_WAIT if queueing else None,
    )
    options = {"scan_interval": SCAN_INTERVAL, "timeout": None}
    recorder = await plant.connect(
        "datavu_5", wiring, RECORDER, options=options, shared=shared, password=PASSWORD
    )
    neighbour = await plant.connect(
        "fischer_touch", wiring, NEIGHBOUR, options=options, shared=shared
    )
    await recorder.enable(*CHANNELS, *MATH, "modbus_flag", "message_text")
    await neighbour.enable("channel_1", only=True)
    await asyncio.sleep(2 * RELOAD_AFTER_UPDATE_DELAY)

    soak = SoundPlant(plant, recorder, neighbour, way)
    wiring.proxy.choose_fault = soak.choose_fault
    wiring.proxy.lose_request = soak.lose_request
    endings = [
        hass.bus.async_listen(EVENT_STATE_CHANGED, each.check_state)
        for each in soak.both
    ]
    if queueing:
        endings.append(asyncio.create_task(soak.be_second_client()).cancel)
    try:
        await soak.run()
    finally:
        for end in endings:
            end()

    record_property("tally", dict(soak.tally))
    assert not soak.findings, "\n".join(soak.findings[:40])
    assert soak.tally["polls with all values"] > 0.8 * POLLS
    assert soak.tally["writes"]
