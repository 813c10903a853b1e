"""Sharing the Modbus integration's connection with other integrations."""

import asyncio
import os
import time

from modbus_connection import ModbusSerialParams
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from homeassistant.components import modbus
from homeassistant.config_entries import ConfigEntryState

from ..flows.test_config_flow import flow
from ..plant import until

pytestmark = pytest.mark.usefixtures("fast_clock")


@pytest.fixture
async def line(hass, plant):
    """Return a line with a recorder, and another integration's unit 2 on it."""
    units = {n: plant.instrument("logoscreen_600") for n in (1, 2)}
    wiring = await plant.wire(units, "rtu_over_tcp", proxy=True)
    other = MockConfigEntry(domain="other")
    other.add_to_hass(hass)
    device = f"socket://127.0.0.1:{wiring.proxy.port}"
    params = ModbusSerialParams(device=device, baudrate=115200)
    yield wiring, modbus.async_get_unit(hass, other, params, 2)
    await other._async_process_on_unload(hass)  # noqa: SLF001


@pytest.mark.parametrize(
    ("theirs", "ours", "meanwhile"),
    [(None, 2, 10), (25, 2, 25), (1, 2, 10), (None, 20, 20)],
)
async def test_other_integrations_time_out_is_never_shortened(
    hass, plant, line, theirs, ours, meanwhile
):
    wiring, unit = line
    unit.require_timeout(theirs)
    # The library has no public way to get the time-out in force.
    connection = unit._conn  # noqa: SLF001
    rig = await plant.connect(
        "logoscreen_600", wiring, 1, shared=True, options={"timeout": ours}
    )
    result = await flow(
        hass,
        {"transport": "rtu_over_tcp"},
        wiring.form,
        source="reconfigure",
        entry=rig.entry,
    )
    assert result["reason"] == "reconfigure_successful"
    assert int(connection._timeout) == meanwhile  # noqa: SLF001
    assert list(connection._pacer._unit_spacing) == [1]  # noqa: SLF001

    await hass.config_entries.async_remove(rig.entry.entry_id)
    assert connection._timeout == (theirs or 10)  # noqa: SLF001
    assert not connection._pacer._unit_spacing  # noqa: SLF001


async def test_other_integrations_slow_request_fails_neither_side(plant, line):
    wiring, unit = line
    rig = await plant.connect(
        "logoscreen_600", wiring, 1, shared=True, options={"timeout": 1}
    )
    wiring.proxy.faults.append(1.5)
    theirs = asyncio.create_task(unit.read_holding_registers(0x001B, 4))
    await until(lambda: not wiring.proxy.faults)
    rig.instrument.put_float(0x1006, 1.5)
    await rig.poll()
    assert await theirs == [10, 10, 1, 69]
    assert rig.state("analog_input_1") == "1.5"


async def test_port_that_is_slow_to_close_is_waited_for(hass, plant, monkeypatch):
    def slow_close(descriptor):
        time.sleep(0.4)
        os.close(descriptor)

    monkeypatch.setattr("serialx.descriptor_transport._safe_close", slow_close)
    wiring = await plant.wire({1: plant.instrument("datavu_5")}, "serial", proxy=True)
    form = wiring.form | {"shared": True}
    entry = (await flow(hass, {"transport": "serial"}, form))["result"]
    assert entry.state is ConfigEntryState.LOADED
    assert await hass.config_entries.async_reload(entry.entry_id)

    # Two failures in a row reopen the port.
    wiring.proxy.faults.extend(["short", "short"])
    await entry.runtime_data.async_refresh()
    assert entry.runtime_data.last_update_success

    form["shared"] = False
    result = await flow(
        hass, {"transport": "serial"}, form, source="reconfigure", entry=entry
    )
    assert result["reason"] == "reconfigure_successful"
    assert entry.state is ConfigEntryState.LOADED
