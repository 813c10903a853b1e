"""The manuals' example telegrams, byte for byte."""

import asyncio
import struct

import pytest

from ..plant import Plant
from ..proxy import with_crc

hexa = bytes.fromhex


async def exchange(port, request):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(request)
    try:
        return await asyncio.wait_for(reader.read(300), 0.3)
    except TimeoutError:
        return None
    finally:
        writer.close()


TEST = [0x5465, 0x7374, 0]
THREE_FLOATS = [0x1999, 0x4348, 0x4CCC, 0x4348, 0x2666, 0x4396]
DOUBLE = [0x4132, 0xD687, 0xE3D7, 0x0A3D]

# Model, registers, request, reply. The unit is the request's first byte.
# fmt: off
TELEGRAMS = [
    ("logoscreen_600", {}, "01 03 001B 0004 340E", "01 03 08 000A 000A 0001 0045 37E5"),
    ("logoscreen_600", {}, "01 06 1144 0001 0D23", "01 06 1144 0001 0D23"),  # Misprinted as 06 23.
    ("logoscreen_600", {}, "01 10 1218 0003 06 546573740000 22C5", "01 10 1218 0003 0577"),
    ("logoscreen_600", {0x11F1: [4]}, "01 03 11F1 0001 D0C5", "01 03 02 0004 B987"),
    ("logoscreen_600", {0x1006: [0x8000, 0x4409]}, "01 03 1006 0002 20CA", "01 03 04 8000 4409 20F5"),
    ("logoscreen_600", {0x10D5: [1]}, "01 03 10D5 0001 9132", "01 03 02 0001 7984"),
    ("logoscreen_600", {}, "01 06 1099 0001 9CE5", "01 86 08 43A6"),
    ("logoscreen_600", {0x1006: [0x8E52, 0x7DB4]}, "01 03 1006 0002 20CA", "01 03 04 8E52 7DB4 51ED"),
    ("logoscreen_aqua_500", {0x37: [0x1687, 0x4269]}, "14 03 0037 0002 7700", "14 03 04 1687 4269 FA1D"),
    ("logoscreen_aqua_500", {0x31: [1]}, "14 03 0031 0001 D700", "14 03 02 0001 7447"),
    ("logoscreen_aqua_500", {0x2F: [0x0F00]}, "0A 01 02F8 0004 BCFB", "0A 01 01 0F 13A8"),
    ("logoscreen_aqua_500", {0x35: THREE_FLOATS}, "14 03 0035 0006 D703", "14 03 0C 1999 4348 4CCC 4348 2666 4396 5047"),
    ("logoscreen_aqua_500", {}, "14 05 0330 FF00 8EB4", "14 05 0330 FF00 8EB4"),
    ("logoscreen_aqua_500", {}, "14 06 0033 0001 BAC0", "14 06 0033 0001 BAC0"),
    ("logoscreen_aqua_500", {}, "14 10 0033 0001 02 0001 90C3", "14 10 0033 0001 F303"),
    ("logoscreen_aqua_500", {0: [18]}, "01 03 0000 0001 840A", "01 03 02 0012 3849"),
    ("logoscreen_aqua_500", {0x35: [0x8000, 0x4409]}, "01 03 0035 0002 D405", "01 03 04 8000 4409 20F5"),
    ("logoscreen_aqua_500", {0x66: DOUBLE}, "01 03 0066 0004 A416", "01 03 08 4132 D687 E3D7 0A3D A4CD"),
    ("logoscreen_aqua_500", {7: [0x3133, 0x332E]}, "01 03 0007 0006 7409", "01 03 0C 3133 332E 3031 2E30 3120 0000 914D"),
    ("logoscreen_aqua_500", {}, "01 09 0000 0001 1C0B", "01 89 01 8650"),
    ("logoscreen_aqua_500", {0x35: [0x5000, 0x4843]}, "01 03 0035 0002 D405", "01 03 04 5000 4843 9CC2"),
    ("datavu_5", {0x37: [0x1687, 0x4269]}, "14 03 0037 0002 7700", "14 03 04 1687 4269 FA1D"),
    ("datavu_5", {0x4D: THREE_FLOATS}, "14 03 004D 0006 571A", "14 03 0C 1999 4348 4CCC 4348 2666 4396 5047"),
    ("datavu_5", {}, "14 06 0033 0001 BAC0", "14 06 0033 0001 BAC0"),
    ("datavu_5", {}, "14 03 0000 0001 86CF", "14 03 02 3230 A0F3"),
    ("datavu_5", {0x35: [0x8000, 0x4409]}, "14 03 0035 0002 D6C0", "14 03 04 8000 4409 6434"),
    ("datavu_5", {0x66: DOUBLE}, "14 03 0066 0004 A6D3", "14 03 08 4132 D687 E3D7 0A3D E1C1"),
    ("datavu_5", {}, "14 03 000E 0005 E6CF", "14 03 0A 4C53 3530 3063 6620 00AA 91D6"),
    ("datavu_5", {}, "14 03 1234 0001 C279", "14 83 02 D135"),
    ("datavu_5", {0x4D: [0x5000, 0x4843]}, "14 03 004D 0002 56D9", "14 03 04 5000 4843 D803"),
]
# For these examples the manuals print no CRC, or a wrong one.
PAYLOADS = [
    ("logoscreen_600", {0x1218: TEST}, "01 03 1218 0020", "01 03 40 54657374" + "00" * 60),
    ("datavu_5", {}, "14 10 0080 0003 06 546573740000", "14 10 0080 0003"),
    ("mtron_t_840", {}, "01 03 219C 0004", "01 03 08 000A 000A 0001 0045"),
    ("mtron_t_840", {}, "01 06 15F0 0001", "01 06 15F0 0001"),
    ("mtron_t_840", {}, "01 10 1209 0003 06 546573740000", "01 10 1209 0003"),
    ("mtron_t_840", {}, "01 06 1636 0001", "01 86 08"),
    ("fischer_touch", {8: [10]}, "01 04 0008 0001", "01 04 02 000A"),
    ("fischer_touch", {}, "01 11", "01 11 05 EA16 EA16 FF"),
    ("fischer_touch", {}, "01 08 0000 1234", "01 08 0000 1234"),
    ("fischer_touch", {24: [1, 0, 1, 0], 28: [0]}, "01 01 0000 0008", "01 01 01 45"),
    ("fischer_touch", {10032: [0x12]}, "01 16 2730 00F2 0001", "01 16 2730 00F2 0001"),
    ("fischer_touch", {}, "01 17 2730 0001 2730 0001 02 0005", "01 17 02 0005"),
    ("fischer_touch", {1008: [0xEA15]}, "01 2B 0E 01 00", "01 2B 0E 01 83 00 00 03 000C" + b"FISCHER GmbH\x01\x04EA15\x02\x04V1.0".hex()),
]
# fmt: on


async def test_simulator_answers_as_the_manuals_show(plant):
    cases = [(m, r, hexa(q), hexa(a)) for m, r, q, a in TELEGRAMS]
    cases += [(m, r, with_crc(hexa(q)), with_crc(hexa(a))) for m, r, q, a in PAYLOADS]
    for model, registers, request, reply in cases:
        instrument = Plant.instrument(model)
        for address, words in registers.items():
            instrument.put(address, words)
        wiring = await plant.wire({request[0]: instrument}, "rtu_over_tcp")
        assert await exchange(wiring.server.port, request) == reply, (
            model,
            request.hex(),
        )


@pytest.mark.parametrize(
    ("model", "address"), [("logoscreen_600", "001B"), ("mtron_t_840", "219C")]
)
async def test_modbus_tcp_example(plant, model, address):
    wiring = await plant.wire({255: plant.instrument(model)})
    reply = await exchange(
        wiring.server.port, hexa(f"0001 0000 0006 FF 03 {address} 0004")
    )
    assert reply == hexa("0001 0000 000B FF 03 08 000A 000A 0001 0045")


async def test_logoscreen_600_is_sent_the_manuals_bytes(plant):
    recorder = plant.instrument("logoscreen_600", version=1)
    recorder.put(0x1006, [0x8000, 0x4409])
    rig = await plant.add("logoscreen_600", "rtu_over_tcp", recorder, proxy=True)
    await rig.set("external_digital_input_1", True)
    await rig.set("text_variable_1", "Test")
    assert hexa("01 06 1144 0001 0D23") in rig.proxy.sent
    assert hexa("01 10 1218 0003 06 546573740000 22C5") in rig.proxy.sent

    await rig.enable("analog_input_1", only=True)
    await rig.poll()
    assert rig.proxy.sent[-1] == hexa("01 03 1006 0002 20CA")
    assert rig.proxy.received[-1] == hexa("01 03 04 8000 4409 20F5")
    assert rig.state("analog_input_1") == "550.0"


@pytest.mark.parametrize("model", ["logoscreen_aqua_500", "datavu_5"])
async def test_logoscreen_500_is_sent_the_manuals_bytes(plant, model):
    recorder = plant.instrument(model)
    recorder.put(0x37, [0x1687, 0x4269])
    recorder.put(0x66, DOUBLE)
    wiring = await plant.wire({0x14: recorder}, "rtu_over_tcp", proxy=True)
    rig = await plant.connect(model, wiring, 0x14)
    assert rig.state("counter_1") == "1234567.89"
    await rig.call("set_modbus_flag", state=True)
    assert hexa("14 06 0033 0001 BAC0") in rig.proxy.sent
    if model == "datavu_5":
        await rig.call("log_event", text="Test")
        assert hexa("14 10 0080 0003 06 546573740000 C8BF") in rig.proxy.sent

    await rig.enable("channel_2", only=True)
    await rig.poll()
    assert rig.proxy.sent[-1] == hexa("14 03 0037 0002 7700")
    assert rig.state("channel_2") == "58.272"


async def test_mtron_is_sent_the_manuals_payloads(plant):
    rig = await plant.add("mtron_t_840", "rtu_over_tcp", proxy=True)
    await rig.set("external_digital_input_1", True)
    await rig.set("batch_text_1", "Test")
    assert hexa("01 06 15F0 0001 4C35") in rig.proxy.sent
    assert with_crc(hexa("01 10 1209 0003 06 546573740000")) in rig.proxy.sent


@pytest.mark.parametrize(
    ("little_endian", "as_float", "as_integer"),
    [(False, "449A51EC", "0012D687"), (True, "EC519A44", "87D61200")],
)
async def test_fischer_byte_orders(plant, little_endian, as_float, as_integer):
    display = plant.instrument("fischer_touch", little_endian=little_endian)
    display.put(0, struct.unpack(">2H", hexa(as_float)))
    rig = await plant.add("fischer_touch", instrument=display)
    await rig.enable("switch_output_1_delay")
    assert rig.state("channel_1") == "1234.56"
    await rig.set("switch_output_1_delay", 1234567)
    assert struct.pack(">2H", *display.get(16007, 2)) == hexa(as_integer)
