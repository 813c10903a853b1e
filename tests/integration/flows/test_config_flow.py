"""Adding an instrument, and changing its connection."""

import asyncio
import fcntl
import os
import socket
import sys

from modbus_connection import ModbusSerialParams
import pytest

from homeassistant.components import modbus
from homeassistant.config_entries import ConfigEntryState
from simulator.instrument import Instrument
from simulator.profiles import PROFILES

from ..plant import DOMAIN, SERIALS, TRANSPORTS, Rig, writes

pytestmark = pytest.mark.usefixtures("fast_clock")


async def flow(hass, *forms, source="user", entry=None, result=None):
    flows = hass.config_entries.flow
    context = {"source": source} | ({"entry_id": entry.entry_id} if entry else {})
    result = result or await flows.async_init(DOMAIN, context=context)
    for form in forms:
        result = await flows.async_configure(result["flow_id"], form)
    await hass.async_block_till_done(wait_background_tasks=True)
    return result


def suggested(result):
    return {
        str(key): key.description["suggested_value"]
        for key in result["data_schema"].schema
        if key.description
    }


def defaults(result):
    return {
        str(key): key.default()
        for key in result["data_schema"].schema
        if callable(key.default)
    }


def free_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        return unused.getsockname()[1]


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("model", PROFILES)
async def test_every_model_is_recognized_by_reads(hass, plant, model, transport):
    instrument = plant.instrument(model)
    unit_id = 255 if transport == "tcp" and instrument.has_ethernet else 7
    wiring = await plant.wire({unit_id: instrument}, transport)
    result = await flow(
        hass, {"transport": transport}, {**wiring.form, "unit_id": unit_id}
    )

    entry = result["result"]
    assert entry.state is ConfigEntryState.LOADED
    assert (entry.data["model"], entry.unique_id) == (model, SERIALS[model])
    assert not writes(instrument)
    assert wiring.server.turned_away == 0
    rig = Rig(hass, entry, instrument, wiring)
    assert all(
        entity.unique_id.startswith(SERIALS[model] or entry.entry_id)
        for entity in rig.entities.values()
    )
    assert "unavailable" not in {rig.state(key) for key in rig.enabled}


@pytest.mark.parametrize(
    ("model", "transport", "expected"),
    [
        ("auto", "tcp", {"port": 502, "unit_id": 255}),
        ("datavu_5", "tcp", {"port": 502, "unit_id": 1}),
        ("mtron_t_840", "rtu_over_tcp", {"port": 502, "unit_id": 1, "baudrate": 9600}),
        (
            "datavu_5",
            "serial",
            {"unit_id": 1, "baudrate": 38400, "parity": "none", "stopbits": 1},
        ),
        (
            "fischer_touch",
            "serial",
            {"unit_id": 1, "baudrate": 9600, "parity": "even", "stopbits": 1},
        ),
    ],
)
async def test_defaults_suit_model_and_transport(
    hass, plant, model, transport, expected
):
    result = await flow(hass, {"model": model, "transport": transport})
    assert defaults(result) == expected | {"shared": False, "search": False}


@pytest.mark.parametrize(
    "pasted",
    ["127.000.000.001:{}", " 127.0.0.1:{} ", "127.0.0.1 : {}", "tcp://127.0.0.1:{}/"],
)
async def test_pasted_host(hass, plant, pasted):
    port = (await plant.wire({255: plant.instrument("logoscreen_600")})).server.port
    result = await flow(hass, {}, {"host": pasted.format(port)})
    assert (result["data"]["host"], result["data"]["port"]) == ("127.0.0.1", port)


@pytest.mark.parametrize(
    "host",
    [
        "",
        "a b",
        "127.0.0.1:70000",
        "127.0.0.1:0",
        "127.0.0.1:x",
        "a..b",
        "127.1",
        "0x7f.0.0.1",
        "127.0.0.0010",
        "127.0.0.256",
    ],
)
async def test_invalid_host(hass, plant, host):
    assert (await flow(hass, {}, {"host": host}))["errors"] == {"base": "invalid_host"}


@pytest.mark.parametrize("shared", [False, True])
async def test_padded_host_is_decimal(hass, plant, shared, other_hosts):
    wiring = await plant.wire({n: plant.instrument("datavu_5") for n in (1, 2)})
    other_hosts["127.0.0.10"] = wiring.server.port
    form = {"host": "127.000.000.010", "shared": shared}
    result = await flow(hass, {}, wiring.form | form | {"unit_id": 1})
    assert result["data"]["host"] == "127.0.0.10"
    # An entry of 1.0.0 holds the host as it was typed.
    rig = await plant.connect("datavu_5", wiring, 2, **form)
    assert rig.entry.state is ConfigEntryState.LOADED


async def test_form_keeps_its_input_through_each_error(hass, plant):
    line = await plant.wire(
        {1: plant.instrument("datavu_5"), 2: plant.instrument("logoscreen_600")},
        "rtu_over_tcp",
    )
    result = await flow(hass, {"model": "logoscreen_600", "transport": "rtu_over_tcp"})
    for change, error in (
        ({"port": free_port()}, "cannot_connect"),
        ({"unit_id": 9}, "no_answer"),
        ({"unit_id": 1}, "wrong_model"),
    ):
        result = await flow(hass, line.form | change, result=result)
        assert result["errors"] == {"base": error}
        assert suggested(result).items() >= (line.form | change).items()
    assert result["description_placeholders"]["model"] == "DataVU 5"
    result = await flow(hass, line.form | {"unit_id": 2}, result=result)
    assert result["type"] == "create_entry"


async def test_tcp_port_with_two_other_clients_is_busy(hass, plant):
    wiring = await plant.wire({255: plant.instrument("logoscreen_600")})
    others = [
        await asyncio.open_connection("127.0.0.1", wiring.server.port) for _ in range(2)
    ]
    assert (await flow(hass, {}, wiring.form))["errors"] == {"base": "tcp_port_busy"}
    for _, writer in others:
        writer.close()


async def test_serial_port_errors(hass, plant, tmp_path):
    wiring = await plant.wire({1: plant.instrument("logoscreen_600")}, "serial")
    result = await flow(
        hass, {"transport": "serial"}, {"device": str(tmp_path / "nothing")}
    )
    assert result["errors"] == {"base": "serial_port_missing"}

    result = await flow(hass, {"device": os.devnull}, result=result)
    assert result["errors"] == {"base": "serial_settings"}

    holder = os.open(wiring.form["device"], os.O_RDWR | os.O_NOCTTY)
    fcntl.flock(holder, fcntl.LOCK_EX)
    result = await flow(hass, wiring.form, result=result)
    os.close(holder)
    assert result["errors"] == {"base": "serial_port_busy"}

    # A pseudo-terminal rejects parity.
    result = await flow(hass, wiring.form | {"parity": "even"}, result=result)
    assert result["errors"] == {"base": "serial_settings"}
    assert (await flow(hass, wiring.form, result=result))["type"] == "create_entry"


class Stranger(Instrument):
    def __init__(self, word, ranges):
        super().__init__()
        for first, last in ranges:
            self.add(first, last)
        self.registers = dict.fromkeys(self.registers, word)


@pytest.mark.parametrize(
    "stranger",
    [
        (0, []),
        (0, [(0, 0xFFFF)]),
        (1, [(0, 0xFFFF)]),
        (0xFFFF, [(0, 0xFFFF)]),
        (5, [(0, 0x40), (0x1000, 0x1400)]),
    ],
    ids=["refuses all", "all zeros", "all ones", "all bits", "another JUMO product"],
)
async def test_unknown_device_is_not_guessed(hass, plant, stranger):
    device = Stranger(*stranger)
    wiring = await plant.wire({255: device})
    assert (await flow(hass, {}, wiring.form))["errors"] == {"base": "unknown_device"}
    assert not writes(device)


async def test_duplicate_by_serial_number(hass, plant):
    rig = await plant.add()
    other_way = await plant.wire({1: rig.instrument}, "rtu_over_tcp")
    result = await flow(hass, {"transport": "rtu_over_tcp"}, other_way.form)
    assert result["errors"] == {"base": "already_configured"}


async def test_without_serial_numbers_the_address_tells_duplicates(hass, plant):
    wiring = await plant.wire(
        {n: plant.instrument("datavu_5") for n in (1, 2)}, "serial"
    )
    await plant.connect("datavu_5", wiring, 1)
    alias = {**wiring.form, "device": os.path.realpath(wiring.form["device"])}  # noqa: ASYNC240
    result = await flow(hass, {"model": "datavu_5", "transport": "serial"}, alias)
    assert result["errors"] == {"base": "already_configured"}

    result = await flow(hass, alias | {"unit_id": 2, "baudrate": 9600}, result=result)
    assert result["errors"] == {"base": "line_settings_differ"}
    result = await flow(hass, alias | {"unit_id": 2}, result=result)
    assert result["result"].state is ConfigEntryState.LOADED


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_shared_link_is_the_modbus_integrations(hass, plant, transport):
    wiring = await plant.wire({1: plant.instrument("fischer_touch")}, transport)
    form = {**wiring.form, "unit_id": 1, "shared": True}
    entry = (
        await flow(hass, {"model": "fischer_touch", "transport": transport}, form)
    )["result"]
    assert entry.state is ConfigEntryState.LOADED
    assert [
        info.units for info in modbus.connection.async_get_connection_info(hass)
    ] == [{entry.entry_id: [1]}]


async def test_serial_proxy_is_shared_without_asking(hass, plant):
    wiring = await plant.wire({1: plant.instrument("logoscreen_600")}, "rtu_over_tcp")
    form = {"device": f"socket://127.0.0.1:{wiring.server.port}"}
    async with modbus.async_get_temporary_unit(
        hass, ModbusSerialParams(**form, baudrate=1200), 3
    ):
        result = await flow(hass, {"transport": "serial"}, form)
        assert result["errors"] == {"base": "line_settings_differ"}
    assert (await flow(hass, form, result=result))[
        "result"
    ].state is ConfigEntryState.LOADED


@pytest.mark.parametrize("model", ["logoscreen_600", "mtron_t_840"])
async def test_reconfigure_keeps_entities(hass, plant, model):
    rig = await plant.add(model)
    before = {
        key: (entity.id, entity.entity_id) for key, entity in rig.entities.items()
    }
    wiring = await plant.wire({1: rig.instrument}, "serial")
    result = await flow(
        hass,
        {"transport": "serial"},
        wiring.form,
        source="reconfigure",
        entry=rig.entry,
    )

    assert result["reason"] == "reconfigure_successful"
    assert "host" not in rig.entry.data
    assert rig.entry.state is ConfigEntryState.LOADED
    assert {
        key: (entity.id, entity.entity_id) for key, entity in rig.entities.items()
    } == before
    rig.server.hang_up()
    await rig.poll()
    assert rig.state("fault") == "off"


async def test_reconfigure_refuses_another_instrument(hass, plant):
    rig = await plant.add()
    wiring = await plant.wire({255: plant.instrument("logoscreen_600", serial="77")})
    result = await flow(hass, {}, source="reconfigure", entry=rig.entry)
    assert defaults(result)["port"] == rig.server.port
    result = await flow(hass, wiring.form, result=result)
    assert result["errors"] == {"base": "other_instrument"}
    assert rig.entry.data["port"] == rig.server.port


async def test_reconfigure_changes_the_speed_of_the_entrys_own_line(hass, plant):
    rig = await plant.add(transport="serial")
    form = rig.wiring.form | {"baudrate": 38400}
    result = await flow(
        hass,
        {"transport": "serial"},
        form | {"unit_id": 9},
        source="reconfigure",
        entry=rig.entry,
    )
    assert result["errors"] == {"base": "no_answer"}
    assert rig.entry.state is ConfigEntryState.LOADED

    assert (await flow(hass, form, result=result))["reason"] == "reconfigure_successful"
    assert rig.entry.data["baudrate"] == 38400
    assert rig.entry.state is ConfigEntryState.LOADED


async def test_serial_port_needs_no_pyserial(plant, monkeypatch):
    monkeypatch.delitem(sys.modules, "serial", raising=False)
    monkeypatch.delattr("pymodbus.transport.serialtransport.serial", raising=False)
    rig = await plant.add(transport="serial")
    assert rig.state("analog_input_1") == "65.0"


@pytest.mark.parametrize("unit_id", [7, 255])
async def test_datavu_is_asked_for_its_own_address(hass, plant, unit_id):
    wiring = await plant.wire({7: plant.instrument("datavu_5")})
    result = await flow(hass, {}, wiring.form)
    assert result["errors"] == {"base": "own_address_needed"}
    result = await flow(hass, wiring.form | {"unit_id": unit_id}, result=result)
    assert result["result"].state is ConfigEntryState.LOADED
