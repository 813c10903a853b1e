"""Changing a line's settings, and instruments that change their addresses."""

import asyncio

import pytest

from homeassistant.config_entries import ConfigEntryState

from .plant import until
from .test_config_flow import flow


async def reconfigure(rig, transport=None, **changes):
    transport = transport or rig.wiring.transport
    form = {**rig.wiring.form, "unit_id": rig.entry.data["unit_id"], **changes}
    return await flow(
        rig.hass, {"transport": transport}, form, source="reconfigure", entry=rig.entry
    )


@pytest.mark.parametrize("when", ["unloading", "probing"])
@pytest.mark.parametrize("how", ["dialog closed", "request dropped"])
async def test_cancelled_reconfigure_brings_the_entry_back(hass, plant, how, when):
    rig = await plant.add(transport="serial", options={"timeout": 30})
    flows = hass.config_entries.flow
    form = await flow(
        hass, {"transport": "serial"}, source="reconfigure", entry=rig.entry
    )
    rig.instrument.requests.clear()
    rig.instrument.silent = when == "probing"
    step = hass.async_create_task(
        flows.async_configure(form["flow_id"], rig.wiring.form | {"baudrate": 38400})
    )
    if when == "probing":
        await until(lambda: rig.instrument.requests)
    assert rig.entry.state is not ConfigEntryState.LOADED
    rig.instrument.silent = False
    if how == "dialog closed":
        flows.async_abort(form["flow_id"])
    else:
        step.cancel()
    await asyncio.wait([step])
    await rig.settle()
    assert rig.entry.state is ConfigEntryState.LOADED
    assert (rig.entry.data["baudrate"], rig.state("fault")) == (115200, "off")
