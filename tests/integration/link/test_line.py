"""Faults on the line, on the integration's own and the shared connection."""

import asyncio
from datetime import timedelta
import errno
from itertools import pairwise
import logging

import pytest

from custom_components.paperless_recorder import coordinator
from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.translation import async_get_translations

from ..flows.test_config_flow import flow
from ..plant import DOMAIN, TRANSPORTS, advance, issues, reads, until
from ..proxy import DAMAGE

pytestmark = [
    pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"]),
    pytest.mark.usefixtures("fast_clock"),
]

# Three reads of two words each, whose replies cannot be told apart.
ALIKE = {
    "external_analog_input_1": 0x1047,
    "external_analog_input_54": 0x10B1,
    "actual_value_1": 0x223C,
}


async def add_alike(plant, transport, shared):
    rig = await plant.add(
        "mtron_t_840", transport, proxy=True, shared=shared, options={"timeout": 0.15}
    )
    for address in ALIKE.values():
        rig.instrument.put_float(address, address)
    await rig.enable(*ALIKE, only=True)
    return rig


async def poll_new_values(rig, step):
    """Return the states after a poll, having checked that none is wrong."""
    for address in ALIKE.values():
        rig.instrument.put_float(address, address + step / 4)
    await rig.poll()
    states = [rig.state(key) for key in ALIKE]
    assert states in (
        [str(address + step / 4) for address in ALIKE.values()],
        ["unavailable"] * 3,
    )
    return states


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_late_reply_is_never_taken_for_another_read(plant, transport, shared):
    rig = await add_alike(plant, transport, shared)
    for step, delay in enumerate((0.22, 0.5, 1.1)):
        rig.proxy.faults.append(delay)
        async with asyncio.timeout(20):
            while "unavailable" in await poll_new_values(rig, step):
                pass
        assert "unavailable" not in await poll_new_values(rig, step + 10)


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_one_damaged_reply_hides_no_value(plant, transport, shared):
    rig = await add_alike(plant, transport, shared)
    for step, fault in enumerate([*DAMAGE, "busy"]):
        rig.proxy.faults.append(fault)
        assert "unavailable" not in await poll_new_values(rig, step), fault


async def test_long_truncated_reply_hides_no_value(plant, shared):
    rig = await plant.add(transport="rtu_over_tcp", proxy=True, shared=shared)
    rig.proxy.faults.append("cut")
    rig.instrument.put_float(0x1006, 1.5)
    await rig.poll()
    assert rig.state("analog_input_1") == "1.5"


async def test_copy_of_an_equal_reply_does_not_shift_the_next(plant, shared):
    rig = await plant.add("mtron_t_840", "rtu_over_tcp", proxy=True, shared=shared)
    keys = ("fault", "external_digital_input_1_alarm", "group_1_alarm")
    await rig.enable(*keys, only=True)
    # The duplicate of the first "off" is accepted as the second reply, so the real
    # second reply is late.
    rig.instrument.put(0x1626, [1])
    rig.proxy.faults.extend(["doubled_late", 0.06])
    await rig.poll()
    assert rig.state("group_1_alarm") == "off"
    await rig.poll()
    assert [rig.state(key) for key in keys] == ["off", "on", "off"]


async def test_echo_gives_no_wrong_value_and_no_false_success(plant, shared):
    rig = await add_alike(plant, "serial", shared)
    await rig.enable("external_digital_input_1")
    rig.proxy.echo = rig.instrument.ignores_writes = True
    with pytest.raises(HomeAssistantError):
        await rig.set("external_digital_input_1", True)
    for step in range(5):
        await poll_new_values(rig, step)
        assert rig.state("external_digital_input_1") != "on"


async def test_set_up_names_echo(hass, plant, shared):
    wiring = await plant.wire(
        {1: plant.instrument("mtron_t_840")}, "serial", proxy=True
    )
    wiring.proxy.echo = True
    form = wiring.form | {"shared": shared}
    result = await flow(hass, {"model": "mtron_t_840", "transport": "serial"}, form)
    texts = await async_get_translations(hass, "en", "config", [DOMAIN])
    assert (
        "echo" in texts[f"component.{DOMAIN}.config.error.{result['errors']['base']}"]
    )


@pytest.mark.parametrize(
    ("address", "lost"),
    [(0x10A0, {"logic_2_alarm"}), (0x1009, {"analog_input_2"}), (0x113F, set())],
)
async def test_refused_address_affects_only_its_entities(
    hass, plant, shared, address, lost
):
    rig = await plant.add(shared=shared)
    await rig.enable()
    await advance(hass, 31)
    recorder = rig.instrument
    recorder.refused.add(address)
    recorder.requests.clear()
    await rig.poll()
    assert {key for key in rig.enabled if rig.state(key) == "unavailable"} == lost
    assert len(recorder.requests) <= 22

    recorder.requests.clear()
    await rig.poll()
    await advance(hass, 301)
    assert not [request for request in recorder.requests if request.exception]

    recorder.refused.clear()
    await advance(hass, 1801)
    await rig.poll()
    assert "unavailable" not in {rig.state(key) for key in rig.enabled}


async def test_refused_long_text_and_counter(plant, shared):
    display = plant.instrument("fischer_touch")
    del display.functions[8]
    rig = await plant.add("fischer_touch", instrument=display, shared=shared)
    await rig.enable("bus_errors")
    assert (rig.state("bus_errors"), rig.state("sd_card")) == ("unavailable", "ok")

    recorder = plant.instrument("logoscreen_600")
    recorder.refused.add(0xA600)
    rig = await plant.add(instrument=recorder, shared=shared)
    assert (rig.state("batch_line_1"), rig.state("batch_line_2")) == (
        "unavailable",
        "Brew 2418",
    )


async def test_silent_unit_affects_no_other_and_recovers(hass, plant, shared, caplog):
    units = {n: plant.instrument("logoscreen_600", serial=f"S{n}") for n in (1, 2)}
    wiring = await plant.wire(units, "serial")
    alive, dead = [
        await plant.connect(
            "logoscreen_600",
            wiring,
            n,
            serial_number=f"S{n}",
            shared=shared,
            options={"scan_interval": 10},
        )
        for n in units
    ]
    caplog.clear()
    dead.instrument.silent = True
    for step in range(3):
        alive.instrument.put_float(0x1006, step)
        await asyncio.gather(dead.poll(), alive.poll())
        assert (alive.state("analog_input_1"), dead.state("analog_input_1")) == (
            f"{step}.0",
            "unavailable",
        )
    assert dead.state("limit_value_1") == "unavailable"

    dead.instrument.silent = False
    dead.instrument.requests.clear()
    await advance(hass, 5)
    assert not dead.instrument.requests
    await advance(hass, 11)
    assert (dead.state("fault"), dead.state("limit_value_1")) == ("off", "68.0")
    logged = [
        r.levelname
        for r in caplog.records
        if r.name.startswith("custom") and r.levelno >= logging.INFO
    ]
    assert logged == ["ERROR", "INFO"]


async def test_gateway_that_closes_idle_connections(plant, shared):
    rig = await plant.add(transport="rtu_over_tcp", proxy=True, shared=shared)
    states = rig.record()
    for step, when in enumerate(("between polls", "at once", "in a poll")):
        if when == "in a poll":
            rig.proxy.faults.append("hang_up")
        else:
            rig.proxy.hang_up()
        if when == "between polls":
            await asyncio.sleep(0.05)
        rig.instrument.put_float(0x1006, step)
        await rig.poll()
    assert [state.state for state in states] == ["0.0", "1.0", "2.0"]


async def test_long_scan_interval_keeps_the_port_open(hass, plant, shared, monkeypatch):
    # JUMO's idle time-out of 30 s and the keep-alive interval of 8 s are both
    # shortened.
    monkeypatch.setattr(
        "custom_components.paperless_recorder.coordinator.KEEP_ALIVE_INTERVAL",
        timedelta(seconds=0.5),
    )
    rig = await plant.add(shared=shared)
    rig.server.limits.idle_time = 1.5
    await rig.poll()
    await asyncio.sleep(2)
    await rig.reload()
    await rig.poll()
    assert rig.state("fault") == "off"
    assert (rig.server.connections, rig.server.turned_away) == (1, 0)


async def test_reconnect_waits_until_the_port_is_unblocked(
    hass, plant, shared, monkeypatch
):
    monkeypatch.setattr(
        "custom_components.paperless_recorder.link.pool.PORT_BLOCK_SECONDS", 0.8
    )
    rig = await plant.add(shared=shared)
    rig.server.limits.block_time = 0.5
    await hass.config_entries.async_unload(rig.entry.entry_id)
    await advance(hass, 21)
    await rig.reload()
    assert rig.state("fault") == "off"
    assert (rig.server.connections, rig.server.turned_away) == (2, 0)


async def test_off_at_start_and_unplugged_later(hass, plant, shared):
    wiring = await plant.wire({1: plant.instrument("logoscreen_600")}, "serial")
    await wiring.unplug()
    rig = await plant.connect(
        "logoscreen_600", wiring, 1, shared=shared, options={"scan_interval": 30}
    )
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    await wiring.plug_in()
    rig.instrument.silent = True
    await advance(hass, 10)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    assert len(rig.instrument.requests) == 2
    rig.instrument.silent = False
    await advance(hass, 20)
    assert rig.state("fault") == "off"

    await wiring.unplug()
    await rig.poll()
    assert rig.state("fault") == "unavailable"
    await wiring.plug_in()
    await advance(hass, 61)
    assert rig.state("fault") == "off"


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize(
    ("model", "pause"),
    [
        ("logoscreen_600", 0.035),
        ("datavu_5", 0.025),
        ("fischer_touch", 3.5 * 10 / 9600),
    ],
)
async def test_manuals_pause_is_kept(plant, shared, transport, model, pause):
    instrument = plant.instrument(model)
    wiring = await plant.wire({1: instrument}, transport)
    speed = {} if transport == "tcp" else {"baudrate": 9600}
    rig = await plant.connect(model, wiring, 1, shared=shared, **speed)
    await asyncio.gather(rig.poll(), rig.update("alarm"))
    assert min(b.time - a.time for a, b in pairwise(instrument.requests)) >= pause


@pytest.mark.parametrize("transport", ["rtu_over_tcp", "serial"])
async def test_reload_lets_the_reply_on_the_wire_pass(hass, plant, shared, transport):
    rig = await plant.add("datavu_5", transport, shared=shared)
    requests = rig.instrument.requests
    requests.clear()
    rig.server.delay = lambda _size: 0.12 * (len(requests) == 1)
    reading = asyncio.create_task(
        rig.call("read_registers", True, address="0x35", count=24)
    )
    await until(lambda: requests)
    await rig.reload()
    await asyncio.gather(reading, return_exceptions=True)
    assert requests[1].time - requests[0].time > 0.12
    assert not issues(hass)


async def test_slow_reads_do_not_stall_a_poll(plant, shared):
    rig = await plant.add("mtron_t_840", "rtu_over_tcp", shared=shared)
    await rig.enable(*(key for key in rig.entities if "mask_line_1" in key))
    await rig.poll()
    rig.instrument.requests.clear()
    await rig.poll()
    poll = reads(rig.instrument)
    everything = asyncio.create_task(rig.update("batch_1_mask_line_1"))
    await until(lambda: len(rig.instrument.requests) > 2 * len(poll))
    sent = len(rig.instrument.requests)
    await rig.poll()
    assert reads(rig.instrument)[sent : sent + len(poll)] == poll
    assert not everything.done()
    await everything


async def test_failed_read_of_settings_is_repeated(plant, shared):
    rig = await plant.add(proxy=True, shared=shared)
    rig.proxy.choose_fault = lambda: (
        "gateway_error" if rig.proxy.sent[-1][8:10] == b"\x1a\x34" else None
    )
    await rig.update("limit_value_1")
    assert (rig.state("limit_value_1"), rig.state("fault")) == ("unavailable", "off")
    rig.proxy.choose_fault = lambda: None
    await rig.poll()
    await rig.settle()
    assert rig.state("limit_value_1") == "68.0"


async def test_instruments_on_a_full_line_take_turns_and_get_one_repair(
    hass, plant, shared
):
    units = {n: plant.instrument("logoscreen_600", serial=f"S{n}") for n in (1, 2, 3)}
    wiring = await plant.wire(units, "rtu_over_tcp")
    rigs = [
        await plant.connect(
            "logoscreen_600",
            wiring,
            n,
            serial_number=f"S{n}",
            shared=shared,
            baudrate=9600,
            pref_disable_polling=True,
            options={"scan_interval": 1},
        )
        for n in units
    ]
    for instrument in units.values():
        instrument.requests.clear()
    await asyncio.gather(*(rig.poll() for rig in rigs))
    order = sorted(
        (r.time, n) for n, instrument in units.items() for r in instrument.requests
    )
    assert [n for _, n in order][:6] == [1, 2, 3, 1, 2, 3]

    details = issues(hass)["line_too_slow"].translation_placeholders
    assert details["count"] == "3"
    for rig in rigs:
        await rig.options(
            {"next_step_id": "general"},
            {"scan_interval": int(details["suggested"]), "timeout": 1},
        )
    assert not issues(hass)


async def test_unload_during_a_request_ends_it(hass, plant, shared):
    rig = await plant.add(
        transport="rtu_over_tcp",
        shared=shared,
        options={"timeout": 20, "scan_interval": 1},
    )
    rig.instrument.silent = True
    rig.instrument.requests.clear()
    await until(lambda: rig.instrument.requests)
    await hass.config_entries.async_unload(rig.entry.entry_id)
    await rig.settle()
    assert len(rig.instrument.requests) == 1


async def test_slow_failure_to_connect_logs_no_asyncio_error(
    hass, plant, shared, monkeypatch, caplog
):
    rig = await plant.add(shared=shared, options={"timeout": 0.1})

    async def no_route(*_, **__):
        await asyncio.sleep(0.35)
        raise OSError(errno.EHOSTUNREACH, "No route to host")

    with monkeypatch.context() as patch:
        patch.setattr(hass.loop, "create_connection", no_route)
        rig.server.hang_up()
        await asyncio.sleep(0.05)
        await rig.poll()
        await asyncio.sleep(0.5)
    assert rig.state("fault") == "unavailable"
    assert "could not be opened" in caplog.text
    assert "shielded" not in caplog.text


async def test_connect_failure_after_an_unload_logs_no_asyncio_error(
    hass, plant, shared, monkeypatch, caplog
):
    rig = await plant.add(shared=shared, options={"scan_interval": 1})
    connecting, failed = asyncio.Event(), asyncio.Event()

    async def no_route(*_, **__):
        connecting.set()
        await failed.wait()
        raise OSError(errno.EHOSTUNREACH, "No route to host")

    monkeypatch.setattr(hass.loop, "create_connection", no_route)
    rig.server.hang_up()
    await connecting.wait()
    await hass.config_entries.async_unload(rig.entry.entry_id)
    failed.set()
    await asyncio.sleep(0.1)
    assert "shielded" not in caplog.text


async def test_unload_while_waiting_leaves_the_line_to_the_others(hass, plant, shared):
    units = {n: plant.instrument("datavu_5") for n in (1, 2)}
    wiring = await plant.wire(units, "rtu_over_tcp", proxy=True)
    settings = {"shared": shared, "options": {"timeout": 5}}
    first, second = [
        await plant.connect("datavu_5", wiring, n, **settings) for n in units
    ]
    wiring.proxy.faults.append(0.5)
    units[1].put_float(0x35, 1.5)
    poll = asyncio.create_task(first.poll())
    waiting = asyncio.create_task(second.update("channel_1"))
    units[2].requests.clear()
    await until(lambda: not wiring.proxy.faults)
    await hass.config_entries.async_unload(second.entry.entry_id)
    await asyncio.gather(poll, waiting)
    assert first.state("channel_1") == "1.5"
    assert not units[2].requests


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_keep_alive_prevents_the_master_time_out(
    plant, shared, transport, monkeypatch
):
    assert coordinator.KEEP_ALIVE_INTERVAL.total_seconds() < 10
    monkeypatch.setattr(coordinator, "KEEP_ALIVE_INTERVAL", timedelta(seconds=0.2))
    wiring = await plant.wire({1: plant.instrument("mtron_t_840")}, transport)
    rig = await plant.connect("mtron_t_840", wiring, 1, shared=shared)
    rig.instrument.requests.clear()
    await until(lambda: len(rig.instrument.requests) >= 3)
    assert set(reads(rig.instrument)) == {(0x1000, 2)}
