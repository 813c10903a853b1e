"""Rounding a channel's state."""

import random

import pytest

from ..plant import advance


async def rounded(plant, decimals, *keys):
    rig = await plant.add()
    await rig.options(
        {"next_step_id": "channels"}, {"channels": list(keys)}, {"decimals": decimals}
    )
    return rig


async def shown(rig, value):
    rig.instrument.put_float(0x1006, value)
    await rig.poll()
    return rig.state("analog_input_1")


@pytest.mark.parametrize(
    ("decimals", "value", "state"),
    [(1, 21.3412, "21.3"), (0, 21.6, "22"), (2, -0.001, "0.0"), (1, 8e37, "unknown")],
)
async def test_state_is_rounded(plant, decimals, value, state):
    rig = await rounded(plant, decimals, "analog_input_1")
    assert await shown(rig, value) == state


async def test_counter_and_other_channels_keep_their_digits(plant):
    rig = await rounded(plant, 1, "counter_1")
    rig.instrument.put_float(0x1026, 2000.125)
    assert await shown(rig, 21.3412) == "21.3412"
    assert rig.state("counter_1") == "2000.125"


@pytest.mark.parametrize("middle", [20.0, 20.05])
async def test_noise_makes_few_states(plant, middle):
    rig = await rounded(plant, 1, "analog_input_1")
    chance, states = random.Random(1), rig.record("analog_input_1")
    for _ in range(200):
        value = middle + chance.uniform(-0.045, 0.045)
        assert abs(float(await shown(rig, value)) - value) < 0.1
    assert len(states) == 1


async def test_steady_value_reaches_the_screens_digit(hass, plant):
    rig = await rounded(plant, 1, "analog_input_1")
    assert [await shown(rig, v) for v in (20.0, 20.1, 20.18)] == [
        "20.0",
        "20.1",
        "20.1",
    ]
    await advance(hass, 61)
    assert rig.state("analog_input_1") == "20.2"
