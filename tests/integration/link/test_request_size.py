"""A gateway that drops or refuses long requests."""

import pytest

from custom_components.paperless_recorder.instruments.writing import writer
from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError

from ..flows.test_config_flow import flow
from ..plant import advance, reads, writes

pytestmark = pytest.mark.usefixtures("short_time_outs")

RECIPE = "".join(f"Step {n}; " for n in range(60)).strip()


async def limited(plant, transport, answer, longest, model="logoscreen_600", **data):
    wiring = await plant.wire({1: plant.instrument(model)}, transport, proxy=True)
    wiring.proxy.longest, wiring.proxy.too_long = longest, answer
    rig = await plant.connect(model, wiring, 1, **data)
    assert rig.entry.state is ConfigEntryState.LOADED
    return rig


def unavailable(rig):
    return {key for key in rig.enabled if rig.state(key) == "unavailable"}


@pytest.mark.parametrize(
    ("transport", "answer", "shared"),
    [
        ("tcp", None, False),
        ("tcp", 2, True),
        ("tcp", 0x0B, False),
        ("rtu_over_tcp", 3, False),
        ("rtu_over_tcp", None, True),
        ("serial", 4, False),
    ],
)
async def test_longest_read_is_learned_once(
    plant, transport, answer, shared, caplog, short_waits
):
    rig = await limited(plant, transport, answer, {3: 60, 16: 60}, shared=shared)
    assert not unavailable(rig)
    assert "refuses" not in caplog.text

    rig.proxy.sent.clear()
    rig.instrument.requests.clear()
    await rig.reload()
    await rig.call("set_batch", recipe=RECIPE)
    assert (await rig.call("get_batch", True))["recipe"] == RECIPE
    await rig.settle()
    assert len(rig.proxy.sent) == len(rig.instrument.requests)
    assert max(count for _, count in reads(rig.instrument)) == 60


@pytest.mark.parametrize("model", ["datavu_5", "fischer_touch", "mtron_t_840"])
async def test_limit_below_the_recognitions_reads(hass, plant, model):
    wiring = await plant.wire({1: plant.instrument(model)}, proxy=True)
    wiring.proxy.longest, wiring.proxy.too_long = {3: 11}, 3
    result = await flow(hass, {}, wiring.form | {"unit_id": 1})
    assert result["data"]["model"] == model
    assert "unavailable" not in {state.state for state in hass.states.async_all()}


async def test_no_number_is_cut_in_two(plant):
    rig = await limited(plant, "tcp", 2, {3: 11}, "datavu_5")
    await rig.enable(*(f"counter_{n}" for n in range(1, 7)), only=True)
    rig.instrument.requests.clear()
    await rig.poll()
    assert reads(rig.instrument) == [(0x66, 8), (0x6E, 8), (0x76, 8)]


@pytest.mark.parametrize("answer", [None, 2])
async def test_limit_that_appears_after_set_up_is_learned(plant, answer, caplog):
    rig = await plant.add(proxy=True)
    rig.proxy.longest, rig.proxy.too_long = {3: 32}, answer
    for _ in range(2):
        await rig.update("alarm")
    assert not unavailable(rig)
    assert "refuses" not in caplog.text


@pytest.mark.parametrize("answer", [None, 3])
async def test_limit_on_writes_alone(plant, answer, monkeypatch):
    monkeypatch.setattr(writer, "READ_BACK_DELAY_SECONDS", (0,))
    rig = await limited(plant, "tcp", answer, {16: 40})
    await rig.call("set_batch", recipe=RECIPE)
    assert (await rig.call("get_batch", True))["recipe"] == RECIPE
    await rig.settle()
    rig.proxy.sent.clear()
    rig.instrument.requests.clear()
    await rig.call("set_batch", texts=["x" * 200])
    assert len(rig.proxy.sent) == len(rig.instrument.requests)


async def test_event_text_is_never_cut(plant):
    rig = await limited(plant, "tcp", 3, {3: 32, 16: 32})
    with pytest.raises(HomeAssistantError, match="passes 59 bytes"):
        await rig.call("log_event", text="x" * 100)
    await rig.call("log_event", text="x" * 59)
    assert rig.instrument.events == ["x" * 59]


async def test_max_words_option_overrides_the_learned_limit(plant):
    rig = await plant.add()
    await rig.options({"next_step_id": "general"}, {"timeout": 1, "max_words": 20})
    rig.instrument.requests.clear()
    await rig.update("alarm")
    await rig.call("set_batch", texts=["x" * 100])
    with pytest.raises(HomeAssistantError, match="passes 39 bytes"):
        await rig.call("log_event", text="x" * 40)
    assert max(request.count for request in rig.instrument.requests) == 20
    assert len(writes(rig.instrument)) == 3

    await rig.options({"next_step_id": "general"}, {"timeout": 1})
    assert "max_words" not in rig.entry.options


async def requests_of_a_poll(rig):
    rig.instrument.requests.clear()
    await rig.poll()
    return len(rig.instrument.requests)


async def test_limit_belongs_to_the_unit_that_showed_it(plant):
    units = {1: plant.instrument("logoscreen_600"), 2: plant.instrument("datavu_5")}
    wiring = await plant.wire(units, proxy=True)
    rig = await plant.connect("logoscreen_600", wiring, 1)
    before = await requests_of_a_poll(rig)
    wiring.proxy.longest, wiring.proxy.too_long = {3: 11}, 3
    await plant.connect("datavu_5", wiring, 2)
    assert max(count for _, count in reads(units[2])) == 11
    wiring.proxy.longest = {}
    assert await requests_of_a_poll(rig) == before


async def test_text_that_is_lost_twice_sets_no_limit(plant, monkeypatch):
    monkeypatch.setattr(writer, "READ_BACK_DELAY_SECONDS", (0,))
    rig = await plant.add(proxy=True)
    losses = [True, True]
    rig.proxy.lose_request = lambda sent: sent[7] == 16 and losses and losses.pop()
    await rig.call("set_batch", texts=["x" * 30])
    rig.instrument.requests.clear()
    await rig.call("set_batch", texts=["y" * 200])
    assert (losses, len(writes(rig.instrument))) == ([], 1)


@pytest.mark.parametrize("answer", [None, 3])
async def test_limit_is_tested_again(hass, plant, answer):
    rig = await limited(plant, "tcp", answer, {3: 40})
    many = await requests_of_a_poll(rig)
    await advance(hass, 301)
    await rig.poll()  # After a time-out, this poll resynchronizes the line.
    rig.proxy.sent.clear()
    assert await requests_of_a_poll(rig) == many == len(rig.proxy.sent)

    rig.proxy.longest = {}
    await advance(hass, 602)
    assert await requests_of_a_poll(rig) < many
    assert not unavailable(rig)
