"""Home Assistant's core in this thread, and simulated instruments in another."""

import asyncio
from collections.abc import (
    AsyncIterator,
    Awaitable,
    Callable,
    Collection,
    Iterable,
    Mapping,
)
from contextlib import asynccontextmanager
import gc
from statistics import median
from tempfile import TemporaryDirectory
import threading
import time
import tracemalloc
from typing import Any
from unittest.mock import Mock

from custom_components.paperless_recorder.common.registry import instrument_id
from custom_components.paperless_recorder.const import DOMAIN
from custom_components.paperless_recorder.coordinator import RecorderConfigEntry
from homeassistant import bootstrap, loader
from homeassistant.components.http import HomeAssistantHTTP
from homeassistant.config_entries import ConfigEntries
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from simulator.instrument import Instrument
from simulator.server import LOOPBACK, Server

type Poll = Callable[[], Awaitable[object]]


class Bench:
    """One Home Assistant and its instruments.

    The simulator has a thread of its own, so that its work is not counted.
    """

    def __init__(self, hass: HomeAssistant, loop: asyncio.AbstractEventLoop) -> None:
        """Take Home Assistant, and the simulator's event loop."""
        self.hass = hass
        self.servers: list[Server] = []
        self._loop = loop

    async def simulator_clock(self) -> int:
        """Return the clock that counts the CPU time of the simulator's thread."""

        async def find() -> int:
            return time.pthread_getcpuclockid(threading.get_ident())

        found = asyncio.run_coroutine_threadsafe(find(), self._loop)
        return await asyncio.wrap_future(found)

    async def serve(
        self,
        units: Mapping[int, Instrument],
        baudrate: int | None = None,
        *,
        rtu: bool | None = None,
        gateway_wait: float | None = None,
    ) -> Server:
        """Serve instruments: with a baud rate on a line, otherwise by Modbus TCP."""

        async def start() -> Server:
            server = Server(
                units,
                rtu=bool(baudrate) if rtu is None else rtu,
                baudrate=baudrate,
                gateway_wait=gateway_wait,
            )
            server.limits = None
            return await server.__aenter__()

        started = asyncio.run_coroutine_threadsafe(start(), self._loop)
        self.servers.append(await asyncio.wrap_future(started))
        return self.servers[-1]

    async def add(
        self,
        server: Server,
        unit_id: int,
        scan_interval: int | None = None,
        **options: Any,
    ) -> RecorderConfigEntry:
        """Add an instrument. Without a scan interval, it is polled only on request."""
        entries = self.hass.config_entries
        connection: dict[str, Any] = {
            "host": LOOPBACK,
            "port": server.port,
            "unit_id": unit_id,
        }
        if server.baudrate:
            connection["baudrate"] = server.baudrate
        result = await entries.flow.async_init(DOMAIN, context={"source": "user"})
        for form in (
            {"transport": "rtu_over_tcp" if server.baudrate else "tcp"},
            connection,
        ):
            result = await entries.flow.async_configure(result["flow_id"], form)
        entry = result["result"]
        entries.async_update_entry(
            entry,
            options={"scan_interval": scan_interval or 86400, **options},
            pref_disable_polling=not scan_interval,
        )
        await self.hass.async_block_till_done(wait_background_tasks=not scan_interval)
        return entry

    async def enable(
        self, entry: RecorderConfigEntry, keys: Collection[str] | None = None
    ) -> None:
        """Enable just these entities, or all."""
        registry = er.async_get(self.hass)
        await self.hass.config_entries.async_unload(entry.entry_id)
        # Spares the reload that Home Assistant would schedule for 30 s later.
        entry.supports_unload = False
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
            key = entity.unique_id.removeprefix(f"{instrument_id(entry)}_")
            wanted = keys is None or key in keys
            registry.async_update_entity(
                entity.entity_id,
                disabled_by=None if wanted else er.RegistryEntryDisabler.USER,
            )
        await self.hass.async_block_till_done()
        entry.supports_unload = True
        await self.hass.config_entries.async_setup(entry.entry_id)
        await self.hass.async_block_till_done(wait_background_tasks=True)


@asynccontextmanager
async def bench() -> AsyncIterator[Bench]:
    """Run Home Assistant's core, without its frontend, and as yet without recorder."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    with TemporaryDirectory() as folder:
        hass = HomeAssistant(folder)
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        # These would start the web server, which nothing here needs.
        hass.config.components.update(("http", "usb"))
        hass.http = Mock(spec=HomeAssistantHTTP)
        await hass.async_start()
        setup = Bench(hass, loop)
        try:
            yield setup
        finally:
            await hass.async_stop(force=True)
            for server in setup.servers:
                loop.call_soon_threadsafe(server.close)
            loop.call_soon_threadsafe(loop.stop)
            await asyncio.to_thread(thread.join)
            loop.close()


async def poll_all(entries: Iterable[RecorderConfigEntry]) -> None:
    """Poll these instruments at once."""
    await asyncio.gather(*(entry.runtime_data.async_refresh() for entry in entries))


def allocated() -> float:
    """Return the megabytes that `tracemalloc` counts."""
    gc.collect()
    return tracemalloc.get_traced_memory()[0] / 1e6


def cpu_time(*simulators: int) -> float:
    """Return the CPU seconds of all threads but those with these clocks."""
    return time.process_time() - sum(map(time.clock_gettime, simulators))


async def timed(
    poll: Poll, rounds: int, before: Callable[[], None] = lambda: None
) -> tuple[float, float]:
    """Return a poll's median seconds of this thread's CPU, and on the clock."""
    cpu, wall = [], []
    for _ in range(rounds):
        before()
        began = time.thread_time(), time.perf_counter()
        await poll()
        cpu.append(time.thread_time() - began[0])
        wall.append(time.perf_counter() - began[1])
    return median(cpu), median(wall)
