"""Changing a line's settings, and instruments that change their addresses."""

import asyncio

import pytest

from homeassistant.config_entries import ConfigEntryState

from ..plant import advance, issues, until
from .test_config_flow import flow

pytestmark = pytest.mark.usefixtures("fast_clock")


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


async def two_on_a_line(plant, transport="serial", models=("logoscreen_600",) * 2):
    units = {
        n: plant.instrument(model, serial=f"S{n}") for n, model in enumerate(models, 1)
    }
    wiring = await plant.wire(units, transport)
    return [
        await plant.connect(model, wiring, n, serial_number=f"S{n}")
        for n, model in enumerate(models, 1)
    ]


@pytest.mark.parametrize(
    ("transport", "change"),
    [
        ("serial", {"baudrate": 38400}),
        ("serial", {"stopbits": 2}),
        ("serial", {"shared": True}),
        ("rtu_over_tcp", {"baudrate": 38400}),
    ],
)
async def test_reconfiguring_one_entry_moves_its_whole_line(
    hass, plant, transport, change
):
    rigs = await two_on_a_line(plant, transport)
    hass.config_entries.async_update_entry(rigs[1].entry, title="*Kiln*")
    form = await flow(
        hass, {"transport": transport}, source="reconfigure", entry=rigs[0].entry
    )
    assert r"also carries: \*Kiln\*." in form["description_placeholders"]["line_note"]

    assert (await reconfigure(rigs[0], **change))["reason"] == "reconfigure_successful"
    for unit_id, rig in enumerate(rigs, 1):
        assert rig.entry.data.items() >= (change | {"unit_id": unit_id}).items()
        assert rig.state("fault") == "off"


async def test_failed_move_leaves_the_line_as_it_was(plant):
    rigs = await two_on_a_line(plant)
    result = await reconfigure(rigs[0], baudrate=38400, unit_id=9)
    assert result["errors"] == {"base": "no_answer"}
    for rig in rigs:
        assert (rig.entry.data["baudrate"], rig.state("fault")) == (115200, "off")


async def test_entry_that_joins_a_line_does_not_move_it(plant):
    rigs = await two_on_a_line(plant)
    newcomer = await plant.add(transport="serial")
    rigs[0].server.units[3] = newcomer.instrument
    result = await reconfigure(
        newcomer, **rigs[0].wiring.form | {"baudrate": 9600, "unit_id": 3}
    )
    assert result["errors"] == {"base": "line_settings_differ"}


def exchange(rigs):
    units = rigs[0].server.units
    units[1], units[2] = units[2], units[1]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("other", ["logoscreen_600", "fischer_touch"])
async def test_exchanged_addresses_are_followed(hass, plant, other, restart):
    rigs = await two_on_a_line(plant, models=("logoscreen_600", other))
    rigs[0].instrument.put_float(0x1006, 1.5)
    exchange(rigs)
    if not restart:
        await advance(hass, 301)
    for rig in rigs:
        await (rig.reload() if restart else rig.poll())
        await rig.settle()
    assert [rig.entry.data["unit_id"] for rig in rigs] == [2, 1]
    assert {rig.entry.state for rig in rigs} == {ConfigEntryState.LOADED}
    assert rigs[0].state("analog_input_1") == "1.5"
    assert not issues(hass)


async def test_reconfigure_takes_an_exchanged_address(plant):
    rigs = await two_on_a_line(plant)
    assert (await reconfigure(rigs[0], unit_id=2))["errors"] == {
        "base": "other_instrument"
    }
    exchange(rigs)
    assert (await reconfigure(rigs[0], unit_id=2))["reason"] == "reconfigure_successful"
    assert [(r.entry.data["unit_id"], r.state("fault")) for r in rigs] == [
        (2, "off"),
        (1, "off"),
    ]


async def test_displaced_entry_stays_until_its_instrument_is_found(plant):
    rigs = await two_on_a_line(plant)
    rigs[0].server.units = {2: rigs[0].instrument, 3: rigs[1].instrument}
    for rig, unit_id in zip(rigs, (2, 3), strict=True):
        assert (await reconfigure(rig, unit_id=unit_id))[
            "reason"
        ] == "reconfigure_successful"
    assert [(r.entry.data["unit_id"], r.state("fault")) for r in rigs] == [
        (2, "off"),
        (3, "off"),
    ]


async def test_reconfigure_keeps_the_password(plant):
    locked = plant.instrument("datavu_5", password=42)
    rig = await plant.add("datavu_5", instrument=locked, password=42)
    locked.lock()
    assert (await reconfigure(rig))["reason"] == "reconfigure_successful"
    assert (rig.entry.data["password"], rig.state("connection")) == (42, "on")


async def test_twins_without_serial_numbers_keep_their_addresses(plant):
    wiring = await plant.wire(
        {n: plant.instrument("datavu_5") for n in (1, 2)}, "serial"
    )
    first, _ = [await plant.connect("datavu_5", wiring, n) for n in (1, 2)]
    assert (await reconfigure(first, unit_id=2))["errors"] == {
        "base": "already_configured"
    }
