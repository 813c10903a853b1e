"""The action that reads raw registers."""

import pytest

from homeassistant.exceptions import (
    HomeAssistantError,
    ServiceValidationError,
    Unauthorized,
)

from ..plant import reads


async def test_words_are_returned_in_each_interpretation(plant):
    rig = await plant.add()
    rig.instrument.put(0x1006, [0x8000, 0x4409, 0xFFFF, 0xFFFF, 0x4142])
    for address in ("0x1006", " 0X1006", "1006h", "4102", 4102):
        result = await rig.call("read_registers", True, address=address, count=5)
        assert result["words"] == [0x8000, 0x4409, 0xFFFF, 0xFFFF, 0x4142]
    assert (result["float"], result["integer"][:3]) == (
        [550.0, None],
        [-32768, 0x4409, -1],
    )
    assert (await rig.call("read_registers", True, address="A600", count=8))[
        "text"
    ] == "Pilsner"
    with pytest.raises(HomeAssistantError, match="exception 02"):
        await rig.call("read_registers", True, address=0)


async def test_byte_order_of_a_fischer(plant):
    display = plant.instrument("fischer_touch", little_endian=True)
    rig = await plant.add("fischer_touch", instrument=display)
    assert (await rig.call("read_registers", True, address=11185, count=2))[
        "float"
    ] == [50]


async def test_invalid_calls_send_nothing(plant, hass_read_only_user):
    recorder = plant.instrument("datavu_5", jbus=True)
    rig = await plant.add("datavu_5", instrument=recorder)
    recorder.requests.clear()
    for address, count, message in (
        ("0x7007", 1, "password"),
        ("0x7000", 9, "password"),
        ("here", 1, "no address"),
        (-1, 1, "no address"),
        ("0xFFFF", 1, "beyond"),
        (0, 126, "from 1 to 125"),
        (0, 0, "from 1 to 125"),
    ):
        with pytest.raises(ServiceValidationError, match=message):
            await rig.call("read_registers", True, address=address, count=count)
    with pytest.raises(Unauthorized):
        await rig.call("read_registers", True, hass_read_only_user, address=0)
    assert (await rig.call("read_registers", True, address="0x0E", count=5))[
        "text"
    ] == "LS500cf"
    assert reads(recorder) == [(0x0F, 5)]
