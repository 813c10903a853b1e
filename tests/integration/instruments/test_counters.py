"""A drop in a counter, which Home Assistant's statistics would take for a reset."""

from functools import partial

import pytest

ABSENT = "unavailable"


async def states_of(rig, key, put, values):
    states = []
    for value in values:
        put(value)
        await rig.poll()
        states.append(ABSENT if rig.state(key) == ABSENT else float(rig.state(key)))
    return states


@pytest.mark.parametrize(
    ("read", "shown"),
    [
        ([50000, 0, 50001], [50000, ABSENT, 50001]),
        ([50000, 0, 50001, 7, 50001], [50000, ABSENT, 50001, ABSENT, 50001]),
        ([50000, 0, 0, 1], [50000, ABSENT, 0, 1]),
        ([50000, 0, 3, 0, 4], [50000, ABSENT, 3, ABSENT, 4]),
        ([9, 8, 7, 6], [9, ABSENT, 7, 6]),
    ],
)
async def test_counter_drop_shows_only_after_a_second_poll(plant, read, shown):
    cold_store = plant.instrument("datavu_5")
    cold_store.put_counter(1, 0)
    rig = await plant.add("datavu_5", instrument=cold_store)
    put = partial(cold_store.put_counter, 1)
    assert await states_of(rig, "counter_1", put, read) == shown


async def test_counter_drop_during_a_reload_is_withheld(plant):
    rig = await plant.add("datavu_5")
    rig.instrument.put_counter(1, 0)
    states = rig.record("counter_1")
    await rig.reload()
    assert {state.state for state in states} == {ABSENT}


@pytest.mark.parametrize(
    ("state_class", "shown"), [("total_increasing", ABSENT), ("measurement", -30)]
)
async def test_state_class_decides_whether_a_drop_is_withheld(
    plant, state_class, shown
):
    options = {"channels": {"channel_1": {"state_class": state_class}}}
    rig = await plant.add("datavu_5", options=options)
    put = partial(rig.instrument.put_float, 0x35)
    assert await states_of(rig, "channel_1", put, [5, -30]) == [5, shown]
