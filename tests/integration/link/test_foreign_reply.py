"""Another master's reply of the same length, arriving just before or after ours."""

import asyncio
from itertools import count
import time

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError

from ..plant import SERIALS, issues, reads

RTU = ("rtu_over_tcp", "serial")
COUNTERS = [f"counter_{n}" for n in range(1, 7)]
# The seconds between the other master's reply and ours.
GAP = 0.1


pytestmark = pytest.mark.usefixtures("fast_clock")


def interfere(proxy, chosen, *, ahead=True, gap=GAP, words=(0x4141,)):
    """Inject another master's reply of the same length, for each chosen request."""
    numbers = count()

    def on_request(request):
        length = int.from_bytes(request[4:6])
        if request[1] == 3 and chosen(next(numbers), int.from_bytes(request[2:4])):
            theirs = request[0], (list(words) * length)[:length]
            if ahead:
                proxy.pass_on_foreign(*theirs)
                proxy.faults.append(gap)
            else:
                asyncio.get_running_loop().call_later(
                    gap, proxy.pass_on_foreign, *theirs
                )
        return False

    proxy.lose_request = on_request


def once_at(address):
    hits = count()
    return lambda _, asked: asked == address and not next(hits)


def changes(states):
    """Return the state changes, except those of link statistics and the clock."""
    moving = ("clock", "poll", "request", "load")
    return [
        (state.entity_id, state.state)
        for state in states
        if not any(word in state.entity_id for word in moving)
    ]


async def counting(plant, transport="rtu_over_tcp", **settings):
    """Add a DataVU whose poll ends with the 24 words of its counters."""
    rig = await plant.add("datavu_5", transport, proxy=True, **settings)
    for number in range(1, 7):
        rig.instrument.put_counter(number, 2e6)
    await rig.enable("channel_1", *COUNTERS, only=True)
    return rig


@pytest.mark.parametrize("transport", RTU)
@pytest.mark.parametrize("words", [[0xFFFF], [0x4150]], ids=["marker", "number"])
async def test_foreign_reply_ahead_of_a_polls_last_changes_no_state(
    hass, plant, transport, words
):
    rig = await counting(plant, transport)
    states = rig.record()
    interfere(rig.proxy, once_at(0x66), words=words)
    await rig.poll()
    await asyncio.sleep(1)
    await rig.poll()
    assert (changes(states), issues(hass)) == ([], {})


@pytest.mark.parametrize("transport", RTU)
@pytest.mark.parametrize("model", SERIALS)
async def test_foreign_reply_at_any_read_changes_no_state(plant, model, transport):
    rig = await plant.add(model, transport, proxy=True)
    key = min(rig.enabled - {"connection"})
    rig.instrument.requests.clear()
    await rig.update(key)
    requests = len(reads(rig.instrument))
    traffic = rig.entry.runtime_data.instrument._station.line.traffic  # noqa: SLF001
    states = rig.record()
    for ahead in (True, False):
        for hit in range(requests):
            interfere(rig.proxy, lambda n, _, hit=hit: n == hit, ahead=ahead)
            await rig.update(key)
            await rig.settle()
            await asyncio.sleep(1)
            assert changes(states) == [], (ahead, hit)
            # Reset, so that each foreign reply is the first that the line sees.
            traffic.__init__()


async def test_real_failure_shows_in_the_poll_that_a_foreign_reply_disturbs(plant):
    rig = await counting(plant)
    rig.instrument.put_float(0x35, 200000)
    rig.instrument.put_counter(1, 3e6)
    interfere(rig.proxy, once_at(0x66))
    await rig.poll()
    assert (rig.state("channel_1"), rig.state("counter_1")) == ("unknown", "3000000.0")


async def test_foreign_reply_that_equals_our_last_hides_no_change(plant):
    rig = await counting(plant)
    rig.instrument.put_counter(1, 3e6)
    interfere(rig.proxy, once_at(0x66), words=[0x413E, 0x8480, 0, 0])
    await rig.poll()
    assert rig.state("counter_1") == "3000000.0"


async def test_foreign_value_is_not_shown_during_the_poll(plant):
    rig = await counting(plant)
    states = rig.record()
    interfere(rig.proxy, once_at(0x35))
    poll = asyncio.create_task(rig.poll())
    while not poll.done():
        # The end of any write updates the listeners like this.
        rig.entry.runtime_data.async_update_listeners()
        await asyncio.sleep(0.01)
    assert changes(states) == []


async def test_our_reply_collides_with_our_next_request(plant):
    rig = await counting(plant)
    states = rig.record()
    interfere(rig.proxy, once_at(0x35))
    on_request, collides = rig.proxy.lose_request, once_at(0x66)
    rig.proxy.lose_request = lambda r: on_request(r) or collides(0, r[3])
    await rig.poll()
    assert changes(states) == []


async def test_second_master_with_constant_values_gives_no_wrong_state(plant):
    rig = await counting(plant)
    await rig.enable("channel_1", only=True)
    states = rig.record("channel_1")
    rig.proxy.pass_on_foreign(1, [0x4141] * 2)
    await asyncio.sleep(1)
    interfere(rig.proxy, once_at(0x35))
    await rig.poll()
    assert {state.state for state in states} <= {"unavailable"}


async def test_equal_replies_that_run_one_behind_change_no_state(plant):
    rig = await plant.add("datavu_5", "rtu_over_tcp", proxy=True, baudrate=9600)
    await rig.enable("channel_1", "math_6", only=True)
    for address in (0x35, 0x63):
        rig.instrument.put_float(address, 12.0)
    rig.instrument.requests.clear()
    await rig.poll()
    assert reads(rig.instrument)[0] == (0x35, 2)
    assert reads(rig.instrument)[-1] == (0x63, 2)
    states = rig.record()
    interfere(rig.proxy, once_at(0x35))
    await rig.poll()
    assert changes(states) == []


@pytest.mark.parametrize(("baudrate", "delay"), [(1200, 0), (38400, 0.5)])
async def test_foreign_reply_on_a_slow_line_changes_no_state(plant, baudrate, delay):
    rig = await counting(plant, baudrate=baudrate, options={"timeout": 2})
    rig.proxy.choose_fault = lambda: delay
    await rig.poll()
    states = rig.record()
    interfere(rig.proxy, once_at(0x66), gap=GAP + delay, words=[0x4150])
    await rig.poll()
    assert changes(states) == []


@pytest.mark.parametrize("transport", RTU)
async def test_second_master_at_set_up_gives_no_wrong_state(plant, transport):
    rig = await counting(plant, transport)
    await plant.stop()
    states = rig.record("counter_1")
    interfere(rig.proxy, lambda _, address: address == 0x66, words=[0x4150])
    await plant.start()
    await rig.poll()
    assert rig.entry.state is ConfigEntryState.LOADED
    assert {state.state for state in states} <= {"unavailable"}
    assert rig.state("channel_1") != "unavailable"


async def test_foreign_reply_does_not_confirm_a_write(plant):
    rig = await plant.add("datavu_5", "rtu_over_tcp", proxy=True)
    await rig.enable("modbus_flag", only=True)
    states = rig.record("modbus_flag")
    rig.instrument.ignores_writes = True
    hits = count()
    interfere(
        rig.proxy, lambda *_: rig.proxy.sent[-2][1] != 3 and not next(hits), words=[1]
    )
    with pytest.raises(HomeAssistantError):
        await rig.set("modbus_flag", True)
    assert "on" not in {state.state for state in states}


@pytest.mark.parametrize("transport", RTU)
async def test_undisturbed_poll_reads_once_and_ends_soon(plant, transport):
    rig = await counting(plant, transport, baudrate=9600)
    rig.instrument.put_float(0x35, 1.5)
    rig.instrument.requests.clear()
    began = time.monotonic()
    await rig.poll()
    assert time.monotonic() - began < 0.5
    assert reads(rig.instrument) == [(0x35, 2), (0x66, 24)]
    assert rig.state("channel_1") == "1.5"


async def test_gateway_that_doubles_every_reply_hides_no_value(hass, plant):
    rig = await plant.add("fischer_touch", "rtu_over_tcp", proxy=True)
    rig.proxy.choose_fault = lambda: "doubled"
    await rig.update("channel_1")
    assert (rig.hidden, issues(hass)) == (set(), {})


@pytest.mark.parametrize("transport", RTU)
async def test_no_false_probe_fault_when_our_reply_is_slow(plant, transport):
    rig = await counting(plant, transport, options={"timeout": None})
    states = rig.record()
    interfere(rig.proxy, once_at(0x66), gap=1, words=[0xFFFF])
    await rig.poll()
    assert changes(states) == []


async def test_real_failure_costs_one_short_read_once(plant):
    rig = await counting(plant, baudrate=9600)
    await rig.enable("channel_1", only=True)
    rig.instrument.put_float(0x35, 200000)
    rig.instrument.requests.clear()
    began = time.monotonic()
    await rig.poll()
    assert time.monotonic() - began < 0.5
    assert rig.state("channel_1") == "unknown"
    await rig.poll()
    assert [words for _, words in reads(rig.instrument)] == [2, 3, 2]


@pytest.mark.parametrize("model", SERIALS)
async def test_recognition_survives_a_foreign_reply_at_any_read(hass, plant, model):
    rig = await plant.add(model, "rtu_over_tcp", proxy=True)
    await rig.enable("connection", only=True)
    software, repairs = rig.device.sw_version, plant.record_repairs()
    rig.instrument.requests.clear()
    await rig.reload()
    for hit in range(len(reads(rig.instrument))):
        await asyncio.sleep(1)
        await plant.stop()
        interfere(rig.proxy, lambda n, _, hit=hit: n == hit, words=[1])
        await plant.start()
        assert rig.entry.state is ConfigEntryState.LOADED, (hit, rig.entry.reason)
        assert (rig.device.sw_version, repairs) == (software, []), hit
