"""A Modbus TCP gateway that queues requests and answers each one, as mbusd does."""

import asyncio
from contextlib import suppress

import pytest

from homeassistant.config_entries import ConfigEntryState

from ..plant import issues, until
from ..project.test_simulator import tcp_read
from ..search.test_search import defaults, endpoint, few_addresses, search  # noqa: F401

pytestmark = pytest.mark.usefixtures("fast_clock")

# Longer than a ping's quick time-out, and shorter than the first ping's full one.
WAIT = 0.45


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
async def test_search_queues_one_request_at_a_time(hass, plant, shared):
    wiring = await plant.wire({4: plant.instrument("fischer_touch")}, gateway_wait=WAIT)
    result = await search(hass, "tcp", endpoint(wiring) | {"shared": shared})
    assert defaults(result)["instruments"] == ["4"]
    assert (wiring.server.longest_queue, wiring.server.backlog) == (1, 0)
    assert list(dict.fromkeys(wiring.server.asked)) == [255, 1, 2, 3, 4]


async def test_neighbour_is_polled_during_the_search(hass, plant):
    units = {1: plant.instrument("datavu_5"), 5: plant.instrument("fischer_touch")}
    wiring = await plant.wire(units, gateway_wait=WAIT)
    rig = await plant.connect("datavu_5", wiring, 1, options={"timeout": 2})
    states = rig.record("connection")
    searching = asyncio.create_task(search(hass, "tcp", wiring.form | {"unit_id": 2}))
    while not searching.done():
        await rig.poll()
        await asyncio.sleep(0.1)
    assert (states, wiring.server.longest_queue) == ([], 1)


@pytest.mark.parametrize("wait", [0.7, 1.2], ids=["in time", "too late"])
async def test_late_exception_means_that_the_instrument_is_off(
    plant, wait, caplog, short_waits
):
    wiring = await plant.wire({1: plant.instrument("datavu_5")}, gateway_wait=wait)
    rig = await plant.connect("datavu_5", wiring, 1)
    rig.instrument.silent = True
    await rig.poll()
    assert "exception 0B" in caplog.text
    assert "transaction" not in caplog.text
    assert wiring.server.backlog == 0
    rig.instrument.silent = False
    await rig.poll()
    assert rig.state("channel_1") != "unavailable"


async def test_polls_survive_a_client_that_reads_an_absent_unit(hass, plant):
    wiring = await plant.wire({1: plant.instrument("datavu_5")}, gateway_wait=1.1)
    rig = await plant.connect("datavu_5", wiring, 1)
    await rig.enable("channel_1", only=True)
    states = rig.record("channel_1")
    reader, writer = await asyncio.open_connection("127.0.0.1", wiring.server.port)
    for step in range(3):
        writer.write(bytes([0, step + 1, 0, 0, 0, 6, 9, 3, 0, 0, 0, 1]))
        await asyncio.sleep(0.02)
        rig.instrument.put_float(0x35, step)
        await rig.poll()
        await reader.readexactly(9)
    writer.close()
    with suppress(ConnectionError):
        await writer.wait_closed()
    assert [state.state for state in states] == ["0.0", "1.0", "2.0"]
    assert not issues(hass)


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
@pytest.mark.parametrize("number", [1, 2, 3])
async def test_set_up_survives_a_reply_from_before_a_restart(plant, shared, number):
    """The gateway passes the old reply to the new connection, while one unit is off."""
    units = {1: plant.instrument("datavu_5"), 2: plant.instrument("fischer_touch")}
    wiring = await plant.wire(units, proxy=True, baudrate=9600, gateway_wait=2.5)
    settings = {"options": {"timeout": None}, "shared": shared}
    rig = await plant.connect("datavu_5", wiring, 1, **settings)
    neighbour = await plant.connect("fischer_touch", wiring, 2, **settings)
    await plant.stop()
    neighbour.instrument.silent = True
    _, writer = await asyncio.open_connection("127.0.0.1", wiring.proxy.port)
    writer.write(tcp_read(0x0000, 2, unit=2, number=number))
    await until(lambda: wiring.server.backlog)
    writer.close()
    await plant.start()
    assert rig.entry.state is ConfigEntryState.LOADED, rig.entry.reason
    assert rig.state("channel_1") != "unavailable"


@pytest.mark.usefixtures("few_addresses")
async def test_unforwarded_address_is_not_reported_as_tried(hass, plant):
    units = {n: plant.instrument("datavu_5") for n in (1, 3)}
    wiring = await plant.wire(units, proxy=True)
    await plant.connect("datavu_5", wiring, 1)
    wiring.proxy.choose_fault = lambda: "no_path"
    result = await search(hass, "tcp", wiring.form | {"unit_id": 2})
    assert "2, 4-8" in result["description_placeholders"]["tried"]
