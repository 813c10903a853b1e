"""Another device temporarily answers at a password-protected instrument's address.

That device must never be sent the password, unless it cannot be distinguished from the
instrument.
"""

import pytest

from custom_components.paperless_recorder.instruments.recognition import password
from homeassistant.config_entries import ConfigEntryState
from simulator.instrument import Instrument, RefusalError, SilenceError

from ..flows.test_config_flow import flow
from ..plant import DOMAIN, advance, issues, writes

pytestmark = [
    pytest.mark.parametrize("model", ["logoscreen_aqua_500", "datavu_5"]),
    pytest.mark.usefixtures("fast_clock"),
]

LOCKED_CODES = {"logoscreen_aqua_500": 3, "datavu_5": 2}
METER = range(0x0A, 0x0E)


class Meter(Instrument):
    """A device whose `served` addresses read 1. Others get `code`, or no reply."""

    def __init__(self, served, code):
        super().__init__()
        self.registers = dict.fromkeys(served, 1)
        self.code = code

    def _check(self, address, count):
        if any(at not in self.registers for at in range(address, address + count)):
            raise RefusalError(self.code) if self.code else SilenceError(2)


@pytest.fixture(autouse=True)
def short_block(monkeypatch):
    monkeypatch.setattr(password, "BLOCK_SECONDS", 0.01)


async def add(plant, model, code_number=4711, *contrary, **settings):
    instrument = plant.instrument(model, *contrary, password=code_number or 0)
    instrument.block_time = 0
    return await plant.add(
        model, instrument=instrument, password=code_number, **settings
    )


def bring_back(rig):
    rig.instrument.lock()
    rig.instrument.put_float(0x35, 1.5)
    rig.server.units[1] = rig.instrument


def asks_for_password(hass):
    return bool(hass.config_entries.flow.async_progress_by_handler(DOMAIN))


@pytest.mark.parametrize("code_number", [None, 4711])
async def test_other_device_is_not_taken_for_a_locked_instrument(
    hass, plant, model, code_number
):
    rig = await add(plant, model, code_number)
    locked = LOCKED_CODES[model]
    for served, code in (
        (METER, 5 - locked),
        (range(0x3456, 0x3460), locked),
        ([*METER, 0x7008], locked),
    ):
        rig.server.units[1] = stranger = Meter(served, code)
        await rig.poll()
        assert rig.state("channel_1") == "unavailable"
        await rig.reload()
        assert rig.entry.state is ConfigEntryState.SETUP_RETRY
        assert not writes(stranger)
        assert not asks_for_password(hass)
        bring_back(rig)
        await advance(hass, 6)
        assert rig.state("channel_1") == "1.5"
    assert not issues(hass)


@pytest.mark.parametrize("code_number", [None, 4711])
async def test_values_return_with_the_next_poll(hass, plant, model, code_number):
    rig = await add(plant, model, code_number)
    rig.server.units[1] = stranger = Meter(METER, LOCKED_CODES[model])
    await rig.poll()
    bring_back(rig)
    await advance(hass, 3601)
    assert rig.state("channel_1") == "1.5"
    assert not writes(stranger)


@pytest.mark.usefixtures("short_time_outs")
async def test_ignored_address_is_not_taken_for_a_lock(plant, model):
    class Shy(Meter):
        def _check(self, address, count):
            self.code = None if address == 0x37 else LOCKED_CODES[model]
            super()._check(address, count)

    wiring = await plant.wire({1: (stranger := Shy((), None))})
    rig = await plant.connect(model, wiring, 1, password=4711)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert not writes(stranger)


@pytest.mark.parametrize("served", [METER, range(3000, 3100)])
async def test_other_device_gets_no_password_in_flow_or_set_up(
    hass, plant, model, served
):
    meter = Meter(served, LOCKED_CODES[model])
    wiring = await plant.wire({1: meter})
    result = await flow(hass, {"model": model}, wiring.form)
    assert result["errors"] == {"base": "unknown_device"}
    rig = await plant.connect(model, wiring, 1, password=4711)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert not writes(meter)


async def test_meter_is_not_taken_for_a_lock_that_refuses_all(plant, model):
    rig = await add(plant, model, 4711, "lock_refuses_all")
    rig.server.units[1] = meter = Meter(METER, LOCKED_CODES[model])
    await rig.poll()
    bring_back(rig)
    await rig.poll()
    assert rig.state("channel_1") == "1.5"
    assert not writes(meter)


@pytest.mark.parametrize("other", ["logoscreen_aqua_500", "datavu_5"])
async def test_locked_instrument_with_another_serial_gets_no_password(
    hass, plant, model, other
):
    rig = await add(plant, model)
    sibling = plant.instrument(other, "lock_shows_name", password=1, serial="77")
    rig.server.units[1] = sibling
    await rig.poll()
    await rig.settle()
    assert not writes(sibling)
    assert not asks_for_password(hass)


async def test_device_swapped_between_two_tries_gets_no_password(hass, plant, model):
    rig = await add(plant, model)
    meter = Meter(METER, LOCKED_CODES[model])

    def leave(_address, _words):
        rig.server.units[1] = meter

    rig.instrument.lock()
    rig.instrument.write = leave
    await rig.poll()
    await rig.settle()
    assert not writes(meter)
    assert not asks_for_password(hass)


async def test_polling_survives_a_twin_that_rejects_the_password(hass, plant, model):
    rig = await add(plant, model)
    rig.server.units[1] = twin = plant.instrument(model, password=1)
    for _ in range(3):
        await rig.poll()
    await rig.settle()
    assert len(writes(twin)) == 2
    assert asks_for_password(hass)

    twin.silent = True
    await advance(hass, 3601)
    bring_back(rig)
    await advance(hass, 3601)
    assert rig.state("channel_1") == "1.5"
    assert not asks_for_password(hass)
