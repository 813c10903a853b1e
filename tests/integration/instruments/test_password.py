"""The interface password of the AQUA 500 and DataVU 5."""

import asyncio
import logging
import re

from pymodbus.logging import Log
import pytest

from custom_components.paperless_recorder.instruments.recognition import password
from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError

from ..flows.test_config_flow import flow
from ..plant import DOMAIN, Rig, advance, writes

pytestmark = [
    pytest.mark.parametrize("model", ["logoscreen_aqua_500", "datavu_5"]),
    pytest.mark.usefixtures("fast_clock"),
]


@pytest.fixture
def locked(plant, model, monkeypatch):
    """Return a locked instrument, which a wrong password blocks for only 0.5 s."""
    assert password.BLOCK_SECONDS > 10 > password.RELOCK_SECONDS
    monkeypatch.setattr(password, "BLOCK_SECONDS", 0.6)
    instrument = plant.instrument(model, password=4711)
    instrument.block_time = 0.5
    return instrument


@pytest.mark.parametrize(
    ("jbus", "name_readable"), [(False, False), (True, False), (True, True)]
)
async def test_flow_asks_for_the_password(
    hass, plant, model, locked, jbus, name_readable
):
    locked.jbus, locked.password = jbus, 42
    if name_readable:
        locked.readable_when_locked = range(0x29)
    wiring = await plant.wire({1: locked}, "rtu_over_tcp")
    result = await flow(hass, {"transport": "rtu_over_tcp"}, wiring.form)
    assert result["step_id"] == "password"
    for typed in ("abc", "0", "12345"):
        result = await flow(hass, {"password": typed}, result=result)
        assert result["errors"] == {"base": "invalid_password"}
    assert not writes(locked)

    result = await flow(hass, {"password": "41"}, result=result)
    assert result["errors"] == {"base": "wrong_password"}
    # Sent at once, the right password would arrive while the instrument is blocked.
    entry = (await flow(hass, {"password": " 0042"}, result=result))["result"]
    assert (entry.data["model"], entry.data["password"]) == (model, 42)
    assert entry.state is ConfigEntryState.LOADED
    assert [request.address for request in writes(locked)] == [0x7007 + jbus] * 3


async def test_unlocking_makes_no_entity_unavailable(
    hass, plant, model, locked, monkeypatch
):
    rig = await plant.add(model, "serial", locked, password=4711)
    states = rig.record()
    locked.lock()
    locked.put_float(0x35, 1.5)
    await rig.poll()
    assert rig.state("channel_1") == "1.5"
    locked.lock()
    await rig.set("modbus_flag", True)
    assert locked.registers[0x33] == 1

    await rig.poll()
    # Settings are read after a write, which would count as traffic below.
    await rig.settle()

    # After a long idle time, the integration unlocks without waiting for a refusal.
    monkeypatch.setattr(
        "custom_components.paperless_recorder.instruments.recognition.session.RELOCK_SECONDS",
        0.02,
    )
    await asyncio.sleep(0.05)
    locked.lock()
    locked.requests.clear()
    await rig.poll()
    asked = [request.address for request in locked.requests]
    assert asked[0] == 0x7008
    assert asked.index(0x7007) < asked.index(0x30 if 0x30 in asked else 0x2F)
    assert "unavailable" not in {state.state for state in states}
    assert not rig.entry.runtime_data.client.refused


# 4711 is 0x1267, or the bytes 18 and "g".
PASSWORD = re.compile(r"[\[ (=]4711\b|0x12 0x67|\b12 ?67\b|\\x12g|: 0x67\b|: 67\b|b'g")


def library_log(caplog):
    return "\n".join(
        record.getMessage()
        for record in caplog.records
        if record.name.startswith(("pymodbus", "tmodbus", "serialx", "custom"))
    )


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("transport", ["tcp", "serial"])
async def test_password_reaches_no_log(plant, model, locked, transport, shared, caplog):
    rig = await plant.add(
        model, transport, locked, proxy=True, password=4711, shared=shared
    )
    function = 7 if transport == "tcp" else 1
    for level in (logging.DEBUG, logging.INFO):
        caplog.set_level(level)
        for fault in (None, "pairs", "bytes", "doubled_late", "cut", 0.45):
            rig.proxy.choose_fault = lambda fault=fault: (
                fault if rig.proxy.sent[-1][function] == 6 else None
            )
            locked.lock()
            await rig.poll()
            while rig.state("channel_1") == "unavailable":
                await rig.poll()
    # pymodbus adds its last telegrams to an error, such as for another unit's reply.
    Log.error("Something unrelated")
    assert len(writes(locked)) >= 13
    assert "REDACTED" in caplog.text
    assert "unrelated" in caplog.text
    assert not PASSWORD.search(library_log(caplog))


async def test_read_only_still_unlocks(plant, model, locked):
    rig = await plant.add(
        model, instrument=locked, password=4711, options={"read_only": True}
    )
    with pytest.raises(HomeAssistantError, match="read-only"):
        await rig.call("set_modbus_flag", state=True)
    assert [request.address for request in writes(locked)] == [0x7007]


@pytest.mark.parametrize("at_start", [False, True])
async def test_wrong_password_is_tried_twice_and_asked_for(
    hass, plant, model, locked, at_start
):
    wiring = await plant.wire({1: locked}, "rtu_over_tcp")
    rig = await plant.connect(model, wiring, 1, password=1 if at_start else 4711)
    if not at_start:
        locked.password = 99
        locked.lock()
        locked.requests.clear()
        await rig.poll()
        assert rig.state("channel_1") == "unavailable"
        with pytest.raises(HomeAssistantError, match="password"):
            await rig.call("set_modbus_flag", state=True)
    await advance(hass, 7200)
    assert len(writes(locked)) == 2

    (reauth,) = hass.config_entries.flow.async_progress_by_handler(DOMAIN)
    result = await flow(hass, {"password": str(locked.password)}, result=reauth)
    assert result["reason"] == "reauth_successful"
    assert float(rig.state("channel_1"))


async def test_password_set_later_is_asked_for(hass, plant, model, locked):
    rig = await plant.add(model)
    rig.instrument.password = 5
    await rig.poll()
    await rig.settle()
    assert (
        hass.config_entries.flow.async_progress_by_handler(DOMAIN)[0]["step_id"]
        == "reauth_confirm"
    )
    assert not writes(rig.instrument)


async def test_lost_password_telegram_is_no_wrong_password(hass, plant, model, locked):
    rig = await plant.add(model, "rtu_over_tcp", locked, proxy=True, password=4711)
    losses = [True]
    rig.proxy.lose_request = lambda request: request[1] == 6 and losses and losses.pop()
    locked.lock()
    await rig.poll()
    assert not losses
    assert float(rig.state("channel_1"))


async def test_locked_instrument_returns_after_an_outage(hass, plant, model, locked):
    rig = await plant.add(model, "rtu_over_tcp", locked, password=4711)
    locked.silent = True
    for _ in range(2):
        await rig.poll()
    locked.silent = False
    locked.lock()
    await rig.poll()
    assert float(rig.state("channel_1"))


@pytest.mark.parametrize("jbus", [False, True])
@pytest.mark.parametrize(
    "reading",
    [
        "lock_shows_name",
        "lock_refuses_all",
        "password_reads_zero",
        "lock_flag_stays",
        "blocked_by_stranger",
    ],
)
async def test_other_kinds_of_lock(hass, plant, model, locked, reading, jbus):
    locked.take(reading).jbus = jbus
    wiring = await plant.wire({1: locked})
    result = await flow(hass, {"model": model}, wiring.form, {"password": "4711"})
    rig = Rig(hass, result["result"], locked, wiring)
    locked.lock()
    locked.put_float(0x35, 1.5)
    await rig.poll()
    assert rig.state("channel_1") == "1.5"
    locked.lock()
    await rig.reload()
    await rig.set("modbus_flag", True)
    assert locked.registers[0x33] == 1
