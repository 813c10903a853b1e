"""The simulator is as strict as the manuals, and other clients agree with it."""

import asyncio
import json
import re
import shutil
import sys

import pytest

from simulator.profiles import PROFILES
from simulator.server import PortLimits

from ..instruments.test_telegrams import exchange, hexa
from ..plant import until
from ..proxy import with_crc


def tcp_read(address, count=1, unit=255, number=1):
    return hexa(f"{number:04X} 0000 0006 {unit:02X} 03 {address:04X} {count:04X}")


@pytest.mark.parametrize(
    ("model", "quirks", "unlisted"),
    [
        (
            "logoscreen_600",
            {},
            [0x0000, 0x00B9, 0x0FFF, 0x1A94, 0x807F, 0xA25A, 0xA6F0],
        ),
        ("logoscreen_600", {"version": 1}, [0x1358, 0x1A04, 0x1A93]),
        ("mtron_t_840", {}, [0x000C, 0x101E, 0x10B3, 0x1205, 0x1329, 0x21A0, 0x32EC]),
        ("mtron_t_840", {"version": 2}, [0x27AC]),
        ("logoscreen_aqua_500", {}, [0x0029, 0x004D, 0x0080, 0x7007]),
        ("datavu_5", {}, [0x000D, 0x0065, 0x008B, 0x7007]),
        (
            "fischer_touch",
            {"channels": 2, "switch_outputs": 2},
            [52, 1015, 10070, 11203, 13000, 16018],
        ),
    ],
)
def test_unlisted_addresses_get_exception_02(model, quirks, unlisted):
    instrument = PROFILES[model](**quirks)
    for address in unlisted:
        assert instrument.answer(hexa(f"03 {address:04X} 0001")) == hexa("83 02"), (
            address
        )


async def test_silence(plant):
    units = {1: plant.instrument("logoscreen_600"), 2: plant.instrument("datavu_5")}
    port = (await plant.wire(units, "rtu_over_tcp")).server.port
    assert await exchange(port, with_crc(hexa("03 03 1006 0002"))) is None
    assert await exchange(port, hexa("01 03 1006 0002 20CB")) is None
    assert await exchange(port, with_crc(hexa("01 03 1006 0000"))) is None
    assert await exchange(port, with_crc(hexa("02 01 02F8 0004"))) is None
    assert await exchange(port, with_crc(hexa("FF 03 0000 0001"))) == with_crc(
        hexa("FF 03 02 3230")
    )


async def test_ethernet_port_serves_unit_255_to_two_clients(plant):
    server = (await plant.wire({255: plant.instrument("logoscreen_600")})).server
    clients = [
        await asyncio.open_connection("127.0.0.1", server.port) for _ in range(3)
    ]
    assert await clients[2][0].read(1) == b""
    for reader, writer in clients[:2]:
        writer.write(tcp_read(0x1006, unit=1))
        await asyncio.sleep(0.02)
        writer.write(tcp_read(0x001B))
        assert await reader.read(99) == hexa("0001 0000 0005 FF 03 02 000A")
    for _, writer in clients:
        writer.close()


async def test_ethernet_port_closes_when_idle_and_then_blocks(plant):
    assert (PortLimits().idle_time, PortLimits().block_time) == (30, 10)
    server = (await plant.wire({255: plant.instrument("logoscreen_600")})).server
    server.limits.idle_time, server.limits.block_time = 0.1, 2
    for turned_away in (0, 1):
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        assert await reader.read(1) == b""
        assert server.turned_away == turned_away
        writer.close()
    await asyncio.sleep(2)
    assert await exchange(server.port, tcp_read(0x001B))


@pytest.fixture
async def gateway(plant):
    units = {1: plant.instrument("logoscreen_600")}
    return (await plant.wire(units, gateway_wait=0.1)).server


async def test_gateway_takes_the_requests_of_all_clients_in_order(gateway):
    first, second = [
        await asyncio.open_connection("127.0.0.1", gateway.port) for _ in range(2)
    ]
    last = tcp_read(0x001B, unit=1, number=9)
    first[1].write(
        tcp_read(0, unit=5, number=7) + tcp_read(0, unit=6, number=8) + last[:9]
    )
    await until(lambda: gateway.asked)
    second[1].write(tcp_read(0x001B, unit=1))
    assert await second[0].read(99) == hexa("0001 0000 0005 01 03 02 000A")
    assert gateway.asked == [5, 6, 1]
    first[1].write(last[9:])
    assert await first[0].readexactly(29) == hexa(
        "0007 0000 0003 05 83 0B 0008 0000 0003 06 83 0B 0009 0000 0005 01 03 02 000A"
    )
    assert (gateway.longest_queue, gateway.backlog) == (2, 0)
    for _, writer in (first, second):
        writer.close()


async def test_gateway_works_on_for_a_client_that_has_gone(gateway):
    _, writer = await asyncio.open_connection("127.0.0.1", gateway.port)
    writer.write(b"".join(tcp_read(0, unit=unit) for unit in (2, 3, 4)))
    writer.close()
    await until(lambda: gateway.asked and not gateway.backlog)
    assert (gateway.asked, gateway.longest_queue) == ([2, 3, 4], 3)


async def test_gateway_drops_a_client_without_a_header(gateway):
    reader, writer = await asyncio.open_connection("127.0.0.1", gateway.port)
    writer.write(with_crc(hexa("01 03 1006 0002")))
    assert await reader.read(1) == b""
    assert not gateway.asked
    writer.close()


@pytest.mark.parametrize(
    ("model", "code"), [("logoscreen_aqua_500", "03"), ("datavu_5", "02")]
)
def test_wrong_password_blocks_the_right_one(model, code):
    recorder = PROFILES[model](password=42)
    assert recorder.answer(hexa("03 0035 0002")) == hexa(f"83 {code}")
    assert recorder.answer(hexa("06 7007 0029")) == hexa(f"86 {code}")
    assert recorder.answer(hexa("06 7007 002A")) == hexa(f"86 {code}")
    assert recorder.answer(hexa("03 7008 0001")) == hexa("03 02 0001")


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
@pytest.mark.parametrize("transport", ["tcp", "serial"])
async def test_mbpoll_reads_what_home_assistant_shows(plant, transport):
    rig = await plant.add(transport=transport)
    shown = [float(rig.state(f"analog_input_{n}")) for n in (1, 2, 3, 4)]
    await plant.hass.config_entries.async_unload(rig.entry.entry_id)
    form = rig.wiring.form
    if transport == "tcp":
        target = f"-m tcp -a 255 -p {form['port']} 127.0.0.1"
    else:
        target = f"-m rtu -a 1 -P none {form['device']}"
    process = await asyncio.create_subprocess_exec(
        *f"mbpoll -1 -0 -r 0x1006 -c 4 -t 4:float {target}".split(),
        stdout=asyncio.subprocess.PIPE,
    )
    output = (await process.communicate())[0].decode()
    assert [float(value) for value in re.findall(r"\]:\s+(\S+)", output)] == shown


async def simulate(*arguments):
    pipe = asyncio.subprocess.PIPE
    return await asyncio.create_subprocess_exec(
        sys.executable,
        "-m",
        "simulator",
        *map(str, arguments),
        stdout=pipe,
        stderr=pipe,
    )


async def test_command_serves_moving_values_until_stopped(plant):
    process = await simulate(
        "logoscreen_600",
        "datavu_5",
        "--transport",
        "rtu_over_tcp",
        "--port",
        0,
        "--jbus",
    )
    port = int(re.search(rb":(\d+), unit 1", await process.stdout.readline())[1])
    request = with_crc(hexa("01 03 1006 0008"))
    first = await exchange(port, request)
    await asyncio.sleep(0.5)
    assert await exchange(port, request) != first
    assert b"LS500cf" in await exchange(port, with_crc(hexa("02 03 000F 0005")))

    second = await simulate("--port", port)
    assert f"Port {port} is already in use".encode() in (await second.communicate())[1]
    process.terminate()
    await process.communicate()
    assert process.returncode == 0


async def test_command_serves_a_gateway(plant):
    process = await simulate("--gateway-wait", 0, "--port", 0)
    port = int(re.search(rb":(\d+), unit 1\n", await process.stdout.readline())[1])
    assert await exchange(port, tcp_read(0, unit=2)) == hexa("0001 0000 0003 02 83 0B")
    process.terminate()
    await process.communicate()

    process = await simulate("--gateway-wait", 1, "--transport", "rtu_over_tcp")
    assert b"Only a Modbus TCP gateway" in (await process.communicate())[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "no readable JSON"),
        (json.dumps({"data": {}}), "not the diagnostics"),
        (None, "neither a file"),
    ],
)
async def test_command_names_what_is_wrong_with_a_file(tmp_path, content, message):
    if content:
        (tmp_path / "report.json").write_text(content)
    process = await simulate(tmp_path / "report.json")
    assert message in (await process.communicate())[1].decode()
    assert process.returncode == 1
