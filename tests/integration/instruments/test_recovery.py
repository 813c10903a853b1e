"""Values return soon after a temporary refusal or outage, with few extra requests."""

import logging

import pytest

from custom_components.paperless_recorder.instruments.reading import refusals

from ..plant import advance, issues, reads

pytestmark = pytest.mark.usefixtures("fast_clock", "short_waits")

# Analog inputs 1 to 3 and limit value 2 of a LOGOSCREEN 600: fast and slow points.
ADDRESSES = {*range(0x1006, 0x100C), 0x1A36}
KEYS = {"analog_input_1", "analog_input_2", "analog_input_3", "limit_value_2"}


def hidden(rig):
    return {key for key in rig.enabled if rig.state(key) == "unavailable"}


async def poll(rig, times):
    for _ in range(times):
        await rig.poll()
        await rig.settle()


@pytest.mark.parametrize("reload", [False, True])
@pytest.mark.parametrize("code", [2, 4])
async def test_values_return_within_two_polls(hass, plant, code, reload, caplog):
    rig = await plant.add()
    recorder = rig.instrument
    recorder.refused, recorder.refusal_code = set(ADDRESSES), code
    await (rig.reload() if reload else rig.update("fault"))
    assert hidden(rig) == KEYS

    caplog.clear()
    recorder.requests.clear()
    await poll(rig, 8)
    assert sum(bool(request.exception) for request in recorder.requests) <= 12
    assert not [r for r in caplog.records if r.levelno >= logging.WARNING]

    recorder.refused.clear()
    await poll(rig, 2)
    assert not hidden(rig)
    assert not issues(hass)


async def test_value_returns_when_its_address_answers_again(plant):
    rig = await plant.add()
    rig.instrument.unanswered = {0x1009}
    await poll(rig, 3)
    assert hidden(rig) == {"analog_input_2"}
    rig.instrument.unanswered.clear()
    await poll(rig, 2)
    assert not hidden(rig)


@pytest.mark.parametrize(
    ("code", "served_before", "given_up"),
    [(2, False, True), (2, True, False), (4, False, False)],
)
async def test_retries_stop_only_for_an_address_never_served(
    hass, plant, code, served_before, given_up
):
    rig = await plant.add()
    rig.instrument.refused, rig.instrument.refusal_code = {0x1009}, code
    await (rig.poll() if served_before else rig.reload())
    await poll(rig, refusals.POLLS_PER_RETRY * refusals.MAX_RETRIES_IF_NEVER_SERVED)
    rig.instrument.refused.clear()
    await poll(rig, 2)
    assert hidden(rig) == ({"analog_input_2"} if given_up else set())
    await advance(hass, 1801)
    await rig.poll()
    assert not hidden(rig)


async def test_device_failure_at_set_up_raises_no_map_repair(hass, plant):
    rig = await plant.add()
    last = rig.entry.runtime_data.model.last_address
    rig.instrument.refused, rig.instrument.refusal_code = {last}, 4
    await rig.reload()
    assert not issues(hass)


async def test_long_outage_ends_with_the_next_poll(hass, plant):
    rig = await plant.add("datavu_5", "serial", options={"scan_interval": 5})
    rig.instrument.silent = True
    await poll(rig, 5)
    rig.instrument.silent = False
    await advance(hass, 6)
    assert not hidden(rig)


async def test_back_off_grows_with_the_number_of_silent_units(plant):
    units = {n: plant.instrument("datavu_5") for n in (1, 2, 3)}
    wiring = await plant.wire(units, "rtu_over_tcp")
    _, *others = [await plant.connect("datavu_5", wiring, n) for n in units]
    rests = []
    for rig in others:
        rig.instrument.silent = True
        await rig.poll()
        rests.append(rig.entry.runtime_data.instrument.rest_after_failure)
    time_out = others[0].entry.runtime_data.instrument.describe()["link"]["timeout"]
    assert rests == pytest.approx([time_out, 3 * time_out], rel=0.05)


async def test_reads_grow_again_once_the_limit_has_gone(hass, plant):
    rig = await plant.add("datavu_5")
    instrument = rig.instrument

    async def plan():
        instrument.requests.clear()
        await rig.poll()
        return reads(instrument)

    whole = await plan()
    instrument.max_words = 16
    await rig.poll()
    assert max(count for _, count in await plan()) <= 16
    instrument.max_words = 127
    await advance(hass, 301)
    await rig.poll()
    assert await plan() == whole
