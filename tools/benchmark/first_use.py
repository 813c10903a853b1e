"""How long a search takes, and how many rows a noisy channel writes."""

from contextlib import AsyncExitStack
from pathlib import Path
import time
from typing import Any

from custom_components.paperless_recorder.channels import rounding
from custom_components.paperless_recorder.const import DOMAIN
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, callback
from homeassistant.data_entry_flow import FlowResultType
from simulator.profiles import PROFILES
from simulator.server import LOOPBACK
from simulator.terminal import pseudo_terminal

from .bench import Bench, bench, timed
from .output import row, table

POLLS_A_DAY = 17_280
SCAN_INTERVAL = 5
# What mbusd spends on a silent address.
GATEWAY_WAIT = 2.5


async def _time_search(setup: Bench, transport: str, form: dict[str, Any]) -> float:
    flows = setup.hass.config_entries.flow
    flow_id = (await flows.async_init(DOMAIN, context={"source": "user"}))["flow_id"]
    await flows.async_configure(flow_id, {"transport": transport})
    began = time.monotonic()
    result = await flows.async_configure(flow_id, form | {"search": True})
    while result["type"] is FlowResultType.SHOW_PROGRESS:
        await setup.hass.async_block_till_done()
        result = await flows.async_configure(flow_id)
    assert result["step_id"] == "found", result
    return time.monotonic() - began


async def search() -> None:
    """Search for a FISCHER, which is recognized last, from the form's defaults."""
    table("Typed", "Real", "Address", "Found after")
    for typed, real, address, baudrate, stopbits in (
        ("rtu_over_tcp", "rtu_over_tcp", 32, 9600, 1),
        ("tcp", "tcp", 32, 9600, 1),
        ("serial", "serial", 32, 9600, 1),
        ("tcp", "rtu_over_tcp", 1, 9600, 1),
        ("rtu_over_tcp", "tcp", 1, 9600, 1),
        ("tcp", "rtu_over_tcp", 32, 9600, 1),
        ("serial", "serial", 1, 19200, 1),
        ("serial", "serial", 1, 1200, 2),
        ("tcp", "queueing gateway", 7, 9600, 1),
    ):
        async with bench() as setup, AsyncExitStack() as stack:
            units = {address: PROFILES["fischer_touch"]()}
            server = await setup.serve(
                units,
                baudrate,
                rtu=real in ("rtu_over_tcp", "serial"),
                gateway_wait=GATEWAY_WAIT if real == "queueing gateway" else None,
            )
            form: dict[str, Any] = {"host": LOOPBACK, "port": server.port}
            if real == "serial":
                port = Path(setup.hass.config.path("tty"))
                await stack.enter_async_context(
                    pseudo_terminal(port, server.port, baudrate, stopbits)
                )
                form = {"device": str(port)}
            seconds = await _time_search(setup, typed, form)
        row(typed, f"{real}, {baudrate} 8N{stopbits}", address, f"{seconds:.1f} s")


async def _count_states(middle: float, decimals: int | None) -> tuple[int, float]:
    """Return a day's states of a steady channel, and by how much one was off."""
    recorder = PROFILES["logoscreen_600"]()
    recorder.noise, states, worst = 0.045, 0, 0.0
    async with bench() as setup:
        hass = setup.hass
        entry = await setup.add(await setup.serve({255: recorder}), 255)
        channels = {"analog_input_1": {"decimals": decimals}} if decimals else {}
        hass.config_entries.async_update_entry(entry, options={"channels": channels})
        await hass.async_block_till_done()
        await setup.enable(entry, ["analog_input_1"])
        (entity_id,) = (
            s.entity_id
            for s in hass.states.async_all()
            if "restored" not in s.attributes
        )

        @callback
        def count(event: Event[EventStateChangedData]) -> None:
            nonlocal states
            states += event.data["entity_id"] == entity_id

        def stray() -> None:
            nonlocal worst
            if states and (shown := hass.states.get(entity_id)):
                worst = max(worst, abs(float(shown.state) - recorder.get_float(0x1006)))
            recorder.moving = True
            recorder.measure(0x1006, middle)
            recorder.moving = False

        # The day passes in seconds, so the wait at a boundary is shortened alike.
        _, poll = await timed(entry.runtime_data.async_refresh, 100)
        settle_time = rounding.SETTLE_TIME
        rounding.SETTLE_TIME = poll * settle_time / SCAN_INTERVAL
        hass.bus.async_listen(EVENT_STATE_CHANGED, count)
        await timed(entry.runtime_data.async_refresh, POLLS_A_DAY, stray)
        rounding.SETTLE_TIME = settle_time
    return states, worst


async def rows() -> None:
    """Count the state changes, of which the recorder makes a row each."""
    table("Steady value, noise of 0.045", "`decimals`", "Rows a day", "Off by at most")
    for middle, decimals in ((20.05, None), (20.0, 1), (20.03, 1), (20.05, 1)):
        states, worst = await _count_states(middle, decimals)
        row(middle, decimals or "none", f"{states:,}", f"{worst:.3f}")
