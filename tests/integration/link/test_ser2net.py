"""End to end through a real serial server: TCP, ser2net, a serial port and RTU."""

import asyncio
from contextlib import suppress
import shutil

import pytest

from homeassistant.config_entries import ConfigEntryState

from ..flows.test_config_flow import defaults, free_port
from ..plant import Rig, until
from ..search.test_search import search, submit

SER2NET = shutil.which("ser2net") or shutil.which("ser2net", path="/usr/sbin")
CONFIGURATION = """\
connection: &line
  accepter: tcp,127.0.0.1,{port}
  connector: serialdev(nouucplock),{device},115200n81,local
  options:
    kickolduser: true
"""
ADDRESS = 3

pytestmark = pytest.mark.skipif(not SER2NET, reason="ser2net is not installed")


class SerialServer:
    """A ser2net process that reads only the configuration written here."""

    def __init__(self, wiring, folder):
        self.port = free_port()
        self._pid_file = folder / "ser2net.pid"
        self._file = folder / "ser2net.yaml"
        self._file.write_text(
            CONFIGURATION.format(port=self.port, device=wiring.form["device"])
        )

    async def start(self):
        self._process = await asyncio.create_subprocess_exec(
            SER2NET, "-n", "-u", "-c", self._file, "-P", self._pid_file
        )
        async with asyncio.timeout(20):
            while not await self._listens():
                assert self._process.returncode is None
                await asyncio.sleep(0.02)

    async def _listens(self):
        try:
            reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
        except ConnectionRefusedError:
            return False
        writer.write_eof()
        with suppress(ConnectionError):
            await reader.read()
        writer.close()
        return True

    async def stop(self):
        with suppress(ProcessLookupError):
            self._process.kill()
        await self._process.wait()


@pytest.fixture
async def wiring(plant):
    return await plant.wire({ADDRESS: plant.instrument("datavu_5")}, "serial")


@pytest.fixture
async def ser2net(wiring, tmp_path):
    server = SerialServer(wiring, tmp_path)
    try:
        await server.start()
        yield server
    finally:
        await server.stop()


async def shows(rig, value):
    """Set channel 1, and return whether all values show within three polls."""
    rig.instrument.put_float(0x35, value)
    for _ in range(3):
        await rig.poll()
        if rig.state("channel_1") == str(value) and not rig.hidden:
            return True
    return False


async def test_search_polls_a_write_and_restarts(hass, plant, wiring, ser2net):
    recorder = wiring.server.units[ADDRESS]
    form = {"host": "127.0.0.1", "port": ser2net.port}
    result = await search(hass, "rtu_over_tcp", form)
    assert defaults(result)["instruments"] == [str(ADDRESS)]
    entry = (await submit(hass, result, {}))["result"]
    assert entry.state is ConfigEntryState.LOADED
    hass.config_entries.async_update_entry(entry, pref_disable_polling=True)
    rig = Rig(hass, entry, recorder, wiring)
    await rig.reload()
    states, raised = rig.record("channel_1"), plant.record_repairs()

    assert await shows(rig, 1.5)
    await rig.call("log_event", text="Door open")
    assert recorder.events == ["Door open"]

    async def poll_with_a_slow_reply():
        recorder.requests.clear()
        due = hass.loop.time() + 0.5
        # Replies keep their order, as on a wire.
        wiring.server.delay = lambda _size: max(
            0, due + 0.02 * min(len(recorder.requests), 5) - hass.loop.time()
        )
        polling = asyncio.create_task(rig.poll())
        await until(lambda: recorder.requests)
        return polling

    # The reply to the old connection's request reaches the new one.
    polling = await poll_with_a_slow_reply()
    await plant.stop()
    await plant.start()
    await polling
    assert await shows(rig, 2.5)

    polling = await poll_with_a_slow_reply()
    await ser2net.stop()
    await ser2net.start()
    await polling
    assert await shows(rig, 3.5)

    assert {state.state for state in states} <= {"1.5", "2.5", "3.5", "unavailable"}
    assert not raised
