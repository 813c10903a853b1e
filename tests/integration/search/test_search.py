"""The search for a line's settings and its instruments."""

import asyncio

import pytest

from custom_components.paperless_recorder.instruments.recognition import ping
from custom_components.paperless_recorder.link import pool
from custom_components.paperless_recorder.search import plan
from homeassistant.config_entries import ConfigEntryState

from ..flows.test_config_flow import Stranger, defaults, flow, free_port, suggested
from ..link.test_health import is_free
from ..plant import DOMAIN, until, writes

pytestmark = pytest.mark.usefixtures("fast_clock")


@pytest.fixture
def few_addresses(monkeypatch, short_time_outs):
    assert list(plan.ADDRESSES) == list(range(1, 255))
    monkeypatch.setattr(plan, "ADDRESSES", range(1, 9))
    monkeypatch.setattr(plan, "LOW_ADDRESSES", range(1, 5))


async def submit(hass, result, form):
    """Submit a form, and wait until the flow's progress step has ended."""
    flows = hass.config_entries.flow
    result = await flows.async_configure(result["flow_id"], form)
    while result["type"] == "progress":
        await hass.async_block_till_done()
        result = await flows.async_configure(result["flow_id"])
    return result


async def search(hass, transport, form):
    first = await flow(hass, {"transport": transport})
    assert defaults(first)["search"] is False
    return await submit(hass, first, form | {"search": True})


def endpoint(wiring):
    return {k: v for k, v in wiring.form.items() if k in ("host", "port", "device")}


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
@pytest.mark.parametrize("typed", ["tcp", "rtu_over_tcp"])
@pytest.mark.parametrize("real", ["tcp", "rtu_over_tcp"])
async def test_finds_gateway_mode_and_address(hass, plant, real, typed, shared):
    recorder = plant.instrument("datavu_5")
    wiring = await plant.wire({4: recorder}, real)
    if real != typed:
        wiring.server.units = {1: recorder}
    result = await search(hass, typed, endpoint(wiring) | {"shared": shared})
    entry = (await submit(hass, result, {}))["result"]
    assert entry.state is ConfigEntryState.LOADED
    assert (entry.data["transport"], [entry.data["unit_id"]]) == (
        real,
        list(wiring.server.units),
    )
    assert "search" not in entry.data
    assert {request.function for request in recorder.requests} == {3}


async def test_finds_own_ethernet_port_after_the_wrong_mode(hass, plant, monkeypatch):
    monkeypatch.setattr(pool, "PORT_BLOCK_SECONDS", 0.8)
    wiring = await plant.wire({255: plant.instrument("logoscreen_600")})
    wiring.server.limits.block_time = 0.5
    result = await search(hass, "rtu_over_tcp", endpoint(wiring))
    assert defaults(result) == {"instruments": ["255"]}


@pytest.mark.parametrize("line", [(19200, 1), (2400, 2)])
async def test_finds_baud_rate_and_format(hass, plant, line, few_addresses):
    wiring = await plant.wire({1: plant.instrument("fischer_touch")}, "serial")
    await wiring.unplug()
    await wiring.plug_in(*line)
    # A pseudo-terminal rejects parity, which must not end the search.
    result = await search(hass, "serial", endpoint(wiring) | {"parity": "even"})
    assert result["description_placeholders"]["settings"] == "{} 8N{}".format(*line)
    data = (await submit(hass, result, {}))["data"]
    assert (data["baudrate"], data["stopbits"], data["parity"]) == (*line, "none")


async def test_adds_several_instruments_in_one_flow(hass, plant, few_addresses):
    units = {
        2: plant.instrument("datavu_5"),
        3: Stranger(5, [(0, 0x40)]),
        5: plant.instrument("logoscreen_aqua_500", password=42),
        6: plant.instrument("datavu_5"),
        7: plant.instrument("fischer_touch"),
    }
    wiring = await plant.wire(units, "rtu_over_tcp")
    result = await search(hass, "rtu_over_tcp", wiring.form)
    assert defaults(result) == {"instruments": ["2"], "go_on": False}
    assert not units[5].requests
    result = await submit(hass, result, {"go_on": True})
    assert defaults(result)["instruments"] == ["2", "5", "6", "7"]
    assert not any(map(writes, units.values()))

    result = await submit(hass, result, {"instruments": []})
    assert result["errors"] == {"base": "no_instrument"}
    result = await submit(hass, result, {"instruments": ["2", "5", "6"]})
    assert result["description_placeholders"]["address"] == "5"
    await submit(hass, result, {"password": "42"})
    assert {
        (entry.title, entry.unique_id, entry.data.get("password"), entry.state.value)
        for entry in hass.config_entries.async_entries(DOMAIN)
    } == {
        ("DataVU 5 (2)", None, None, "loaded"),
        ("LOGOSCREEN AQUA 500", "041200317", 42, "loaded"),
        ("DataVU 5 (6)", None, None, "loaded"),
    }


async def test_line_in_use_keeps_its_settings_and_its_polls(hass, plant, few_addresses):
    rig = await plant.add("datavu_5", "serial", proxy=True)
    rig.server.units[8] = plant.instrument("fischer_touch")
    states = rig.record("connection")
    searching = asyncio.create_task(search(hass, "serial", endpoint(rig.wiring)))
    polls = 0
    while not searching.done():
        await rig.poll()
        await asyncio.sleep(0.1)
        polls += 1
    assert (polls > 2, states) == (True, [])
    assert 0 not in {request[0] for request in rig.proxy.sent}
    data = (await submit(hass, searching.result(), {}))["data"]
    assert (data["unit_id"], data["baudrate"]) == (8, 115200)


@pytest.mark.parametrize(("shared", "address"), [(False, 5), (True, 3)])
async def test_finds_an_instrument_that_answers_slowly(
    hass, plant, shared, address, monkeypatch
):
    monkeypatch.setattr(plan, "ADDRESSES", range(1, 9))
    monkeypatch.setattr(plan, "LOW_ADDRESSES", range(3, 9))
    monkeypatch.setattr(plan, "_likeliest", lambda _: [])
    units = {address: plant.instrument("logoscreen_aqua_500")}
    wiring = await plant.wire(units, proxy=True)
    wiring.proxy.choose_fault = lambda: 2 * ping.QUICK_TIMEOUT_SECONDS
    form = wiring.form | {"shared": shared}
    monkeypatch.setattr(
        "custom_components.paperless_recorder.search.search.alternatives", lambda _: []
    )
    assert defaults(await search(hass, "tcp", form))["instruments"] == [str(address)]


async def test_nothing_found_says_what_was_tried(hass, plant, few_addresses):
    wiring = await plant.wire({}, "rtu_over_tcp")
    result = await search(hass, "rtu_over_tcp", wiring.form)
    texts = result["description_placeholders"]
    assert result["errors"] == {"base": "nothing_found"}
    assert texts["tried"] == (
        "RTU over TCP at address 1-8; Modbus TCP at address 1-8, 255"
    )
    assert "Not a byte" in texts["heard"]
    assert "Submit again" in texts["more"]

    result = await submit(hass, result, suggested(result))
    assert not result["description_placeholders"]["more"]


@pytest.mark.parametrize(
    ("fault", "heard"),
    [
        (None, "none of the supported ones answers at address 2"),
        ("cut", "Bytes that make no reply came at address 2"),
        ("gateway_error", "gateway reports no answer at address 2"),
        (("number", 999), "transaction numbers"),
    ],
)
async def test_nothing_found_says_what_responded(
    hass, plant, few_addresses, fault, heard
):
    wiring = await plant.wire({2: Stranger(5, [(0, 0x40)])}, proxy=True)
    wiring.proxy.choose_fault = lambda: fault
    await plant.connect("datavu_5", wiring, 1)
    result = await search(hass, "tcp", wiring.form)
    assert heard in result["description_placeholders"]["heard"]


async def test_instrument_with_an_entry_is_not_offered(hass, plant, few_addresses):
    rig = await plant.add()
    other_way = await plant.wire({1: rig.instrument}, "rtu_over_tcp")
    result = await search(hass, "rtu_over_tcp", other_way.form)
    assert "1 has been added already" in result["description_placeholders"]["heard"]


async def test_closed_port_ends_the_search(hass, plant):
    result = await search(hass, "tcp", {"host": "127.0.0.1", "port": free_port()})
    assert result["errors"] == {"base": "cannot_connect"}


async def test_search_is_suggested_and_can_be_cancelled(hass, plant, short_time_outs):
    wiring = await plant.wire({}, "serial", proxy=True)
    result = await flow(hass, {"transport": "serial"}, wiring.form)
    assert suggested(result)["search"] is True
    wiring.proxy.sent.clear()
    flows = hass.config_entries.flow
    result = await flows.async_configure(result["flow_id"], suggested(result))
    assert result["type"] == "progress"
    await until(lambda: len(wiring.proxy.sent) > 1)
    flows.async_abort(result["flow_id"])
    await until(lambda: is_free(wiring))
