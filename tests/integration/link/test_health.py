"""The entities that show the link's health, and the switch that pauses polling."""

import asyncio
import fcntl
import os

import pytest

from custom_components.paperless_recorder.link import pool
from homeassistant.exceptions import HomeAssistantError

from ..plant import TRANSPORTS, advance, until, writes

pytestmark = pytest.mark.usefixtures("fast_clock")

FIGURES = ("failed_requests", "poll_time", "line_load")


async def test_connection_sensor_stays_available(plant):
    rig = await plant.add("datavu_5")
    states = rig.record("connection")
    assert rig.state("connection") == "on"
    for silent in (True, True, False, False):
        rig.instrument.silent = silent
        await rig.poll()
    assert [state.state for state in states] == ["off", "on"]


async def test_sensors_show_failures_poll_time_and_line_load(plant):
    options = {"scan_interval": 2, "timeout": 1}
    rig = await plant.add(
        "datavu_5",
        "rtu_over_tcp",
        proxy=True,
        baudrate=9600,
        options=options,
        pref_disable_polling=True,
    )
    assert rig.enabled.isdisjoint(FIGURES)
    await rig.enable(*FIGURES, "channel_1", only=True)
    await rig.poll()
    # One read of 17 characters, 20 ms to answer, and a pause of 25 ms.
    assert float(rig.state("poll_time")) >= 0.06
    assert float(rig.state("line_load")) >= 3
    assert rig.state("failed_requests") == "0.0"

    rig.proxy.choose_fault = lambda: "short"
    await rig.poll()
    first = float(rig.state("failed_requests"))
    await rig.poll()
    assert 0 < first < float(rig.state("failed_requests")) < 100
    assert (rig.state("poll_time"), rig.state("line_load")) == ("unknown", "unknown")


def is_free(wiring):
    if wiring.transport != "serial":
        return not wiring.server.active_connections
    port = os.open(wiring.form["device"], os.O_RDWR | os.O_NOCTTY)
    try:
        fcntl.flock(port, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    finally:
        os.close(port)
    return True


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_pause_frees_the_port(
    hass, plant, transport, shared, caplog, monkeypatch
):
    monkeypatch.setattr(pool, "PORT_BLOCK_SECONDS", 0.8)
    rig = await plant.add(transport=transport, shared=shared)
    if rig.server.limits:
        rig.server.limits.block_time = 0.5
    assert "pause" not in rig.enabled
    await rig.enable("pause")
    await advance(hass, 31)
    assert not is_free(rig.wiring)
    await rig.set("pause", True)
    await until(lambda: is_free(rig.wiring))
    rig.instrument.requests.clear()
    for action, data in (("log_event", {"text": "x"}), ("get_batch", {"response": 1})):
        with pytest.raises(HomeAssistantError, match="is paused"):
            await rig.call(action, **data)
    await advance(hass, 3601)
    states = [rig.state(key) for key in ("pause", "connection", "limit_value_1")]
    assert states == ["on", "off", "unavailable"]
    assert not rig.instrument.requests

    rig.instrument.put_float(0x1A34, 70)
    await rig.set("pause", False)
    await rig.settle()
    assert (rig.state("pause"), rig.state("limit_value_1")) == ("off", "70.0")
    assert not rig.server.turned_away
    assert "ERROR" not in caplog.text


async def test_port_is_freed_with_the_last_instrument(hass, plant):
    units = {n: plant.instrument("datavu_5") for n in (1, 2)}
    wiring = await plant.wire(units, "serial")
    first, second = [await plant.connect("datavu_5", wiring, n) for n in units]
    await first.enable("pause")
    await first.set("pause", True)
    await second.poll()
    assert (second.state("connection"), is_free(wiring)) == ("on", False)
    await hass.config_entries.async_unload(second.entry.entry_id)
    assert is_free(wiring)


async def test_pause_lets_a_text_finish(plant):
    rig = await plant.add(transport="rtu_over_tcp")
    await rig.enable("pause")
    writing = asyncio.create_task(rig.call("set_batch", recipe="x" * 1000))
    await until(lambda: writes(rig.instrument))
    await rig.set("pause", True)
    await writing
    assert len(writes(rig.instrument)) == 5
