"""Faults of cheap gateways, on the integration's own and the shared connection."""

import asyncio
from collections import Counter
from itertools import count
import logging
import time

import pytest

from custom_components import paperless_recorder as integration
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import CoreState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from ..flows.test_config_flow import flow
from ..plant import DOMAIN, TRANSPORTS, advance, until, writes
from ..proxy import EXCEPTIONS

pytestmark = [
    pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"]),
    pytest.mark.usefixtures("fast_clock"),
]


def for_a_while(fault, seconds):
    end = time.monotonic() + seconds
    return lambda: fault if time.monotonic() < end else None


@pytest.mark.parametrize("transport", ["tcp", "serial"])
async def test_exception_for_half_a_second_is_waited_out(plant, transport, shared):
    rig = await plant.add(
        "datavu_5", transport, proxy=True, shared=shared, options={"timeout": 2}
    )
    states = rig.record("channel_1")
    for step, fault in enumerate(("busy", "failure", "no_path", "gateway_error")):
        rig.instrument.put_float(0x35, step)
        rig.proxy.choose_fault = for_a_while(fault, 0.5)
        await rig.poll()
    assert [state.state for state in states] == ["0.0", "1.0", "2.0", "3.0"]


async def test_lasting_exception_is_named(plant, shared, caplog, short_waits):
    rig = await plant.add("datavu_5", proxy=True, shared=shared)
    for fault, code in EXCEPTIONS.items():
        if shared and fault == "busy":
            continue  # tmodbus retries "busy" by itself, and never reports it.
        caplog.clear()
        rig.proxy.choose_fault = lambda fault=fault: fault
        await rig.poll()
        assert rig.state("channel_1") == "unavailable"
        assert f"exception {code:02X}" in caplog.text
        assert "termination" not in caplog.text
        rig.proxy.choose_fault = lambda: None
        await rig.poll()
        assert rig.state("channel_1") != "unavailable"


async def test_form_names_the_exception(hass, plant, shared, short_waits):
    wiring = await plant.wire({1: plant.instrument("datavu_5")}, proxy=True)
    wiring.proxy.choose_fault = lambda: "no_path"
    result = await flow(hass, {}, wiring.form | {"unit_id": 1, "shared": shared})
    assert result["errors"] == {"base": "gateway_path"}


async def test_failure_at_one_address_affects_only_its_entities(
    plant, shared, short_waits
):
    rig = await plant.add("datavu_5", proxy=True, shared=shared)
    rig.proxy.choose_fault = lambda: (
        "failure" if rig.proxy.sent[-1][8:10] == b"\x00\x66" else None
    )
    await rig.poll()
    assert rig.state("counter_1") == "unavailable"
    assert rig.state("channel_1") != "unavailable"


async def test_exception_to_a_write_is_named_and_repeats_no_event(plant, shared):
    rig = await plant.add("datavu_5", proxy=True, shared=shared)
    rig.proxy.faults.append("failure")
    with pytest.raises(HomeAssistantError, match="exception 04"):
        await rig.call("log_event", text="Once")
    assert len(writes(rig.instrument)) == 1


def every(number, fault):
    replies = count(1)
    return lambda: fault if next(replies) % number == 0 else None


@pytest.mark.parametrize("unit_id", [1, 255])
async def test_previous_data_under_the_current_header(plant, shared, unit_id):
    wiring = await plant.wire({unit_id: plant.instrument("mtron_t_840")}, proxy=True)
    rig = await plant.connect("mtron_t_840", wiring, unit_id, shared=shared)
    points = {"external_analog_input_1": 0x1047, "actual_value_1": 0x223C}
    await rig.enable(*points, only=True)
    wiring.proxy.choose_fault = every(7, "previous")
    for step in range(12):
        for address in points.values():
            rig.instrument.put_float(address, address + step)
        await rig.poll()
        assert [float(rig.state(key)) - at for key, at in points.items()] == [step] * 2


@pytest.mark.parametrize("before", [None, "lost"])
async def test_previous_data_of_another_instrument(plant, shared, before):
    units = {n: plant.instrument("datavu_5") for n in (1, 2)}
    wiring = await plant.wire(units, proxy=True)
    rigs = [await plant.connect("datavu_5", wiring, n, shared=shared) for n in units]
    for rig in rigs:
        await rig.enable("channel_1", only=True)
    for number, unit in units.items():
        unit.put_float(0x35, number)
    wiring.proxy.faults.extend([before, "previous"])
    await asyncio.gather(*(rig.poll() for rig in rigs))
    assert [rig.state("channel_1") for rig in rigs] == ["1.0", "2.0"]


@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp"])
async def test_unresponsive_connection_is_reopened(hass, plant, transport, shared):
    options = {"scan_interval": 5}
    rig = await plant.add(
        "datavu_5", transport, proxy=True, shared=shared, options=options
    )
    rig.proxy.cut_power()
    await rig.poll()
    assert rig.state("channel_1") != "unavailable"

    # However long the gateway was off, the second try after its return uses a new
    # socket.
    rig.instrument.silent = True
    for _ in range(5):
        await rig.poll()
    rig.proxy.cut_power()
    rig.instrument.silent = False
    for _ in range(3):
        await advance(hass, 6)
    assert rig.state("channel_1") != "unavailable"


async def test_silent_instruments_do_not_delay_the_start(
    hass, plant, shared, monkeypatch
):
    assert integration.START_UP_GRACE < 5
    monkeypatch.setattr(integration, "START_UP_GRACE", 0.5)
    units = {n: plant.instrument("datavu_5") for n in range(1, 5)}
    wiring = await plant.wire(units, "rtu_over_tcp")
    settings = {"shared": shared, "options": {"timeout": 5}}
    entries = [plant.entry("datavu_5", wiring, n, **settings) for n in units]
    for unit in units.values():
        unit.silent = True
    hass.set_state(CoreState.not_running)
    await async_setup_component(hass, DOMAIN, {})
    assert {entry.state for entry in entries} == {ConfigEntryState.SETUP_RETRY}
    assert sum(len(unit.requests) for unit in units.values()) <= len(units)

    for unit in units.values():
        unit.silent = False
    await hass.async_start()
    await until(lambda: {e.state for e in entries} == {ConfigEntryState.LOADED})


async def test_slow_instrument_that_answers_loads_at_the_start(
    hass, plant, shared, monkeypatch
):
    monkeypatch.setattr(integration, "START_UP_GRACE", 2)
    wiring = await plant.wire({1: plant.instrument("datavu_5")}, proxy=True)
    wiring.proxy.faults.extend([None, 2.1])
    hass.set_state(CoreState.not_running)
    rig = await plant.connect(
        "datavu_5", wiring, 1, shared=shared, options={"timeout": 5}
    )
    assert rig.entry.state is ConfigEntryState.LOADED


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_heartbeat_does_not_fill_the_log(plant, transport, shared, caplog):
    rig = await plant.add("datavu_5", transport, proxy=True, shared=shared)
    caplog.clear()
    for step in range(6):
        rig.proxy.heartbeat()
        await asyncio.sleep(0.02)
        rig.instrument.put_float(0x35, step)
        await rig.poll()
        assert rig.state("channel_1") == f"{step}.0"
    assert sum(r.levelno >= logging.WARNING for r in caplog.records) <= shared


async def test_closed_port_is_logged_once(plant, shared, caplog, other_hosts):
    wiring = await plant.wire({1: plant.instrument("datavu_5")})
    other_hosts["gateway"] = wiring.server.port
    rig = await plant.connect("datavu_5", wiring, 1, host="gateway", shared=shared)
    other_hosts.clear()
    wiring.server.hang_up()
    caplog.clear()
    for _ in range(4):
        await rig.poll()
    logged = Counter(r.name for r in caplog.records if r.levelno >= logging.WARNING)
    assert set(logged.values()) == {1}
    assert "pymodbus.logging" not in logged
